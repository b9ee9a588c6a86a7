"""Laws from their text, such as weibull(shape=2, scale=eta)."""

from __future__ import annotations

from functools import lru_cache

from sympy import Expr

from symsmp._errors import SymsmpError, quoted, suggestion
from symsmp._expressions.parser import Parser
from symsmp._laws import families
from symsmp._laws.hazard import Hazard
from symsmp._laws.law import Law
from symsmp._laws.mixture import Mixture

_KINDS: tuple[type[Law], ...] = (
    families.Exponential,
    families.Erlang,
    families.Gamma,
    families.Weibull,
    families.Lognormal,
    families.Normal,
    families.Uniform,
    families.Deterministic,
    Hazard,
    Mixture,
    families.General,
)
LAWS = {kind.name: kind for kind in _KINDS}


@lru_cache(maxsize=4096)
def parse_law(text: str) -> Law:
    try:
        parser = Parser(text)
        law = _law(parser)
        parser.expect("")
    except SymsmpError as error:
        raise SymsmpError(f"cannot read the law {quoted(text)}: {error}") from None
    return law


def _law(parser: Parser) -> Law:
    name = parser.take()
    if parser.peek() != "(":
        raise SymsmpError("a law is written like exponential(mean=5), or deterministic(5) for a fixed time")
    if name.lower() not in LAWS:
        raise SymsmpError(f"{quoted(name)} is not a law. {suggestion(name, LAWS)}")
    kind = LAWS[name.lower()]
    parser.expect("(")
    law = _mixture(parser) if kind is Mixture else _with_arguments(kind, _arguments(parser))
    parser.expect(")")
    return law


def _arguments(parser: Parser) -> list[tuple[str, Expr]]:
    found: list[tuple[str, Expr]] = []
    while parser.peek() != ")" and (not found or parser.accept(",")):
        key = ""
        if parser.peek(1) == "=":
            key = parser.take()
            parser.take()
        found.append((key, parser.expression()))
    return found


def _with_arguments(kind: type[Law], given: list[tuple[str, Expr]]) -> Law:
    if len(given) == 1 and not given[0][0] and len(kind.forms[0]) == 1:
        given = [(kind.forms[0][0], given[0][1])]
    keys = [key for key, _ in given]
    for form in kind.forms:
        if sorted(form) == sorted(keys):
            return kind(tuple((key, dict(given)[key]) for key in form))
    usage = " or ".join(f"{kind.name}({', '.join(f'{key}=...' for key in form)})" for form in kind.forms)
    known = {key for form in kind.forms for key in form}
    if "" in keys:
        raise SymsmpError(f"its arguments need names, so that none is mistaken for another. Write {usage}")
    if unknown := [key for key in keys if key not in known]:
        raise SymsmpError(f"{kind.name} has no argument {quoted(unknown[0])}. Write {usage}")
    raise SymsmpError(f"an argument is missing or given twice. Write {usage}")


def _mixture(parser: Parser) -> Law:
    components: list[tuple[Expr, Law]] = []
    while not components or parser.accept(","):
        try:
            weight = parser.expression()
            parser.expect(":")
        except SymsmpError:
            raise SymsmpError("a mixture is written mixture(0.3: exponential(mean=2), 0.7: deterministic(8))") from None
        components.append((weight, parser.nested(lambda: _law(parser))))
    if any(isinstance(law, families.General) for _, law in components):
        raise SymsmpError("a mixture needs whole laws; give its moments as one general(mean=..., variance=...)")
    return Mixture((), tuple(components))

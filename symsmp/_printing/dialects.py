"""Expressions in Python, C and spreadsheet formulas. Names come from a table, so no text of the user's is in them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import sympy
from sympy import Expr

from symsmp._errors import NoClosedForm
from symsmp._expressions.special import Phi, Power
from symsmp._printing.letters import GREEK
from symsmp._printing.order import factor_key, is_negative, ordered_terms

_GREEK_NAMES = {letter: name for name, letter in GREEK.items()}
_SUM, _PRODUCT, _ATOM = range(3)


class Dialect(NamedTuple):
    """A template for each construction."""

    functions: Mapping[Any, str]
    choice: str
    whole: str = "{}"


_C_NAMES = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.sin: "sin",
    sympy.cos: "cos",
    sympy.erf: "erf",
    sympy.erfc: "erfc",
    sympy.Abs: "fabs",
    "sqrt": "sqrt",
    "expm1": "expm1",
}
_INCOMPLETE = {sympy.lowergamma: "incomplete_gamma({0}, {1}, 0)", sympy.uppergamma: "incomplete_gamma({0}, {1}, 1)"}
PYTHON = Dialect(
    {key: f"math.{name}({{0}})" for key, name in _C_NAMES.items()}
    | _INCOMPLETE
    | {
        "power": "math.pow({0}, {1})",
        "whole power": "{0}**{1}",
        sympy.gamma: "math.gamma({0})",
        sympy.factorial: "math.gamma({0} + 1)",
        sympy.log: "(math.log({0}) if {0} != 0 else -math.inf)",
        Phi: "(math.erfc(-({0}) / math.sqrt(2)) / 2)",
        sympy.Min: "min({0}, {1})",
        sympy.Max: "max({0}, {1})",
        sympy.And: "({0} and {1})",
        sympy.Or: "({0} or {1})",
        sympy.oo: "math.inf",
    },
    "({1} if {0} else {2})",
)
C = Dialect(
    {key: f"{name}({{0}})" for key, name in _C_NAMES.items()}
    | _INCOMPLETE
    | {
        "power": "pow({0}, {1})",
        sympy.gamma: "tgamma({0})",
        sympy.factorial: "tgamma({0} + 1)",
        Phi: "(erfc(-({0}) / sqrt(2.0)) / 2)",
        sympy.Min: "fmin({0}, {1})",
        sympy.Max: "fmax({0}, {1})",
        sympy.And: "({0} && {1})",
        sympy.Or: "({0} || {1})",
        sympy.oo: "INFINITY",
    },
    "({0} ? {1} : {2})",
    "{}.0",
)
SPREADSHEET = Dialect(
    {
        sympy.exp: "EXP({0})",
        sympy.log: "IF({0} = 0, -1E+150, LN({0}))",
        sympy.sin: "SIN({0})",
        sympy.cos: "COS({0})",
        sympy.erf: "ERF({0})",
        sympy.erfc: "ERFC({0})",
        sympy.Abs: "ABS({0})",
        "sqrt": "SQRT({0})",
        "power": "POWER({0}, {1})",
        "expm1": "IF(ABS({0}) < 1, 2 * EXP(({0}) / 2) * SINH(({0}) / 2), EXP({0}) - 1)",
        sympy.gamma: "EXP(GAMMALN({0}))",
        sympy.factorial: "FACT({0})",
        Phi: "NORMSDIST({0})",
        sympy.lowergamma: "(GAMMADIST({1}, {0}, 1, TRUE) * EXP(GAMMALN({0})))",
        sympy.uppergamma: "((1 - GAMMADIST({1}, {0}, 1, TRUE)) * EXP(GAMMALN({0})))",
        sympy.Min: "MIN({0}, {1})",
        sympy.Max: "MAX({0}, {1})",
        sympy.And: "AND({0}, {1})",
        sympy.Or: "OR({0}, {1})",
        sympy.oo: '"infinite"',
    },
    "IF({0}, {1}, {2})",
)


def _ascii(text: str) -> str:
    spelt = "".join(_GREEK_NAMES.get(sign, sign) for sign in text.replace("ł", "l").replace("Ł", "L"))
    return unicodedata.normalize("NFKD", spelt).encode("ascii", "ignore").decode()


def identifiers(names: Iterable[str], reserved: Iterable[str]) -> dict[str, str]:
    """Distinct names that any language accepts."""
    found: dict[str, str] = {}
    taken = set(reserved)
    for name in names:
        word = re.sub(r"\W+", "_", _ascii(name)).strip("_")
        word = word if word[:1].isalpha() and not re.match("(M|FP)_[A-Z]", word) else f"x_{word}"
        while word in taken:
            word += "_"
        taken.add(found.setdefault(name, word))
    return found


def as_comment(text: str) -> str:
    """Users' text with nothing left that could end a comment or a docstring."""
    return re.sub(r"[^\w .,;:()+=%&'-]+", " ", _ascii(text), flags=re.ASCII).strip()[:200]


class Writer:
    def __init__(self, dialect: Dialect, names: Mapping[str, str]) -> None:
        self._dialect, self._names = dialect, names

    def write(self, expr: Any, least: int = _SUM) -> str:
        text, level = self._write(expr)
        return text if level >= least else f"({text})"

    def _call(self, key: Any, *arguments: Expr) -> tuple[str, int]:
        if key not in self._dialect.functions:
            raise NoClosedForm(
                f"the formula cannot be exported, because it holds {getattr(key, '__name__', key)}. "
                "With the parameters' values put in it may be: add --numbers, or numbers=True."
            )
        return self._dialect.functions[key].format(*map(self.write, arguments)), _ATOM

    def _write(self, expr: Any) -> tuple[str, int]:
        if expr.is_Symbol:
            return self._names[expr.name], _ATOM
        if expr.is_Add or is_negative(expr):
            return self._sum(expr), _SUM
        if expr is sympy.oo:
            return self._call(expr)
        if expr.is_Rational and 10**15 % expr.q and max(expr.p, expr.q) < 10**9:
            return self._product(expr), _PRODUCT
        if expr.is_Atom:
            return self._dialect.whole.format(expr) if expr.is_Integer and expr < 10**15 else repr(float(expr)), _ATOM
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Rational and expr.exp < 0):
            return self._product(expr), _PRODUCT
        if expr.is_Pow and expr.exp.is_Integer and "whole power" in self._dialect.functions:
            return self._dialect.functions["whole power"].format(self.write(expr.base, _ATOM), expr.exp), _ATOM
        if expr.is_Pow or isinstance(expr, Power):
            return self._call("sqrt", expr.args[0]) if expr.args[1] == sympy.S.Half else self._call("power", *expr.args)
        if isinstance(expr, sympy.Piecewise):
            text = self.write(expr.args[-1][0])
            for value, test in reversed(expr.args[:-1]):
                text = self._dialect.choice.format(self.write(test), self.write(value), text)
            return text, _ATOM
        if expr.is_Relational:
            return f"{self.write(expr.lhs)} {expr.rel_op} {self.write(expr.rhs)}", _SUM
        if len(expr.args) > 2:
            return self._call(expr.func, expr.args[0], expr.func(*expr.args[1:]))
        return self._call(expr.func, *expr.args)

    def _sum(self, expr: Expr) -> str:
        terms = ordered_terms(expr, ())
        # 1 - exp(-x) would lose a small x.
        partner = (
            next((term for term in terms[1:] if isinstance(-term / terms[0], sympy.exp)), None)
            if len(terms) == 2
            else None
        )
        if partner is not None:
            scale = "" if terms[0] == 1 else f"{self.write(terms[0], _PRODUCT)} * "
            return f"-{scale}{self._call('expm1', (-partner / terms[0]).args[0])[0]}"
        parts = [("- " + self._product(term)) if is_negative(term) else "+ " + self.write(term) for term in terms]
        return ("-" if parts[0][0] == "-" else "") + " ".join(parts)[2:]

    def _product(self, expr: Expr) -> str:
        """Without its sign."""
        above, below = [], []
        for factor in sorted(sympy.Mul.make_args(expr), key=factor_key):
            if factor.is_Rational and factor.q > 1 and 10**15 % factor.q and max(abs(factor.p), factor.q) < 10**9:
                above += [self._dialect.whole.format(abs(factor.p))] * (abs(factor.p) > 1)
                below.append(self._dialect.whole.format(factor.q))
            elif factor.is_Number:
                above += [] if abs(factor) == 1 else [self.write(abs(factor))]
            elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(
                    self.write(
                        factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False), _ATOM
                    )
                )
            else:
                above.append(self.write(factor, _ATOM))
        divisor = [f"({' * '.join(below)})"] if len(below) > 1 else below
        return " / ".join([" * ".join(above) or self._dialect.whole.format(1), *divisor])

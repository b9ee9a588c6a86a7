"""Users' expressions to SymPy, without ever executing their text."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

import sympy

from symsmp._errors import SymsmpError, quoted, suggestion
from symsmp._expressions import building
from symsmp._expressions.special import Power

MAX_LENGTH = 20_000
MAX_DEPTH = 40

_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∙": "*", "∗": "*", "÷": "/", "µ": "μ"})
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_LOST_POWER = re.compile(r"(?:^\s*|\d\s*[*xX]\s*)10-\s?(\d{1,3})(?![\w.])")
_NAME = re.compile(r"[^\W\d]\w*")
_Result = TypeVar("_Result")


def plain(text: str) -> str:
    """Undo the typography of a paper: − × · become - * *, λ₀₁ becomes λ_01, 10⁻⁵ a power, E(T_0) ET_0."""
    if not text.isascii():
        text = text.translate(_SIGNS | _FULL_WIDTH)
        text = re.sub("_?([₀-₉]+)", lambda match: "_" + match[1].translate(_LOWERED), text)
        text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda match: f"^({match[0].translate(_RAISED)})", text)
    return re.sub(r"\bE\(T_(\w+)\)", r"ET_\1", text) if "E(" in text else text


def is_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text))


def _decimal(text: str) -> sympy.Rational:
    exponent = text.lower().partition("e")[2]
    if len(text) > building.MAX_DIGITS // 2 or abs(int(exponent or 0)) > building.MAX_EXPONENT:
        raise SymsmpError(f"the number {quoted(text)} is out of range: exponents go up to {building.MAX_EXPONENT}")
    value = Fraction(text)
    return sympy.Rational(value.numerator, value.denominator)


class Parser:
    """Recursive descent over one text. The reader of laws drives it too."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise SymsmpError(f"it has {len(text):,} characters, over the limit of {MAX_LENGTH:,}")
        text = plain(text)
        if lost := _LOST_POWER.search(text):
            raise SymsmpError(
                f"10-{lost[1]} may be a power of ten that lost its superscript. Write 10^-{lost[1]}; "
                "or, to subtract, put spaces around the minus"
            )
        self._tokens = _TOKEN.findall(text)
        self._position = 0
        self._depth = 0

    def peek(self, ahead: int = 0) -> str:
        position = self._position + ahead
        return self._tokens[position] if position < len(self._tokens) else ""

    def take(self) -> str:
        self._position += 1
        return self.peek(-1)

    def accept(self, *tokens: str) -> str:
        return self.take() if self.peek() in tokens else ""

    def expect(self, token: str) -> None:
        if self.peek() != token:
            raise self._unexpected(repr(token) if token else "the end")
        self._position += 1

    def nested(self, rule: Callable[[], _Result]) -> _Result:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise SymsmpError(f"it is nested more than {MAX_DEPTH} deep; name its parts under [parameters]")
        result = rule()
        self._depth -= 1
        return result

    def expression(self) -> sympy.Expr:
        terms = [self._product()]
        while sign := self.accept("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return building.bounded(sympy.Add(*terms))

    def _product(self) -> sympy.Expr:
        factors = [self._signed()]
        while sign := self.accept("*", "/"):
            factors.append(self._signed() if sign == "*" else 1 / self._signed())
        return sympy.Mul(*factors)

    def _signed(self) -> sympy.Expr:
        if sign := self.accept("+", "-"):
            value = self.nested(self._signed)
            return value if sign == "+" else -value
        base = self._atom()
        return building.power(base, self.nested(self._signed)) if self.accept("^", "**") else base

    def _atom(self) -> sympy.Expr:
        token = self.peek()
        if self.accept("("):
            value = self.nested(self.expression)
            self.expect(")")
            return value
        if re.match(r"\.?[0-9]", token):
            return _decimal(self.take())
        if not is_name(token):
            raise self._unexpected("a number, a name or '('")
        self.take()
        return self._call(token) if self.accept("(") else sympy.Symbol(token)

    def _call(self, name: str) -> sympy.Expr:
        if name not in building.FUNCTIONS:
            raise SymsmpError(
                f"{quoted(name)} is not a function (a product needs *). " + suggestion(name, building.FUNCTIONS)
            )
        arguments = [] if self.peek() == ")" else [self.nested(self.expression)]
        while self.accept(","):
            arguments.append(self.nested(self.expression))
        self.expect(")")
        return building.call(name, arguments)

    def _unexpected(self, wanted: str) -> SymsmpError:
        token = self.peek()
        hint = ""
        if token == "," and self.peek(1)[:1].isdigit():
            hint = "; write decimals with a point"
        elif self._position and (token == "(" or token[:1].isalnum()):
            hint = "; write a product with *"
        return SymsmpError(f"expected {wanted}, but found {quoted(token) if token else 'the end'}{hint}")


@lru_cache(maxsize=4096)
def parse(text: str) -> sympy.Expr:
    if text.isascii() and text.isidentifier() and len(text) <= MAX_LENGTH:
        return sympy.Symbol(text)
    try:
        parser = Parser(text)
        expr = parser.expression()
        parser.expect("")
    except SymsmpError as error:
        raise SymsmpError(f"cannot read {quoted(text)}: {error}") from None
    return expr


def to_expression(value: object) -> sympy.Expr:
    """Text, a number or a SymPy expression, made exact: the float 0.1 is 1/10."""
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, sympy.Expr):
        return _from_sympy(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return building.bounded(sympy.Rational(int(value.numerator), int(value.denominator)))
    if isinstance(value, Decimal) and value.is_finite():
        return _decimal(str(value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return _decimal(str(value))
    raise SymsmpError(f"{quoted(value)} is not a finite number or an expression")


def _from_sympy(expr: sympy.Expr) -> sympy.Expr:
    for node in sympy.preorder_traversal(expr):
        arithmetic = (
            node.is_Symbol or node.is_Number or node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, Power)
        )
        if not (arithmetic or node.func in building.FUNCTION_NAMES or node in (sympy.pi, sympy.E)):
            raise SymsmpError(f"{quoted(node)} cannot be used; the functions are {', '.join(building.FUNCTIONS)}")
    exact = {x: _decimal(repr(float(x)) if x._prec <= 53 else str(x)) for x in expr.atoms(sympy.Float)}
    return building.bounded(expr.xreplace(exact))

"""Expressions as the text that the parser reads back exactly."""

from __future__ import annotations

from decimal import Decimal

import sympy
from sympy.printing.str import StrPrinter

from symsmp._expressions.building import FUNCTION_NAMES
from symsmp._expressions.special import Power


def exact_decimal(number: sympy.Rational, most_digits: int) -> Decimal | None:
    """The number as a decimal, if one of so few significant digits equals it."""
    if number.q.bit_length() > 4000 or number.p.bit_length() > 4000:
        return None
    value = Decimal(f"{Decimal(number.p) / Decimal(number.q):.{most_digits - 1}e}").normalize()
    return value if value.as_integer_ratio() == (number.p, number.q) else None


class _SourcePrinter(StrPrinter):
    def _print_Function(self, expr: sympy.Expr) -> str:
        name = FUNCTION_NAMES.get(expr.func, expr.func.__name__)
        return f"{name}({self.stringify(expr.args, ', ')})"

    _print_Min = _print_Max = _print_Abs = _print_Function

    def _print_Pi(self, expr: sympy.Expr) -> str:
        return "pi()"

    def _print_Exp1(self, expr: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Dummy(self, expr: sympy.Expr) -> str:
        return str(expr.name)


def source_value(expr: sympy.Expr) -> int | float | str:
    """A number where one holds the value exactly, else text."""
    if expr.is_Integer and abs(expr) < 2**53:
        return int(expr)
    if expr.is_Rational and (decimal := exact_decimal(expr, 17)) is not None:
        return float(decimal) if Decimal(repr(float(decimal))) == decimal else str(decimal)
    return str(_SourcePrinter().doprint(expr))


def is_writable(expr: sympy.Expr) -> bool:
    """Whether a model file can hold the expression."""
    return all(part.func in FUNCTION_NAMES or isinstance(part, Power) for part in expr.atoms(sympy.Function))


def source_text(expr: sympy.Expr) -> str:
    return str(source_value(expr))

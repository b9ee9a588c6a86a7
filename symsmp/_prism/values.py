"""The value of a PRISM expression: exactly in one state, or as arrays over many."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from symsmp._errors import SymsmpError
from symsmp._expressions import building
from symsmp._prism.syntax import Node

ARITIES = {
    "min": (2, 99),
    "max": (2, 99),
    "floor": (1, 1),
    "ceil": (1, 1),
    "round": (1, 1),
    "pow": (2, 2),
    "mod": (2, 2),
    "log": (2, 2),
}
_COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def needs_value(symbols: Any, line: int) -> SymsmpError:
    names = sorted(symbol.name.removesuffix("_") for symbol in symbols)
    return SymsmpError(
        f"line {line}: the constant {' and '.join(names)} has no value, and the states depend on it. Give it with "
        f'--const {names[0]}=2, or constants={{"{names[0]}": 2}}.'
    )


def _truth(value: Any, line: int) -> Any:
    if not (isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_):
        raise SymsmpError(f"line {line}: a number stands where a condition is expected.")
    return value


def _quantity(value: Any, line: int) -> Any:
    if isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_:
        raise SymsmpError(f"line {line}: a condition stands where a number is expected. Write (condition ? 1 : 0).")
    return value


def _definite(value: Any, line: int) -> Any:
    if not isinstance(value, bool) and value.free_symbols:
        raise needs_value(value.free_symbols, line)
    return value


def _folded(signs: tuple[str, ...], values: list[Any]) -> Any:
    result = -values[0] if signs[0] == "-" else values[0]
    for sign, value in zip(signs[1:], values[1:]):
        result = _ARITHMETIC[sign](result, value)
    return result


def _exact_call(name: str, values: list[Any], line: int) -> Any:
    if name in ("min", "max"):
        return (sympy.Min if name == "min" else sympy.Max)(*values)
    if name == "pow":
        base, exponent = values
        if base.is_Rational and exponent.is_Integer and 100 < abs(exponent) < 10**12 and base > 0 and base.q > 1:
            # Exactly, such a power has thousands of digits. PRISM itself keeps sixteen.
            rounded = sympy.Float(base, 50) ** exponent
            if 1e-300 < rounded < 1e300:
                return sympy.Rational(str(rounded.evalf(30)))
        return building.power(base, exponent)
    if name == "log":
        return sympy.log(*values)
    a, b = _definite(values[0], line), _definite(values[-1], line)
    return (
        a % b
        if name == "mod"
        else sympy.ceiling(a)
        if name == "ceil"
        else sympy.floor(a + (sympy.S.Half if name == "round" else 0))
    )


class Exact:
    """Booleans and SymPy expressions. Formulas are shared subtrees, so each node is worked out once."""

    def __init__(self, variables: Mapping[str, Any]) -> None:
        self._variables = variables
        self._known: dict[int, Any] = {}

    def truth(self, expr: Node) -> Any:
        return _truth(self(expr), expr.line)

    def number(self, expr: Node) -> Any:
        return _quantity(self(expr), expr.line)

    def __call__(self, expr: Node) -> Any:
        if id(expr) not in self._known:
            # The node is kept with its value, so that its address cannot be reused.
            self._known[id(expr)] = expr, self._compute(expr)
        return self._known[id(expr)][1]

    def _compute(self, expr: Node) -> Any:
        kind, operands = expr.operator, expr.operands
        if kind == "value":
            return expr.content
        if kind in ("name", "label"):
            return self._variables[expr.content if kind == "name" else f'"{expr.content}"']
        if kind == "?":
            return self(operands[1 if self.truth(operands[0]) else 2])
        if kind in ("&", "|", "!"):
            return (
                not self.truth(operands[0]) if kind == "!" else (all if kind == "&" else any)(map(self.truth, operands))
            )
        if kind in _COMPARISONS:
            sides = [_definite((self if kind in ("=", "!=") else self.number)(side), expr.line) for side in operands]
            return bool(_COMPARISONS[kind](*sides))
        values = [self.number(operand) for operand in operands]
        try:
            return building.bounded(
                _exact_call(expr.content, values, expr.line) if kind == "call" else _folded(expr.content, values)
            )
        except (ZeroDivisionError, ValueError, TypeError):
            raise SymsmpError(f"line {expr.line}: the expression has no value; look for a division by zero.") from None
        except SymsmpError as error:
            raise (
                error
                if str(error).startswith("line")
                else SymsmpError(f"line {expr.line}: the expression has no value: {error}.")
            ) from None


_ARRAY_CALLS: dict[str, Any] = {
    "min": lambda *xs: reduce(np.minimum, xs),
    "max": lambda *xs: reduce(np.maximum, xs),
    "floor": np.floor,
    "ceil": np.ceil,
    "round": lambda x: np.floor(x + 0.5),
    "pow": np.power,
    "mod": np.mod,
    "log": lambda x, base: np.log(x) / np.log(base),
}


class InArrays(Exact):
    """Floats, as in PRISM itself. They hold whole numbers exactly, and cannot wrap round."""

    def _compute(self, expr: Node) -> Any:
        kind, operands = expr.operator, expr.operands
        if kind == "value":
            return (
                np.bool_(expr.content)
                if isinstance(expr.content, bool)
                else np.float64(float(_definite(expr.content, expr.line)))
            )
        if kind == "?":
            return np.where(self.truth(operands[0]), self(operands[1]), self(operands[2]))
        if kind in ("&", "|", "!"):
            return (
                ~self.truth(operands[0])
                if kind == "!"
                else reduce(operator.and_ if kind == "&" else operator.or_, map(self.truth, operands))
            )
        if kind in _COMPARISONS:
            return _COMPARISONS[kind](*map(self if kind in ("=", "!=") else self.number, operands))
        if kind in ("name", "label"):
            return super()._compute(expr)
        values = [self.number(operand) for operand in operands]
        return _ARRAY_CALLS[expr.content](*values) if kind == "call" else _folded(expr.content, values)

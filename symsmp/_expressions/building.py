"""Powers, functions and substitution with a bound on the work, since SymPy computes exact values at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy

from symsmp._errors import SymsmpError
from symsmp._expressions.special import Power

MAX_EXPONENT = 1000
MAX_DIGITS = 2000
_MOST_ARGUMENT = 1e100


def _digits(expr: sympy.Expr) -> float:
    return max((max(abs(r.p), r.q).bit_length() * 0.302 for r in expr.atoms(sympy.Rational)), default=0)


def bounded(expr: sympy.Expr) -> sympy.Expr:
    if _digits(expr) > MAX_DIGITS:
        raise SymsmpError(f"it holds a number of over {MAX_DIGITS} digits; check its powers")
    if expr.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise SymsmpError("it is not finite; look for a division by zero")
    if expr.has(sympy.I):
        raise SymsmpError("it is not a real number")
    return expr


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    constant = exponent.as_coeff_Add()[0]
    if abs(constant) > MAX_EXPONENT or (abs(constant) > 1 and _digits(base) * abs(constant) > MAX_DIGITS):
        raise SymsmpError(f"a power is too large: exponents go up to {MAX_EXPONENT}, numbers to {MAX_DIGITS} digits")
    result = Power(base, exponent) if exponent.is_Rational and exponent.q > 12 else base**exponent
    if any(p.exp.is_Rational and abs(p.exp) > MAX_EXPONENT for p in result.atoms(sympy.Pow)):
        raise SymsmpError(f"a power is too large: exponents go up to {MAX_EXPONENT}")
    return result


def _exp(argument: sympy.Expr) -> sympy.Expr:
    # SymPy turns exp(n*log(x)) into x**n.
    if argument.has(sympy.log) and any(abs(r) > MAX_EXPONENT for r in argument.atoms(sympy.Rational)):
        return sympy.exp(argument, evaluate=False)
    if argument.is_number and any(abs(inner.args[0].evalf(5)) > 50 for inner in argument.atoms(sympy.exp)):
        raise SymsmpError("a tower of exponentials is too large")
    return sympy.exp(argument)


def _gamma(argument: sympy.Expr) -> sympy.Expr:
    return sympy.gamma(argument, evaluate=not (argument.is_Rational and abs(argument) > 200))


# name -> (builder, least and most arguments)
FUNCTIONS: dict[str, tuple[Callable[..., sympy.Expr], int, int]] = {
    "exp": (_exp, 1, 1),
    "log": (sympy.log, 1, 1),
    "ln": (sympy.log, 1, 1),
    "sqrt": (sympy.sqrt, 1, 1),
    "gamma": (_gamma, 1, 1),
    "erf": (sympy.erf, 1, 1),
    "sin": (sympy.sin, 1, 1),
    "cos": (sympy.cos, 1, 1),
    "abs": (sympy.Abs, 1, 1),
    "min": (sympy.Min, 2, 20),
    "max": (sympy.Max, 2, 20),
    "pi": (lambda: sympy.pi, 0, 0),
}
FUNCTION_NAMES = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.gamma: "gamma",
    sympy.erf: "erf",
    sympy.sin: "sin",
    sympy.cos: "cos",
    sympy.Abs: "abs",
    sympy.Min: "min",
    sympy.Max: "max",
}


def _is_huge(argument: sympy.Expr) -> bool:
    """To learn the sign of sin(gamma(1e300)), SymPy would work out all its digits."""
    size = abs(argument.evalf(5)) if argument.is_number else sympy.S.Zero
    return bool(size.is_comparable and size > _MOST_ARGUMENT)


def call(name: str, arguments: list[sympy.Expr]) -> sympy.Expr:
    builder, least, most = FUNCTIONS[name]
    if not least <= len(arguments) <= most:
        count = least if least == most else f"{least} to {most}"
        raise SymsmpError(f"{name}() takes {count} argument(s), and got {len(arguments)}")
    if name in ("exp", "gamma", "erf", "sin", "cos") and _is_huge(arguments[0]):
        raise SymsmpError(f"the argument of {name}() is too large: it goes up to {_MOST_ARGUMENT:g}")
    try:
        return builder(*map(bounded, arguments))
    except (ValueError, TypeError, ArithmeticError):
        raise SymsmpError(f"{name}() is not defined at these arguments") from None


def substitute(expr: sympy.Expr, values: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Replace parameters by name, all at once."""
    if expr.is_Symbol:
        return values.get(expr.name, expr)
    arguments = [substitute(argument, values) for argument in expr.args]
    if all(new is old for new, old in zip(arguments, expr.args)):
        return expr
    if expr.is_Pow or isinstance(expr, Power):
        return power(*arguments)
    if expr.func in FUNCTION_NAMES:
        return call(FUNCTION_NAMES[expr.func], arguments)
    return expr.func(*arguments)

"""SymPy objects that formulas need and SymPy lacks in a usable form."""

from __future__ import annotations

from typing import Any

import flint
import mpmath
import sympy


class Phi(sympy.Function):
    """The standard normal distribution function."""

    nargs = 1

    @classmethod
    def eval(cls, z: sympy.Expr) -> sympy.Expr | None:
        return {sympy.S.Zero: sympy.S.Half, sympy.oo: sympy.S.One, -sympy.oo: sympy.S.Zero}.get(z)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.exp(-(self.args[0] ** 2) / 2) / sympy.sqrt(2 * sympy.pi)

    def _eval_rewrite_as_erfc(self, z: sympy.Expr, **hints: Any) -> sympy.Expr:
        return sympy.erfc(-z / sympy.sqrt(2)) / 2

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return self._eval_rewrite_as_erfc(self.args[0])._evalf(prec) if self.args[0].is_number else None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power = f"^{{{exp}}}" if exp else ""
        return rf"\Phi{power}\left({printer._print(self.args[0])}\right)"

    @staticmethod
    def _imp_(z: Any) -> Any:
        from scipy.special import ndtr

        return mpmath.ncdf(z) if isinstance(z, (mpmath.mpf, mpmath.mpc)) else ndtr(z)


class Power(sympy.Function):
    """A fractional power that stays as written.

    SymPy turns (t/1000)^2.5 into √10 t^(5/2)/10^8, and takes minutes over (t/81.443)^3.46597395.
    """

    nargs = 2

    @classmethod
    def eval(cls, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr | None:
        fractional = exponent.is_Rational and not exponent.is_Integer
        if not fractional or base.is_Float or base.as_coeff_Mul()[0] in (0, 1, sympy.oo):
            return base**exponent
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        base, exponent = self.args
        return exponent * Power(base, exponent - 1) if argindex == 1 else self * sympy.log(base)

    def _eval_rewrite_as_Pow(self, base: sympy.Expr, exponent: sympy.Expr, **hints: Any) -> sympy.Expr:
        return base**exponent

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return (self.args[0]._evalf(prec + 20) ** self.args[1])._evalf(prec) if self.args[0].is_number else None

    def _as_written(self, printer: Any, exp: str | None = None) -> str:
        text = printer._print(sympy.Pow(*self.args, evaluate=False))
        return rf"\left({text}\right)^{{{exp}}}" if exp else str(text)

    _latex = _as_written

    def _sympystr(self, printer: Any) -> str:
        return f"(({printer._print(self.args[0])})**({printer._print(self.args[1])}))"

    @staticmethod
    def _imp_(base: Any, exponent: Any) -> Any:
        return base**exponent


def _roots(coefficients: list[sympy.Expr], digits: int) -> list[Any]:
    """With their multiplicities. FLINT isolates those of a real polynomial with certainty."""
    if not all(c.is_extended_real for c in coefficients):
        return list(
            mpmath.polyroots([c._to_mpmath(4 * digits) for c in coefficients], maxsteps=2000, extraprec=4 * digits)
        )
    exact = [sympy.Rational(c if c.is_Number else c.evalf(digits)) for c in reversed(coefficients)]
    with flint.ctx.workdps(digits):
        found = flint.fmpq_poly([flint.fmpq(c.p, c.q) for c in exact]).numer().complex_roots()
        return [mpmath.mpc(root.real.mid(), root.imag.mid()) for root, times in found for _ in range(times)]


class RootSum(sympy.RootSum):
    """The sum of a function over the roots of a polynomial.

    SymPy's own class factors its polynomial at every substitution, which takes minutes with symbolic
    coefficients, and its root finder gives up on roots that are close together. This one keeps the
    polynomial as written.
    """

    __slots__ = ("_written",)
    _written: tuple[Any, Any, Any]

    def __new__(cls, polynomial: sympy.Expr, summand: sympy.Lambda, variable: sympy.Symbol) -> RootSum:
        self = sympy.Expr.__new__(cls)
        self._written = (polynomial, summand, variable)
        self.fun, self.auto = summand, False
        return self

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return type(self), self._written

    def _hashable_content(self) -> tuple[Any, ...]:
        return self._written

    @property
    def args(self) -> tuple[Any, ...]:
        return self._written

    @property
    def expr(self) -> sympy.Expr:
        return self._written[0]

    @property
    def poly(self) -> sympy.PurePoly:
        return sympy.PurePoly(self.expr, self._written[2])

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return (self.expr.free_symbols - {self._written[2]}) | self.fun.free_symbols

    def doit(self, **hints: Any) -> sympy.Expr:
        return self

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        polynomial, summand, root = self._written
        body = summand(root)
        # The roots move with the coefficients.
        drift = -polynomial.diff(symbol) / polynomial.diff(root)
        return RootSum(polynomial, sympy.Lambda(root, body.diff(symbol) + body.diff(root) * drift), root)

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.expr.free_symbols != {self._written[2]}:
            return None
        # Close roots have large terms that cancel, so they need far more digits than the sum does.
        digits = 3 * mpmath.libmp.prec_to_dps(prec) + 60
        coefficients = self.poly.all_coeffs()
        with mpmath.workdps(digits):
            terms = [self.fun(sympy.sympify(root)).evalf(digits) for root in _roots(coefficients, digits)]
        total = sympy.Add(*terms)
        if total.is_number and all(c.is_extended_real for c in coefficients) and not self.fun.has(sympy.I):
            total = sympy.re(total)
        return total.evalf(mpmath.libmp.prec_to_dps(prec) + 3)

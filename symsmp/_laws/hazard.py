"""A law given by its hazard, the intensity of leaving at a time t after entry."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy
from sympy import Expr, S

from symsmp._errors import SymsmpError
from symsmp._expressions.source import source_text
from symsmp._expressions.special import Power
from symsmp._expressions.symbols import fresh_symbol, t
from symsmp._laws.families import Weibull
from symsmp._laws.law import Law, Requirement
from symsmp._numerics.points import Point


def _at_zero(expr: Expr) -> Expr:
    return expr.xreplace({t: S.Zero}).replace(lambda e: e.is_Pow and e.base == 0, lambda e: S.Zero)


def _antiderivative(term: Expr) -> Expr | None:
    """The integral from 0 to t of c g' g^n or c g' exp(g). SymPy's own search has no bound on its time."""
    if not term.has(t):
        return term * t
    term = term.replace(
        Power, lambda base, power: Power(base / t, power) * t**power if not (base / t).has(t) else Power(base, power)
    )
    for factor in sympy.Mul.make_args(term):
        inner, power = (factor.args[0], None) if isinstance(factor, sympy.exp) else factor.as_base_exp()
        if power is not None and power.has(t) and not inner.has(t):
            inner, power = power * sympy.log(inner), None
        if not inner.has(t) or (power is not None and power.has(t)):
            continue
        constant = sympy.powsimp(sympy.expand_power_base(term / factor / inner.diff(t), force=True), force=True)
        # With an unknown power, the general rule would fail at -1 unless the base starts from 0.
        if constant.has(t) or not (power is None or power.is_number or _at_zero(inner) == 0):
            continue
        whole = factor if power is None else sympy.log(inner) if power == -1 else inner ** (power + 1) / (power + 1)
        if not _at_zero(whole).has(sympy.zoo, sympy.nan):
            return constant * (whole - _at_zero(whole))
    return None


class Hazard(Law):
    name = "hazard"
    forms = (("rate",),)

    @cached_property
    def _exposure(self) -> Expr:
        """The cumulative hazard at t."""
        parts = [_antiderivative(term) for term in sympy.Add.make_args(self["rate"])]
        if None in parts:
            parts = [_antiderivative(term) for term in sympy.Add.make_args(sympy.expand_mul(self["rate"], deep=False))]
        y = fresh_symbol("yv", self.expressions())
        return sympy.Integral(self.hazard(y), (y, 0, t)) if None in parts else sympy.Add(*parts)

    @cached_property
    def _weibull(self) -> Law | None:
        factor, power = sympy.expand_power_base(self._exposure, force=True).as_independent(t, as_Add=False)
        base, shape = power.as_base_exp()
        if base != t or shape.has(t):
            return None
        return Weibull.of(shape=shape, scale=sympy.powdenest(Power(1 / factor, 1 / shape), force=True))

    def source(self) -> str:
        return f"hazard({source_text(self['rate'])})"

    def requirements(self) -> Iterator[Requirement]:
        yield "the hazard", self["rate"], "positive"

    def phases(self) -> tuple[int, Expr] | None:
        return None if self["rate"].has(t) else (1, self["rate"])

    def hazard(self, x: Expr) -> Expr:
        return self["rate"].xreplace({t: x})

    def survival(self, x: Expr) -> Expr:
        return sympy.exp(-self._exposure.xreplace({t: x}))

    def density(self, x: Expr) -> Expr:
        return self.hazard(x) * self.survival(x)

    def tilted(self, order: int, rate: Expr, upto: Expr) -> Expr | None:
        return self._weibull.tilted(order, rate, upto) if self._weibull else None

    def quantile(self, point: Point, levels: np.ndarray) -> np.ndarray:
        exposure = point.integrand(self._exposure, t)
        low, high = self._range(point)
        goal = -np.log1p(-levels)
        below, above = np.full(levels.shape, np.log(low)), np.full(levels.shape, np.log(high))
        for _ in range(48):
            middle = (below + above) / 2
            short = exposure(np.exp(middle)) < goal
            below, above = np.where(short, middle, below), np.where(short, above, middle)
        return np.exp(above)

    def _range(self, point: Point) -> tuple[float, float]:
        """Times between which the law has its mass. Refuses a hazard that does not make a law."""

        def exposure(time: float) -> float:
            return point.moved({"t": time}).number(self._exposure)

        low, high = 1.0, 1e-6
        while exposure(low) > 1e-16 and low > 1e-250:
            low /= 1e4
        while -1e-9 < exposure(high) < 37 and high < 1e120:
            high *= 2 if high < 1e12 else 1e3
        times = np.geomspace(min(low, high), high, 800)
        with np.errstate(all="ignore"):
            rates = point.integrand(self["rate"], t)(times)
        if (faulty := ~(np.real(rates) >= 0) | (np.imag(rates) != 0)).any():
            raise SymsmpError(
                f"{self.source()} is negative or undefined at t = {times[faulty][0]:.3g}. "
                "A hazard is at least 0 at all times; max(0, ...) can ensure that."
            )
        if not exposure(high) >= 37:
            raise SymsmpError(
                f"{self.source()} dies away, so the clock might never ring. The integral of a hazard "
                "must grow without bound; add a small constant to it."
            )
        return min(low, high), high

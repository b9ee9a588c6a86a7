"""The derivative of a quantity: its formula by the chain rule, its numbers by differences in high precision."""

from __future__ import annotations

import numpy as np
import sympy
from flint import arb, ctx, fmpq
from sympy import Expr

from symsmp._algebra.formula import Formula
from symsmp._algebra.ratios import Ratio
from symsmp._algebra.terms import leaf
from symsmp._algebra.tidying import ratio_of, shorter
from symsmp._errors import quoted
from symsmp._expressions.building import substitute
from symsmp._graph.conditions import conditions_of
from symsmp._graph.spec import through_values
from symsmp._measures.quantity import Quantity, chain_at, gathered
from symsmp._numerics.balls import Number, ball, exact, is_infinite
from symsmp._numerics.floats import EPSILON, Floats
from symsmp._numerics.points import MissingValue, Point, Points

# Offsets and weights of fourth-order differences, for values that carry noise.
_CENTRAL = {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12}
_FORWARD = {0: -25 / 12, 1: 4.0, 2: -3.0, 3: 4 / 3, 4: -1 / 4}
_NOISY_STEP = 2.0**-9


class Derivative(Quantity):
    undefined = "the measure is infinite, or jumps, at these values"

    def __init__(self, inner: Quantity, parameter: str) -> None:
        self.inner, self.parameter = inner, parameter
        self.symbol = inner.spec.symbols.get(parameter, sympy.Symbol(parameter))
        super().__init__(
            inner.spec, sympy.Derivative(inner.name, self.symbol), f"derivative of the {inner.title} by {parameter}"
        )
        self.variable = inner.variable
        # Whole numbers, such as an Erlang shape, have no neighbours to differ from.
        if any(rule.rule == "whole" and rule.expr.has(self.symbol) for rule in conditions_of(self.spec)):
            raise self.spec.refuse(
                f"{quoted(parameter)} must be a whole number, so nothing has a derivative by it. "
                "Use gamma in place of erlang to let it vary."
            )

    def _partials(self) -> dict[sympy.Symbol, Expr]:
        """How each symbol of the formula moves, directly or because its value is defined through this one."""
        partials, values = {self.symbol: sympy.S.One}, self.spec.values
        for name, symbol in self.spec.symbols.items():
            if name != self.parameter and self.parameter in through_values(symbol, values):
                value = values[name]
                while between := {
                    x.name: values[x.name]
                    for x in value.free_symbols
                    if x.name != self.parameter and self.parameter in through_values(x, values)
                }:
                    value = substitute(value, between)
                partials[symbol] = value.diff(self.symbol)
        return partials

    def formula(self) -> Formula:
        formula = self.inner.formula()
        if formula.result in (sympy.oo, sympy.nan):
            raise self.no_form("has no value", "The measure is infinite.")
        found = formula.diff(self._partials(), self.taken)
        if not found.steps and found.extent[0] < 200 and found.result.is_rational_function():
            return shorter(found, ratio_of(leaf(found.result)))
        return found

    def ratio(self) -> Ratio:
        inner, partials = self.inner.ratio(), self._partials()
        if len(partials) > 1:
            raise self.no_form(
                "passes through the values of other parameters", "Put those in with subs(), or use expr."
            )
        field, result = inner.field, inner.field.constant(0)
        if self.symbol in field.atoms:
            variable = field.atoms.index(self.symbol)
            for index, power in inner.powers.items():
                factor = field.factors[index]
                result = result + field.constant(power) * field.ratio(factor.derivative(variable)) / field.ratio(factor)
        return inner * result

    def method(self, point: Point) -> str:
        return f"differences of: {self.inner.method(point)}"

    def is_noisy(self, point: Point) -> bool:
        return self.inner.is_noisy(point)

    def _sides(self, point: Point, here: Number, step: Number) -> tuple[bool, bool]:
        """Whether the parameter can move down, and up, without a rate or probability turning negative."""

        rules = [
            rule
            for rule in conditions_of(self.spec)
            if rule.rule != "one" and self.parameter in through_values(rule.expr, point.defaults)
        ]

        def allowed(value: Number) -> bool:
            moved = point.moved({self.parameter: value})
            return not any(rule.fault(moved) for rule in rules)

        return (self.parameter != "t" or here >= step) and allowed(here - step), allowed(here + step)

    def ball(self, point: Point) -> Number:
        try:
            here = point.value(self.symbol)
        except MissingValue:
            self.inner.ball(point)
            return arb(0)
        # Halving the step's exponent leaves an error of the order of 2^-bits in a central difference.
        step = (abs(here) if here != 0 else fmpq(1, 2**100)) / 2 ** (point.bits // 2 + 12)
        down, up = self._sides(point, here, step)
        if not (down and up):
            step /= 2 ** (point.bits // 2 + 12)
        with ctx.workprec(ctx.prec + point.bits + 130):
            ends = [here - step if down else here, here + step if up or not down else here]
            moved = [point.moved({self.parameter: end}, point.bits + 40) for end in ends]
            low, high = (ball(self.inner.ball(each)) for each in moved)
            if is_infinite(low) or is_infinite(high):
                return arb("nan")
            if (
                chain_at(self.chain, moved[0]) is not chain_at(self.chain, moved[1])
                and abs(high - low) > 2**-40 * abs(high + low)
                and low != 0
                and high != 0
            ):
                return arb("nan")
            return (high - low) / (ends[1] - ends[0])

    def one(self, point: Point) -> Floats:
        if not self.is_noisy(point):
            return super().one(point)
        found = self.many(Points({}, point))
        return Floats(np.ravel(found.value)[0], np.ravel(found.size)[0])

    def many(self, points: Points) -> Floats:
        if not self.is_noisy(points[0]):
            return super().many(points)
        if self.parameter == "t":
            groups = [(np.array([index]), points[index]) for index in range(len(points))]
        else:
            groups = list(points.groups_apart_from("t"))
        return gathered(
            len(points), [(indices, self._noisy(points.subset(indices), point)) for indices, point in groups]
        )

    def _noisy(self, points: Points, point: Point) -> Floats:
        """Differences over wide steps. The error is the change on doubling the step, plus the values' own."""
        here = point.number(self.symbol)
        step = _NOISY_STEP * (abs(here) or 1e-3)
        down, up = self._sides(point, exact(here), exact(4 * step))
        stencil, step = (_CENTRAL, step) if down and up else (_FORWARD, step if up else -step)
        times = {"t": points.arrays["t"]} if "t" in points.arrays and self.parameter != "t" else {}
        found = {}
        for offset in {*stencil, *(2 * offset for offset in stencil)}:
            moved = point.moved({self.parameter: exact(here + offset * step)})
            found[offset] = self.inner.many(Points(times, moved)) if times else self.inner.one(moved)
        fine, coarse = (
            sum(weight * found[k * offset].value for offset, weight in stencil.items()) / (k * step) for k in (1, 2)
        )
        noise = sum(abs(weight) * found[offset].size for offset, weight in stencil.items()) / abs(step)
        return Floats(fine, noise + np.abs(fine - coarse) / (15 * EPSILON))

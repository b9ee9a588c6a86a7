"""The time T_i spent in a state, or T_ij, the same time given that the next state is j."""

from __future__ import annotations

from collections.abc import Callable

import sympy
from sympy import Expr

from symsmp._algebra.terms import UNDEFINED, Term, leaf
from symsmp._errors import quoted, suggestion
from symsmp._expressions.symbols import function, mean_symbol, s, t, variance_symbol
from symsmp._graph.chain import chain_of
from symsmp._graph.rows import Row
from symsmp._graph.spec import Spec
from symsmp._measures.algebraic import Algebraic
from symsmp._measures.measure import Measure
from symsmp._measures.solver import Solver

_HIGHEST_MOMENT = 20


def _of_row(row: Row, part: str, order: int) -> Expr:
    formulas: dict[str, Callable[[], Expr]] = {
        "moment": lambda: row.moment(order),
        "variance": row.variance,
        "cdf": lambda: row.cdf(t),
        "survival": lambda: row.survival(t),
        "density": lambda: row.density(t),
        "hazard": lambda: row.hazard(t),
        "transform": lambda: row.transform(s),
    }
    return formulas[part]()


def _in_race(row: Row, target: int, part: str, order: int, subscript: str) -> Term:
    def entry(order: int = 0, rate: Expr = sympy.S.Zero, upto: Expr = sympy.oo) -> Term:
        return leaf(row.kernel(target, order, rate, upto), row.laws)

    chance = entry().named(f"p_{subscript}")
    density = leaf(row.kernel_density(target, t), row.laws)
    if part == "variance":
        mean = (entry(1) / chance).named(f"ET_{subscript}")
        return entry(2) / chance - mean * mean
    formulas: dict[str, Callable[[], Term]] = {
        "moment": lambda: entry(order),
        "cdf": lambda: entry(upto=t),
        "survival": lambda: chance - entry(upto=t),
        "density": lambda: density,
        "transform": lambda: entry(rate=s),
    }
    return density / formulas["survival"]() if part == "hazard" else formulas[part]() / chance


def sojourn_term(solver: Solver, state: int, target: int | None, part: str, order: int) -> Term:
    row = solver.chain.rows[state]
    if target is not None and target not in row.weights:
        return UNDEFINED
    own = row if target is None or len(row.weights) == 1 else row.given(target)
    if own is None:
        return _in_race(row, target or 0, part, order, solver.chain.spec.pair(state, target or 0))
    return leaf(_of_row(own, part, order), row.laws)


class Sojourn:
    """Measures of the time spent in one state at one visit."""

    def __init__(self, spec: Spec, state: int, target: int | None) -> None:
        chain_of(spec)
        targets = [spec.states[each.target] for each in spec.exits[state]]
        if target is not None and spec.states[target] not in targets:
            raise spec.refuse(
                f"there is no transition {quoted(spec.states[state])} → {quoted(spec.states[target])}. "
                + suggestion(spec.states[target], targets)
            )
        self._spec, self._state, self._target = spec, state, target
        self._subscript = spec.subscripts[state] if target is None else spec.pair(state, target)

    def _measure(self, name: Expr, title: str, part: str, order: int = 0) -> Measure:
        spec, target = self._spec, self._target
        title += f" of the time in {spec.states[self._state]}" + (
            "" if target is None else f" before {spec.states[target]}"
        )
        quantity = Algebraic(spec, name, title, sojourn_term, self._state, target, part, order)
        quantity.undefined = "the transition never happens, or the stay has surely ended by then"
        return Measure(quantity)

    def _function(self, of_state: str, of_pair: str, variable: Expr) -> Expr:
        return function(f"{of_state if self._target is None else of_pair}_{self._subscript}", variable)

    @property
    def mean(self) -> Measure:
        return self._measure(mean_symbol(self._subscript), "mean", "moment", 1)

    @property
    def variance(self) -> Measure:
        return self._measure(variance_symbol(self._subscript), "variance", "variance")

    def moment(self, order: int) -> Measure:
        """E(T^order)."""
        if order not in range(1, _HIGHEST_MOMENT + 1):
            raise self._spec.refuse(
                f"the order of a moment is a whole number from 1 to {_HIGHEST_MOMENT}, not {quoted(order)}."
            )
        if order > 2:
            chain_of(self._spec).require_laws([self._state], f"moment {order}")
        return self._measure(sympy.Symbol(f"m_{order}"), f"moment {order}", "moment", int(order))

    @property
    def cdf(self) -> Measure:
        """G_i(t), or F_ij(t)."""
        return self._measure(self._function("G", "F", t), "distribution function", "cdf")

    @property
    def survival(self) -> Measure:
        """1 - cdf, with its digits kept far in the tail."""
        return self._measure(self._function("S", "S", t), "survival function", "survival")

    @property
    def density(self) -> Measure:
        return self._measure(self._function("g", "f", t), "density", "density")

    @property
    def hazard(self) -> Measure:
        """The intensity of leaving at a time t after entry."""
        return self._measure(self._function("h", "h", t), "hazard", "hazard")

    @property
    def transform(self) -> Measure:
        """The Laplace-Stieltjes transform E[exp(-s T)]."""
        return self._measure(self._function("gtilde", "ftilde", s), "transform", "transform")

"""Income and cost: rates earned in states, and lumps paid on jumps or on entering a state."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr

from symsmp._algebra.terms import ONE, Term, total
from symsmp._errors import quoted, suggestion
from symsmp._expressions.symbols import function, t
from symsmp._graph.chain import chain_of
from symsmp._graph.changes import require_parameters
from symsmp._graph.checking import Checker
from symsmp._graph.conditions import Condition
from symsmp._graph.phases import Tally
from symsmp._graph.spec import Reward, Spec
from symsmp._measures import limiting, passage
from symsmp._measures.algebraic import Algebraic
from symsmp._measures.curve import Curve
from symsmp._measures.measure import Measure
from symsmp._measures.solver import Leaves, Solver
from symsmp._measures.transform import occupancy_system


def reward_names(spec: Spec) -> list[str]:
    return list(dict.fromkeys(reward.name for reward in spec.rewards))


def rewards_named(spec: Spec, name: str | None) -> list[Reward]:
    if not (names := reward_names(spec)):
        raise spec.refuse('the model has no rewards. Add rewards = [{ state = "...", rate = 1 }].')
    if name is not None and name not in names:
        raise spec.refuse(f"there is no reward {quoted(name)}. {suggestion(name, names)}")
    return [reward for reward in spec.rewards if reward.name == (names[0] if name is None else name)]


def tally_of(rewards: Iterable[Reward]) -> Tally:
    rates: dict[Any, Expr] = {}
    lumps: dict[Any, Expr] = {}
    entries: dict[Any, Expr] = {}
    for reward in rewards:
        table = rates if not reward.is_lump else entries if reward.target is None else lumps
        key = reward.state if reward.target is None else (reward.state, reward.target)
        table[key] = table[key] + reward.amount if key in table else reward.amount
    return Tally(rates, frozenset(), True, lumps, entries)


def gain(leaves: Leaves, tally: Tally, state: int) -> Term:
    """What one visit earns, times the row's total."""
    row = leaves.chain.rows[state]
    parts = [leaves.of(tally.weights[state]) * leaves.time(state)] if state in tally.weights else []
    parts += [
        leaves.weight(state, j) * leaves.of(tally.lumps[state, j]) for j in row.weights if (state, j) in tally.lumps
    ]
    if state in tally.entry_lumps:
        parts.append(leaves.total(state) * leaves.of(tally.entry_lumps[state]))
    return total(parts)


def long_run(solver: Solver, tally: Tally) -> Term:
    found = limiting.long_run(solver, False)
    return found.per_unit_time(
        lambda each: total(w * gain(found.leaves, tally, i) for i, w in sorted(each.weights.items()))
    )


def until(solver: Solver, tally: Tally, route: passage.Route) -> Term:
    return passage.collected(solver, route, lambda leaves, state: gain(leaves, tally, state))


def discount_rate(spec: Spec, discount: Any) -> Expr:
    checker = Checker(spec.source)
    rate = checker.expression("discount", discount)
    checker.finish()
    require_parameters(spec, [symbol.name for symbol in rate.free_symbols])
    if rate.is_number and not rate > 0:
        raise spec.refuse(f"the discount is a rate per unit time above 0, not {quoted(discount)}.")
    return rate.xreplace({symbol: spec.symbols.get(symbol.name, symbol) for symbol in rate.free_symbols})


def discounted(solver: Solver, tally: Tally, rate: Expr) -> Term:
    leaves, rows, states = Leaves(solver.chain), solver.chain.rows, solver.chain.reached()
    solver.chain.require_laws(states, "a discounted reward")
    system, weight = occupancy_system(leaves, states, rate)

    def earned(i: int) -> Term:
        time = (
            ONE
            if rows[i].has_rates
            else (ONE - leaves.of(rows[i].transform(rate), i, f"g_{leaves.subscript(i)}")) / leaves.of(rate)
        )
        lumps = total(weight(i, j) * leaves.of(tally.lumps[i, j]) for j in rows[i].weights if (i, j) in tally.lumps)
        on_entry = system.total(i) * leaves.of(tally.entry_lumps.get(i, sympy.S.Zero))
        return leaves.of(tally.weights.get(i, sympy.S.Zero)) * time + lumps + on_entry

    return leaves.from_start(solver.eliminate(system).expected({i: earned(i) for i in states}, "v"))


class Rewards:
    """Measures of one named reward."""

    def __init__(self, spec: Spec, name: str | None) -> None:
        chain_of(spec)
        rows = rewards_named(spec, name)
        self._spec, self._tally = spec, tally_of(rows)
        self._what = "reward" if rows[0].name == "reward" else f"reward {quoted(rows[0].name)}"

    @property
    def long_run(self) -> Measure:
        """The long-run reward per unit time, lumps included."""
        return Measure(
            Algebraic(self._spec, sympy.Symbol("g"), f"long-run {self._what} per unit time", long_run, self._tally)
        )

    @property
    def instant(self) -> Measure:
        """Σ r_j P_j(t), the expected rate of the state at time t. Lumps are not part of it."""
        return Measure(
            Curve(self._spec, function("rho", t), f"instant {self._what}", Tally(self._tally.weights), False)
        )

    @property
    def accumulated(self) -> Measure:
        """The expected reward over [0, t], lumps included."""
        return Measure(Curve(self._spec, function("V", t), f"accumulated {self._what}", self._tally, False))

    def discounted(self, rate: Any) -> Measure:
        """The expected reward over all time, where an amount at time t counts exp(-rate t)."""
        factor = discount_rate(self._spec, rate)
        spec = (
            self._spec
            if factor.is_number
            else replace(
                self._spec, inherited=(*self._spec.inherited, Condition("discount", "the rate", factor, "positive"))
            )
        )
        return Measure(Algebraic(spec, sympy.Symbol("V"), f"discounted {self._what}", discounted, self._tally, factor))

    def until(self, targets: Iterable[Any] | str) -> Measure:
        """The expected reward until a target is entered. Infinite if the targets can be missed."""
        route = passage.Route(self._spec.subset(targets), frozenset())
        return Measure(
            Algebraic(self._spec, sympy.Symbol("V"), f"{self._what} until the targets", until, self._tally, route)
        )

"""The first passage to a set of states: its probability, moments and transform."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy

from symsmp._algebra.terms import INFINITY, ONE, ZERO, Term, total
from symsmp._measures.solver import Leaves, Solver, once
from symsmp._measures.transform import occupancy_system


class Route(NamedTuple):
    targets: frozenset[int]
    avoiding: frozenset[int]


class _Passage(NamedTuple):
    leaves: Leaves
    on_the_way: list[int]
    is_certain: bool


@once
def _passage(solver: Solver, route: Route) -> _Passage:
    chain = solver.chain
    reached = chain.reached(route.targets | route.avoiding) - route.targets
    hopeful = chain.leading_to(route.targets, reached - route.avoiding) - route.targets
    return _Passage(Leaves(chain), sorted(hopeful), hopeful == reached)


@once
def _elimination(solver: Solver, route: Route) -> Any:
    passage = _passage(solver, route)
    return solver.eliminate(passage.leaves.system(passage.on_the_way))


def _expected(solver: Solver, route: Route, gain: Callable[[int], Term], letter: str) -> dict[int, Term]:
    states = _passage(solver, route).on_the_way
    return _elimination(solver, route).expected({state: gain(state) for state in states}, letter) if states else {}


def probability(solver: Solver, route: Route) -> Term:
    leaves, _, is_certain = _passage(solver, route)
    if is_certain:
        return ONE
    chances = _expected(solver, route, lambda i: leaves.into(i, route.targets.__contains__), "h")
    return leaves.from_start(chances | dict.fromkeys(route.targets, ONE))


def collected(solver: Solver, route: Route, gain: Callable[[Leaves, int], Term]) -> Term:
    """The expected sum of the gains of the visits on the way. Infinite if the targets can be missed."""
    leaves, _, is_certain = _passage(solver, route)
    return leaves.from_start(_expected(solver, route, lambda i: gain(leaves, i), "v")) if is_certain else INFINITY


@once
def _means(solver: Solver, route: Route) -> dict[int, Term]:
    return _expected(solver, route, _passage(solver, route).leaves.time, "m")


def mean(solver: Solver, route: Route) -> Term:
    leaves, _, is_certain = _passage(solver, route)
    return leaves.from_start(_means(solver, route)).named("m") if is_certain else INFINITY


def variance(solver: Solver, route: Route) -> Term:
    """From E(Θ_i²) = E(T_i²) + 2 Σ_j p_ij E(T_ij) E(Θ_j) + Σ_j p_ij E(Θ_j²)."""
    leaves, _, is_certain = _passage(solver, route)
    if not is_certain:
        return INFINITY
    means, two = _means(solver, route), leaves.of(sympy.Integer(2))

    def gain(i: int) -> Term:
        row = solver.chain.rows[i]
        if row.has_rates:
            return two * means[i]
        onward = total(
            leaves.of(row.kernel(j, 1), i, f"mu_{leaves.subscript(i, j)}") * means[j] for j in row.weights if j in means
        )
        return leaves.of(row.moment(2), i, f"mu_{leaves.subscript(i)}") + two * onward

    first = mean(solver, route)
    return leaves.from_start(_expected(solver, route, gain, "M")) - first * first


def transform(solver: Solver, route: Route) -> Term:
    """E[exp(-s Θ)], where a passage that never ends counts as 0."""
    leaves, states = Leaves(solver.chain), _passage(solver, route).on_the_way
    found = dict.fromkeys(route.targets, ONE)
    if states:
        system, weight = occupancy_system(leaves, states)
        gains = {i: total(weight(i, j) for j in solver.chain.rows[i].weights if j in route.targets) for i in states}
        found |= solver.eliminate(system).expected(gains, "phi")
    return leaves.from_start(found) if found else ZERO

"""The long run: P_j = π_j E(T_j) / Σ_k π_k E(T_k) in each closed class, weighted by the chance of ending there."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from symsmp._algebra.terms import ONE, ZERO, Term, total
from symsmp._measures.solver import Leaves, Solver, once


class ClosedClass(NamedTuple):
    """`weights` solve the balance equations. `shares` are proportional to time spent, and sum to `whole`."""

    chance: Term
    weights: dict[int, Term]
    shares: dict[int, Term]
    whole: Term


class LongRun(NamedTuple):
    leaves: Leaves
    classes: list[ClosedClass]

    def per_unit_time(self, gain: Callable[[ClosedClass], Term]) -> Term:
        return total(each.chance * (gain(each) / each.whole) for each in self.classes)


def _chances(solver: Solver, leaves: Leaves) -> list[Term]:
    classes = solver.chain.closed_classes
    if len(classes) == 1:
        return [ONE]
    home = {state: number for number, states in enumerate(classes) for state in states}
    start, chances = leaves.start(), [ZERO] * len(classes)
    for state in sorted(start.keys() & home.keys()):
        chances[home[state]] += start[state]
    if passing := solver.chain.reached() - home.keys():
        visits = solver.eliminate(leaves.system(passing)).visits({i: start[i] for i in start if i in passing})
        for state in sorted(passing):
            for target in solver.chain.rows[state].weights:
                if target in home:
                    chances[home[target]] += visits[state] * leaves.weight(state, target)
    return [chance.named(f"h_{leaves.subscript(states[0])}") for chance, states in zip(chances, classes)]


@once
def long_run(solver: Solver, embedded: bool = False) -> LongRun:
    leaves, classes = Leaves(solver.chain), []
    for states, chance in zip(solver.chain.closed_classes, _chances(solver, leaves)):
        weights = solver.eliminate(leaves.system(states)).stationary() if len(states) > 1 else {states[0]: ONE}
        scale = leaves.time if not embedded else leaves.total if len(states) > 1 else lambda state: ONE
        shares = {state: weights[state] * scale(state) for state in states}
        name = "H" if len(solver.chain.closed_classes) == 1 else f"H_{leaves.subscript(states[0])}"
        classes.append(ClosedClass(chance, weights, shares, leaves.sum_of(shares.values(), states[0]).named(name)))
    return LongRun(leaves, classes)


def _share(each: ClosedClass, states: frozenset[int]) -> Term:
    inside = [share for state, share in each.shares.items() if state in states]
    return each.whole if len(inside) == len(each.shares) else total(inside)


def probability(solver: Solver, states: frozenset[int], embedded: bool) -> Term:
    found = long_run(solver, embedded)
    if all(state in states for each in found.classes for state in each.shares):
        return ONE
    return found.per_unit_time(lambda each: _share(each, states))


def _failures(leaves: Leaves, each: ClosedClass, up: frozenset[int]) -> Term:
    return total(each.weights[i] * leaves.into(i, lambda j: j not in up) for i in each.shares if i in up)


def failure_frequency(solver: Solver, up: frozenset[int]) -> Term:
    found = long_run(solver, False)
    return found.per_unit_time(lambda each: _failures(found.leaves, each, up))


def mean_period(solver: Solver, states: frozenset[int], up: frozenset[int]) -> Term:
    """The share of time in `states`, over the frequency of failures."""
    found = long_run(solver, False)
    if len(found.classes) == 1:
        return _share(found.classes[0], states) / _failures(found.leaves, found.classes[0], up)
    return probability(solver, states, False) / failure_frequency(solver, up)

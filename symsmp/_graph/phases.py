"""What a curve in time counts, and the Markov chain that computes it when every law is made of exponential stages."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sympy import Add, Expr, S

from symsmp._graph import structure
from symsmp._graph.chain import Chain
from symsmp._graph.rows import Row

MOST_PHASES_OF_A_STATE = 400


class Tally(NamedTuple):
    """The expected weight of the state at t; or, if `integrate`, its integral plus the lumps paid by then.

    The process halts in the states of `stop`.
    """

    weights: Mapping[int, Expr]
    stop: frozenset[int] = frozenset()
    integrate: bool = False
    lumps: Mapping[tuple[int, int], Expr] = {}
    entry_lumps: Mapping[int, Expr] = {}

    def lump(self, source: int, target: int) -> Expr:
        return self.lumps.get((source, target), S.Zero) + self.entry_lumps.get(target, S.Zero)

    def at_start(self, chain: Chain) -> Expr:
        return Add(*(weight * self.entry_lumps.get(state, 0) for state, weight in chain.start.items()))


class Phases(NamedTuple):
    """A Markov chain without self-loops, cut down to the states that can still add to the tally."""

    origins: list[int]
    rates: list[dict[int, Expr]]
    leaks: dict[int, Expr]
    start: dict[int, Expr]
    weights: dict[int, Expr]


# A state, the branch drawn on entry, and the stage that each of its clocks has reached.
_Phase = tuple[int, int, tuple[int, ...]]


def stage_count(row: Row) -> float:
    """Infinite if some law is not made of exponential stages."""
    if row.has_rates:
        return 1
    stages = [[clock.law.phases() for clock in branch.clocks] for branch in row.branches]
    return sum(math.prod(found[0] if found else math.inf for found in branch) for branch in stages)


def _entries(chain: Chain, tally: Tally, state: int) -> list[tuple[_Phase, Expr]]:
    row = chain.rows[state]
    if row.has_rates or state in tally.stop:
        return [((state, 0, ()), S.One)]
    return [((state, number, (0,) * len(branch.clocks)), branch.weight) for number, branch in enumerate(row.branches)]


def _moves(row: Row, phase: _Phase) -> Iterator[tuple[_Phase | int, Expr]]:
    """Each next phase of the same sojourn, or next state, with its rate."""
    state, number, stages = phase
    if row.has_rates:
        yield from row.weights.items()
        return
    for position, clock in enumerate(row.branches[number].clocks):
        count, rate = clock.law.phases() or (0, S.Zero)
        if stages[position] + 1 < count:
            yield (state, number, (*stages[:position], stages[position] + 1, *stages[position + 1 :])), rate
        else:
            yield from ((target, rate * share) for target, share in clock.shares.items())


def expand(chain: Chain, tally: Tally) -> Phases | None:
    """None if a law that matters is not made of exponential stages."""
    states = sorted(chain.reached(tally.stop))
    if any(stage_count(chain.rows[state]) > MOST_PHASES_OF_A_STATE for state in states if state not in tally.stop):
        return None
    entries = {state: _entries(chain, tally, state) for state in states}
    start = {phase: weight * share for state, weight in chain.start.items() for phase, share in entries[state]}
    rates: dict[_Phase, dict[_Phase, Expr]] = {}
    weights: dict[_Phase, Expr] = {}
    pending = [phase for state in states for phase, _ in entries[state]]
    pays = bool(tally.lumps or tally.entry_lumps)
    while pending:
        if (phase := pending.pop()) in rates:
            continue
        state, row = phase[0], rates.setdefault(phase, {})
        weight = tally.weights.get(state, S.Zero)
        for step, rate in () if state in tally.stop else _moves(chain.rows[state], phase):
            if not isinstance(step, int):
                pending.append(step)
            elif pays and (lump := tally.lump(state, step)) is not S.Zero:
                weight += rate * lump
            for target, share in entries.get(step, []) if isinstance(step, int) else [(step, S.One)]:
                if target != phase:
                    flow = rate if share is S.One else rate * share
                    row[target] = row[target] + flow if target in row else flow
        if weight is not S.Zero:
            weights[phase] = weight
    return _cut_down(rates, start, weights)


def _cut_down(
    rates: dict[_Phase, dict[_Phase, Expr]], start: dict[_Phase, Expr], weights: dict[_Phase, Expr]
) -> Phases:
    numbers = dict(zip(sorted(rates), itertools.count()))
    graph = [[numbers[target] for target in rates[phase]] for phase in numbers]
    useful = structure.reachable(
        map(numbers.__getitem__, weights), structure.predecessors(range(len(graph)), graph.__getitem__)
    )
    kept = dict(zip((phase for phase, number in numbers.items() if number in useful), itertools.count()))
    lost = {i: [rate for target, rate in rates[phase].items() if target not in kept] for phase, i in kept.items()}
    return Phases(
        [phase[0] for phase in kept],
        [{kept[target]: rate for target, rate in rates[phase].items() if target in kept} for phase in kept],
        {i: Add(*parts) for i, parts in lost.items() if parts},
        {kept[phase]: weight for phase, weight in start.items() if phase in kept},
        {kept[phase]: weight for phase, weight in weights.items()},
    )

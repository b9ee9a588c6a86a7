"""Numbers for a tally on a chain with any laws."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from sympy import Mul

from symsmp._algebra.elimination import Elimination, System, TooLarge
from symsmp._algebra.terms import ONE, Term, replay, schedule
from symsmp._errors import AccuracyWarning
from symsmp._expressions.symbols import t
from symsmp._graph.chain import Chain
from symsmp._graph.phases import Tally
from symsmp._laws.families import Deterministic
from symsmp._measures.solver import last_state
from symsmp._numerics import renewal
from symsmp._numerics.floats import EPSILON, Floats
from symsmp._numerics.kernel import Delay, Flow, Kernel
from symsmp._numerics.points import Point, Points

_MOST_ENTRIES_AT_ONCE = 8_000_000


def _kernel(chain: Chain, stop: frozenset[int], point: Point) -> Kernel:
    states, delays, flows = sorted(chain.reached(stop)), [], []
    for i in (state for state in states if state not in stop):
        for weight, clocks in chain.rows[i].branches:
            laws = [clock.law for clock in clocks]
            for clock in clocks:
                rivals = [other.law for other in clocks if other is not clock]
                shares = {
                    j: point.number(weight * share) for j, share in clock.shares.items() if j in chain.rows[i].weights
                }
                if not shares:
                    continue
                if isinstance(clock.law, Deterministic):
                    won = point.number(Mul(*(rival.survival(clock.law["value"]) for rival in rivals)), laws)
                    delays.append(
                        Delay(i, {j: won * share for j, share in shares.items()}, point.number(clock.law["value"]))
                    )
                    continue
                density = clock.law.density(t) * Mul(
                    *(r.survival(t) for r in rivals if not isinstance(r, Deterministic))
                )
                end = min((point.number(law.kinks()[-1]) for law in laws if law.kinks()), default=math.inf)
                if end > 0:
                    flows.append(Flow(i, shares, point.integrand(density, t, laws), end, point.landmarks(laws)))

    def survival(state: int, time: float) -> float:
        row = chain.rows[state]
        return 1.0 if state in stop else float(point.moved({"t": time}).number(row.survival(t), row.laws))

    kinks = sorted(
        {point.number(x) for i in states if i not in stop for law in chain.rows[i].laws for x in law.kinks()}
    )
    return Kernel(
        states, {i: point.number(weight) for i, weight in chain.start.items()}, delays, flows, survival, kinks
    )


def _solver(chain: Chain, stop: frozenset[int], kernel: Kernel) -> renewal.Solve:
    """The elimination, recorded once. Each leaf names one of the three tables of transforms, and a key in it."""
    states = kernel.states
    weights = {i: {} if i in stop else {j: Term((0, (i, j))) for j in chain.rows[i].weights} for i in states}
    system = System(
        weights, {i: Term((1, i)) for i in states}, lambda i: ONE, last_state(weights, chain.start), lambda *_: ""
    )
    try:
        collected = Elimination(system).expected({i: Term((2, i)) for i in states}, "")
    except TooLarge:
        raise chain.spec.refuse(
            "the model is too large for curves in time with laws that are not exponential. "
            "Use simulate, or markov_approximation()."
        ) from None
    order = schedule(*(collected[i] for i in kernel.start))
    block = max(16, _MOST_ENTRIES_AT_ONCE // len(order))

    def solve(*tables: Any) -> np.ndarray:
        def part(first: int) -> Any:
            def read(term: Term) -> Any:
                if term is ONE:
                    return 1.0
                table, key = term.value
                return tables[table][key][first : first + block] if key in tables[table] else 0.0

            found = replay(order, read)
            return sum(chance * found[collected[i]] for i, chance in kernel.start.items())

        return np.concatenate([part(first) for first in range(0, len(tables[1][states[0]]), block)])

    return solve


def _at_times(chain: Chain, tally: Tally, point: Point, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kernel = _kernel(chain, tally.stop, point)
    weights = {i: point.number(tally.weights[i]) for i in kernel.states if i in tally.weights}
    jumps = [(i, j) for i in kernel.states if i not in tally.stop for j in chain.rows[i].weights]
    lumps = {jump: point.number(lump) for jump in jumps if (lump := tally.lump(*jump)) != 0}
    at_start = point.number(tally.at_start(chain))
    if not weights and not lumps:
        return np.full(len(times), at_start), np.zeros(len(times))
    with np.errstate(all="ignore"):
        found, errors = renewal.curve(
            kernel, renewal.Payoff(weights, lumps, tally.integrate), _solver(chain, tally.stop, kernel), times
        )
    # What is smaller than its own error has no correct digit, and may have the wrong sign.
    return np.where((np.abs(found) <= errors) & (errors <= renewal.tolerance(found)), 0.0, found) + at_start, errors


def values(chain: Chain, tally: Tally, points: Points, title: str, is_probability: bool) -> Floats:
    times = np.broadcast_to(points.value(t).value, len(points))
    found, errors = np.empty(len(points)), np.empty(len(points))
    for indices, point in points.groups_apart_from("t"):
        found[indices], errors[indices] = _at_times(chain, tally, point, times[indices])
    if not np.isfinite(found).all():
        raise chain.spec.refuse(
            f"the {title} has no value at t = {times[~np.isfinite(found)][0]:.6g}: the time is out "
            "of range, or a cycle of states takes no time at all."
        )
    if (missed := ~(errors <= renewal.tolerance(found))).any():
        worst = np.argmax(errors / renewal.tolerance(found))
        warnings.warn(
            f"the {title} misses its tolerance at {missed.sum()} of {len(times)} times; at t = {times[worst]:.6g} "
            f"it is {found[worst]:.6g} ± {errors[worst]:.1g}. The curve has detail that is very fine beside t. "
            "evaluate_with_error() or --error gives each error.",
            AccuracyWarning,
            stacklevel=2,
        )
    return Floats(np.clip(found, 0, 1) if is_probability else found, errors / EPSILON)

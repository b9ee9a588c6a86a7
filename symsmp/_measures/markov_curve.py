"""Numbers for a tally on a Markov chain."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from flint import arb
from sympy import Expr

from symsmp._expressions.symbols import t
from symsmp._graph.phases import Phases
from symsmp._numerics import exponential
from symsmp._numerics.balls import Number, ball
from symsmp._numerics.floats import Floats
from symsmp._numerics.points import Point, Points

MOST_PHASES_IN_BALLS = 80
_MOST_DENSE_PHASES = 2500
_MOST_ENTRIES_AT_ONCE = 2_000_000
# Below this, products in the matrix exponential may have underflowed.
_SMALLEST_TRUSTED = 1e-280


class TooLate(Exception):
    """Holds the latest time that can be reached."""


def in_balls(phases: Phases, integrate: bool, point: Point) -> Number:
    size = len(phases.origins)
    rates = {(i, j): ball(point.value(rate)) for i, row in enumerate(phases.rates) for j, rate in row.items()}
    exits = [ball(point.value(phases.leaks[i])) if i in phases.leaks else arb(0) for i in range(size)]
    for (i, _), rate in rates.items():
        exits[i] += rate
    start, weights = (
        [point.value(table[i]) if i in table else 0 for i in range(size)] for table in (phases.start, phases.weights)
    )
    return exponential.in_balls(rates, exits, start, weights, point.value(t), integrate)


def _arrays(phases: Phases, number: Callable[[Expr], Any], count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rates, start and weights for `count` chains, with a last state that takes the leaks."""
    size = len(phases.origins) + 1
    rates, start, weights = np.zeros((count, size, size)), np.zeros((count, size)), np.zeros((count, size, 2))
    for i, row in enumerate(phases.rates):
        for j, rate in (row | ({-1: phases.leaks[i]} if i in phases.leaks else {})).items():
            rates[:, i, j] = number(rate)
    for i, weight in phases.start.items():
        start[:, i] = number(weight)
    for i, weight in phases.weights.items():
        value = number(weight)
        weights[:, i, 0], weights[:, i, 1] = np.maximum(value, 0), np.maximum(-value, 0)
    return rates, start, weights


def _of_large_chain(phases: Phases, integrate: bool, point: Point, times: np.ndarray) -> np.ndarray:
    from scipy import sparse

    from symsmp._numerics import uniformisation

    size, number = len(phases.origins) + 1, cache(point.number)
    edges = [(i, j, number(rate)) for i, row in enumerate(phases.rates) for j, rate in row.items()]
    rows, columns, values = zip(
        *edges, *((i, size - 1, number(rate)) for i, rate in phases.leaks.items()), (0, size - 1, 0.0)
    )
    rates, start, signed = (
        sparse.csr_array((values, (rows, columns)), shape=(size, size)),
        np.zeros(size),
        np.zeros(size),
    )
    start[list(phases.start)], signed[list(phases.weights)] = (
        list(map(number, phases.start.values())),
        list(map(number, phases.weights.values())),
    )
    weights, steps = (
        np.column_stack([np.maximum(signed, 0), np.maximum(-signed, 0)]),
        rates.sum(axis=1).max() * times.max(),
    )
    # A dense product runs about 30 times as fast, for each multiplication, as a sparse one.
    if size <= _MOST_DENSE_PHASES and size**3 * (40 + math.log2(1 + steps)) / 30 < steps * (rates.nnz + 10_000):
        return exponential.at_times(rates.toarray(), start, weights, times, integrate)
    try:
        return uniformisation.at_times(rates, start, weights, times, integrate)
    except uniformisation.Unsettled as unsettled:
        raise TooLate(*unsettled.args) from None


def in_floats(phases: Phases, integrate: bool, points: Points) -> Floats:
    times = np.broadcast_to(points.value(t).value, len(points))
    if not phases.start:
        return Floats(np.zeros(len(points)))
    found = np.zeros((len(points), 2))
    groups = points.groups_apart_from("t")
    with np.errstate(under="ignore"):
        if len(phases.origins) > MOST_PHASES_IN_BALLS:
            for indices, point in groups:
                found[indices] = _of_large_chain(phases, integrate, point, times[indices])
        elif len(groups) <= max(1, len(points) // 50):
            for indices, point in groups:
                rates, start, weights = _arrays(phases, point.number, 1)
                signs = 1 + weights[0, :, 1].any()
                found[indices, :signs] = exponential.at_times(
                    rates[0], start[0], weights[0, :, :signs], times[indices], integrate
                )
        else:
            batch = max(1, _MOST_ENTRIES_AT_ONCE // (len(phases.origins) + 1) ** 2)
            for indices in np.array_split(np.arange(len(points)), -(-len(points) // batch)):
                arrays = _arrays(phases, points.subset(indices).accurate, len(indices))
                found[indices] = exponential.at_points(*arrays, times[indices], integrate)
    gains, losses = found.T
    # A value that a float cannot hold is 0 to a float, and is not worth the work of certain digits.
    size = gains + losses
    return Floats(gains - losses, 100 * size + _SMALLEST_TRUSTED * 1e4 * ((size > 0) & (size < _SMALLEST_TRUSTED)))

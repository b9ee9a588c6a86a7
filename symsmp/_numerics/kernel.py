"""A semi-Markov kernel in numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from symsmp._numerics import quadrature


class Delay(NamedTuple):
    """A way out of a state at a fixed time. `chances` holds its probability for each target."""

    source: int
    chances: Mapping[int, float]
    time: float


class Flow(NamedTuple):
    """A way out of a state with a density on (0, end), split among the targets by `shares`."""

    source: int
    shares: Mapping[int, float]
    density: quadrature.Integrand
    end: float
    landmarks: list[float]

    def panels(self, horizon: float) -> quadrature.Panels:
        with np.errstate(all="ignore"):
            found = quadrature.panels(
                self.density, 0.0, min(self.end, horizon), self.landmarks, quadrature.float_rule()
            )
        beyond = np.cumsum(found.values[::-1])[::-1]
        kept = max(1, int(np.count_nonzero(beyond > 1e-30 * beyond[0])))
        return quadrature.Panels(found.low[:kept], found.high[:kept], found.values[:kept], found.error)


class Kernel(NamedTuple):
    """`survival(i, x)` is the probability of still being in state i. `kinks` are where laws are not smooth."""

    states: list[int]
    start: Mapping[int, float]
    delays: list[Delay]
    flows: list[Flow]
    survival: Callable[[int, float], float]
    kinks: list[float]

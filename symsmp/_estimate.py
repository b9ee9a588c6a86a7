"""A number with a confidence interval."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from statistics import NormalDist

from symsmp._errors import SymsmpError, quoted


@dataclass(frozen=True)
class Estimate:
    """`interval` holds the true value with probability about `level`."""

    value: float
    interval: tuple[float, float]
    level: float

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return f"{self.value:.6g} ({100 * self.level:g}%: {self.interval[0]:.6g} to {self.interval[1]:.6g})"


def normal_score(level: float) -> float:
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise SymsmpError(f"a confidence level lies between 0 and 1, as 0.95 does; not {quoted(level)}.")
    return NormalDist().inv_cdf((1 + level) / 2)


def proportion(hits: float, trials: float, level: float) -> Estimate:
    """With Wilson's interval, which holds up at 0 hits."""
    z = normal_score(level)
    centre = (hits + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(hits * (trials - hits) / trials + z**2 / 4) / (trials + z**2)
    return Estimate(
        hits / trials,
        (max(0.0, centre - half) if hits else 0.0, min(1.0, centre + half) if hits < trials else 1.0),
        level,
    )

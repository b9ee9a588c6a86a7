"""The maximum of a likelihood, and the covariance that its curvature gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import optimize

Likelihood = Callable[[np.ndarray], float]
# On a log scale, a larger standard error means that the data leave the parameter open.
LOOSEST = 3.0
_STEP = 1e-3


class Optimum(NamedTuple):
    at: np.ndarray
    height: float


def maximise(likelihood: Likelihood, starts: Iterable[np.ndarray], size: int, polish: bool = False) -> Optimum:
    """The best of several climbs. `size` is the number of observations, by which the slopes are scaled."""

    def cost(free: np.ndarray) -> float:
        return -height / size if np.isfinite(height := likelihood(free)) else 1e100

    best = None
    with np.errstate(all="ignore"):
        for start in starts:
            options = {"ftol": 1e-13, "gtol": 1e-8} if polish else {"ftol": 1e-9, "gtol": 1e-5}
            bounds = [(value - 25, value + 25) for value in start]
            found = optimize.minimize(
                cost,
                start,
                method="L-BFGS-B",
                jac="3-point" if polish else None,
                bounds=bounds,
                options={"maxiter": 300, **options},
            )
            if found.nit < 2 and np.abs(found.jac).max() > 1e-3:
                # The first step went where the likelihood underflows.
                found = optimize.minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12})
            if best is None or found.fun < best.fun:
                best = found
    assert best is not None
    return Optimum(best.x, -best.fun * size if best.fun < 1e99 else -np.inf)


def covariance(likelihood: Likelihood, at: np.ndarray) -> np.ndarray:
    """The inverse of the observed information. A direction without curvature gets a huge variance."""
    steps, information = _STEP * np.eye(len(at)), np.empty((len(at), len(at)))
    with np.errstate(all="ignore"):
        top = likelihood(at)
        for step in steps:
            # A sharp peak needs a step well inside its width.
            while not top - likelihood(at + step) < 0.05 and step.max() > 1e-12:
                step /= 4
        for i, j in zip(*np.triu_indices(len(at))):
            corners = [likelihood(at + a * steps[i] + b * steps[j]) * a * b for a in (1, -1) for b in (1, -1)]
            information[i, j] = information[j, i] = -sum(corners) / (4 * steps[i, i] * steps[j, j])
    sizes, directions = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))
    return directions / np.maximum(sizes, 1e-6) @ directions.T

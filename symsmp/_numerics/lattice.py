"""The Laplace-Stieltjes transform of a measure at many equally spaced s, by a few FFTs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symsmp._numerics import quadrature

# exp(-_DAMPING) is the share of the curve one period later that folds back onto each value.
_DAMPING = 28.0
_TAYLOR_TERMS = 17


class Line(NamedTuple):
    """The points s = damping + 2πi n / period, for n from 0 to terms - 1."""

    period: float
    terms: int
    decay: float = _DAMPING

    @property
    def damping(self) -> float:
        return self.decay / self.period

    @property
    def cell(self) -> float:
        return self.period / (2 * self.terms)

    def points(self) -> np.ndarray:
        return self.damping + 2j * np.pi / self.period * np.arange(self.terms)


def transform(line: Line, times: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Σ mass exp(-s time), and Σ mass (1 - exp(-s time)) without the cancellation at small s.

    Each time is a point of a lattice plus an offset, and exp(-iω offset) is a short Taylor series.
    """
    cells = 2 * line.terms
    nearest = np.rint(times / line.cell)
    offsets, indices = times / line.cell - nearest, nearest.astype(int) % cells
    weights = masses * np.exp(-line.damping * times)
    binned = np.bincount(indices, weights, cells)
    at_origin, binned[0] = binned[0], 0.0
    level = np.fft.rfft(binned)[: line.terms]
    correction, factor = np.zeros(line.terms, dtype=complex), np.ones(line.terms, dtype=complex)
    angles = -1j * np.pi / line.terms * np.arange(line.terms)
    for order in range(1, _TAYLOR_TERMS):
        weights, factor = weights * offsets, factor * angles / order
        correction += factor * np.fft.rfft(np.bincount(indices, weights, cells))[: line.terms]
    damped_away = -(masses * np.expm1(-line.damping * times)).sum()
    return at_origin + level + correction, damped_away + (level[0] - level) - correction


def nodes(line: Line, density: quadrature.Integrand, panels: quadrature.Panels) -> tuple[np.ndarray, np.ndarray]:
    """Times and masses that stand for a density: its panels, cut so that none is longer than a cell."""
    low, high = panels.low[0], panels.high[-1]
    cuts = np.concatenate([(np.arange(int(high / line.cell) + 1) + 0.5), 0.5 * 0.25 ** np.arange(1, 28)]) * line.cell
    edges = np.unique(np.concatenate([panels.low, [high], cuts[(cuts > low) & (cuts < high)]]))
    times, weights = (array.ravel() for array in quadrature.float_rule().place(edges[:-1], edges[1:]))
    parts = [density(part) for part in np.array_split(times, -(-len(times) // 16384))]
    return times, weights * np.concatenate(parts)


def invert(line: Line, values: np.ndarray, times: np.ndarray, count: int) -> np.ndarray:
    """The Fourier series of the damped curve, cut off smoothly at `count` terms.

    The smooth cut-off makes it converge faster than any power wherever the curve is smooth.
    """
    terms = values[:count] * np.exp(-36 * (np.arange(count) / count) ** 8)
    terms[0] /= 2
    # exp(i n θ) as a product of two small tables turns the sum into a matrix product.
    width = 2 ** (count.bit_length() // 2)
    angles = 2j * np.pi / line.period * times[:, None]
    inner = np.exp(angles * np.arange(width)) @ terms.reshape(-1, width).T
    total = (inner * np.exp(angles * width * np.arange(count // width))).sum(axis=1)
    return 2 / line.period * np.exp(line.damping * times) * total.real


def rounding_error(line: Line, values: np.ndarray, times: np.ndarray) -> np.ndarray:
    return 4e-15 / line.period * np.exp(line.damping * times) * np.abs(values).sum()

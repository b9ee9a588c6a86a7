"""A measure's recipe, run with numbers in place of the elimination that is too large to record."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from flint import arb

from symsmp._algebra.elimination import System, Vector
from symsmp._algebra.terms import Term, replay, schedule
from symsmp._graph.chain import Chain
from symsmp._measures.solver import Solver
from symsmp._numerics.balls import Number, ball, to_float
from symsmp._numerics.points import Point

_ROUNDING = 1e-14


def _values(terms: Iterable[Term], point: Point) -> dict[Term, Number]:
    def read(term: Term) -> Number:
        return arb(term.value) if isinstance(term.value, float) else ball(point.value(term.value, term.laws))

    return replay(schedule(*set(terms)), read)


class _InNumbers:
    """Has the methods of Elimination, and gives terms that hold floats."""

    def __init__(self, system: System, point: Point, chain: Chain) -> None:
        from scipy import sparse

        from symsmp._numerics.sparse import elimination

        self._point, self._states = point, [*(i for i in system.weights if i != system.last), system.last]
        place = dict(zip(self._states, range(len(self._states))))
        edges = [
            (place[i], place[j], weight) for i, row in system.weights.items() for j, weight in row.items() if i != j
        ]
        rows, columns, terms = zip(*edges) if edges else ((), (), ())
        weights = self._floats(terms)
        leaks = self._array(system.leaks) * self._floats([system.leak_factor])
        if system.subtract_loops or np.iscomplexobj(leaks) or (leaks < 0).any():
            raise chain.spec.refuse(
                "the model is too large for this transform: a large one must be Markov, and s real and positive."
            )
        self.solver = elimination(
            sparse.csr_array((weights, (rows, columns)), shape=(len(place), len(place))), leaks, len(place) - 1
        )

    def _floats(self, terms: Any) -> np.ndarray:
        numbers = {term: to_float(value) for term, value in _values(terms, self._point).items()}
        return np.array([numbers[term] for term in terms])

    def _array(self, vector: Vector) -> np.ndarray:
        known = dict(zip(vector, self._floats(list(vector.values())).tolist()))
        return np.array([known.get(state, 0.0) for state in self._states])

    def _terms(self, values: np.ndarray) -> Mapping[int, Term]:
        return dict(zip(self._states, map(Term, values.tolist())))

    def stationary(self) -> Mapping[int, Term]:
        return self._terms(self.solver.stationary())

    def visits(self, start: Vector, letter: str = "") -> Mapping[int, Term]:
        return self._terms(self.solver.visits(self._array(start)))

    def expected(self, gains: Vector, letter: str) -> Mapping[int, Term]:
        return self._terms(self.solver.expected(self._array(gains)))


def in_numbers(chain: Chain, point: Point, recipe: Callable[[Solver], Term]) -> Number:
    """The value, with the solvers' bound on its relative error as the radius. The last point's solution is kept."""
    key = tuple(sorted((name, str(value)) for name, value in point.given.items())), point.defaults
    if chain.derived.get(_InNumbers, (None,))[0] != key:
        used: list[_InNumbers] = []

        def eliminate(system: System) -> _InNumbers:
            used.append(_InNumbers(system, point, chain))
            return used[-1]

        chain.derived[_InNumbers] = key, Solver(chain, eliminate), used
    _, solver, used = chain.derived[_InNumbers]
    with np.errstate(all="ignore"):
        term = recipe(solver)
    value = _values([term], point)[term]
    error = _ROUNDING + sum(getattr(each.solver, "error", 0.0) for each in used)
    if not error < 0.01:
        raise chain.spec.refuse(
            "the solver for large models did not converge, because groups of states are joined only by very rare "
            "transitions, or a probability is beyond the range of floats. Lump states to make the model smaller."
        )
    return value * arb(1, error) if value.is_finite() else value

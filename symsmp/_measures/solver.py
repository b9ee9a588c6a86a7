"""A chain's rows as terms and linear systems."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from functools import wraps
from typing import Any, TypeVar

from sympy import Expr

from symsmp._algebra.elimination import Elimination, System
from symsmp._algebra.terms import ONE, ZERO, Term, leaf, total
from symsmp._graph.chain import Chain

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Solver:
    """What a measure's recipe works with. `eliminate` solves a System, by default as a formula."""

    def __init__(self, chain: Chain, eliminate: Callable[[System], Any] = Elimination) -> None:
        self.chain, self.eliminate = chain, eliminate
        self.derived: dict[Any, Any] = {}


def solver_of(chain: Chain) -> Solver:
    if Solver not in chain.derived:
        chain.derived[Solver] = Solver(chain)
    return chain.derived[Solver]


def once(function: _Function) -> _Function:
    """Measures that share a solution, such as all the states' limits, derive it once."""

    @wraps(function)
    def cached(solver: Solver, *arguments: Any) -> Any:
        if (key := (function, *arguments)) not in solver.derived:
            solver.derived[key] = function(solver, *arguments)
        return solver.derived[key]

    return cached  # type: ignore[return-value]


class Leaves:
    """Equal expressions become one term, so that they cancel."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.spec = chain, chain.spec
        self._terms: dict[Expr, Term] = {}

    def subscript(self, *states: int) -> str:
        return self.spec.subscripts[states[0]] if len(states) == 1 else self.spec.pair(*states)

    def of(self, expr: Expr, state: int | None = None, name: str = "") -> Term:
        """`state` is the one whose laws the expression is made of."""
        term = self._terms.get(expr)
        if term is None:
            row = None if state is None else self.chain.rows[state]
            term = self._terms[expr] = leaf(expr, () if row is None or row.has_rates else row.laws, name)
        return term

    def weight(self, source: int, target: int) -> Term:
        row = self.chain.rows[source]
        if row.has_rates:
            return self.of(row.weights[target])
        return self.of(row.weights[target], source, f"p_{self.subscript(source, target)}")

    def total(self, state: int) -> Term:
        return self.of(self.chain.rows[state].total, name=f"Lambda_{self.subscript(state)}")

    def time(self, state: int) -> Term:
        return self.of(self.chain.rows[state].time, state, f"ET_{self.subscript(state)}")

    def into(self, state: int, wanted: Callable[[int], bool]) -> Term:
        """The weight from a state to those of its targets that are wanted."""
        weights = self.chain.rows[state].weights
        targets = [target for target in weights if wanted(target)]
        if len(targets) == len(weights) > 1:
            return self.total(state)
        return total(self.weight(state, target) for target in targets)

    def sum_of(self, terms: Iterable[Term], state: int) -> Term:
        """The sum, in which the probabilities of the exits of `state`, if they are all there, count as 1."""
        rest, row = list(terms), self.chain.rows[state]
        exits = [self.weight(state, target) for target in row.weights]
        if row.has_rates or len(set(exits)) < max(2, len(exits)) or not all(rest.count(each) == 1 for each in exits):
            return total(rest)
        return ONE + total(term for term in rest if term not in exits)

    def start(self) -> dict[int, Term]:
        return {state: self.of(weight) for state, weight in self.chain.start.items()}

    def from_start(self, values: dict[int, Term]) -> Term:
        return total(weight * values.get(state, ZERO) for state, weight in self.start().items())

    def system(self, states: Collection[int]) -> System:
        """The weights among `states`; what leads elsewhere leaks out."""
        inside, rows = set(states), self.chain.rows
        weights = {i: {j: self.weight(i, j) for j in rows[i].weights if j in inside} for i in sorted(states)}
        leaks = {i: self.into(i, lambda j: j not in inside) for i in weights if len(weights[i]) < len(rows[i].weights)}
        return System(
            weights, leaks, self.total, last_state(weights, self.chain.start if leaks else ()), self.subscript
        )


def last_state(weights: dict[int, dict[int, Term]], start: Iterable[int]) -> int:
    """The state to eliminate last: where the process starts, or else the hub of a star, or else the first."""
    hubs = [i for i, row in weights.items() if len(row.keys() - {i}) == len(weights) - 1]
    return next(iter([*(i for i in start if i in weights), *hubs, *weights]))

"""The values of a parameter at which the best policy changes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Expr

from symsmp._algebra.conversion import factored_expr, polynomial_expr
from symsmp._algebra.elimination import TooLarge
from symsmp._algebra.poles import coefficients
from symsmp._algebra.terms import leaf
from symsmp._algebra.tidying import ratio_of
from symsmp._decisions.policy import Problem
from symsmp._errors import SymsmpError
from symsmp._expressions.building import substitute
from symsmp._graph.changes import resolved_values
from symsmp._graph.spec import through_values
from symsmp._measures.optimum import checked_range, grid
from symsmp._numerics.points import Point

# A policy that is best only between two neighbouring points is missed, so small models get a fine grid.
_FEWEST_POINTS, _MOST_POINTS, _STATES_TIMES_POINTS = 25, 400, 2000
_BUDGET = 1e6


@dataclass(frozen=True)
class BreakEven:
    """At `value`, the best policy changes from `below` to `above`.

    `exact` is the value as a SymPy number, and `formula` as an expression in the other parameters; each is None
    if it cannot be had.
    """

    parameter: str
    value: float
    below: Mapping[str, str]
    above: Mapping[str, str]
    exact: Expr | None
    formula: Expr | None

    def __str__(self) -> str:
        changes = [
            f"{action} instead of {self.below[state]} in {state}"
            for state, action in self.above.items()
            if action != self.below[state]
        ]
        return f"When {self.parameter} exceeds {self.value:.6g}, choose {', and '.join(changes)}."


def _roots(difference: Expr, symbol: sympy.Symbol) -> Iterator[Expr]:
    """Those of the factors of its numerator that are linear in the symbol, or have numbers for coefficients."""
    ratio = ratio_of(leaf(difference), _BUDGET, also=[symbol]).factored(2000)
    field = ratio.field
    if any(atom != symbol and atom.has(symbol) for atom in field.atoms):
        return
    variable = field.atoms.index(symbol)
    for factor in (field.factors[index] for index, power in ratio.powers.items() if power > 0):
        if factor.degrees()[variable] == 1:
            constant, slope = map(field.ratio, coefficients(factor, variable))
            yield factored_expr(-constant / slope)
        elif factor.degrees()[variable] > 1 and len(field.atoms) == 1:
            yield from sympy.Poly(polynomial_expr(factor, field.atoms), symbol).real_roots()


def _closed_forms(
    problem: Problem, name: str, value: float, policies: tuple[Any, Any]
) -> tuple[Expr | None, Expr | None]:
    spec, symbol = problem.spec, problem.spec.symbols.get(name)
    others = {key: number for key, number in resolved_values(spec).items() if key != name}
    if symbol is None or any(
        name in through_values(expr, spec.values) for key, expr in spec.values.items() if key != name
    ):
        return None, None
    state = next(state for state, a, b in zip(spec.states, *policies) if a != b)

    def matching(difference: Expr) -> Expr | None:
        for root in _roots(difference, symbol):
            if (
                abs((float(root) if root.has(sympy.CRootOf) else Point({}, others).number(root)) - value)
                <= 1e-7 * abs(value) + 1e-12
            ):
                return root
        return None

    try:
        difference = problem.objective(policies[0], state).expr - problem.objective(policies[1], state).expr
        if difference.has(sympy.Integral):
            return None, None
        formula = matching(difference)
        return (matching(substitute(difference, others)) if formula is None else substitute(formula, others)), formula
    except (SymsmpError, TooLarge, ZeroDivisionError):
        return None, None


def break_evens(problem: Problem, parameter: Any, span: Any) -> list[BreakEven]:
    name, low, high = checked_range(problem.spec, parameter, span)

    def best(value: float, first: tuple[int, ...] | None) -> tuple[int, ...]:
        return problem.solve({name: value}, first)[-1].policy

    points = min(_MOST_POINTS, max(_FEWEST_POINTS, _STATES_TIMES_POINTS // len(problem.spec.states)))
    found, present = [], best(low, None)
    for left, right in itertools.pairwise(grid(low, high, points).tolist()):
        # Starting from the present policy, the iteration leaves it only for a better one.
        while (following := best(right, present)) != present:
            end = right
            while end - left > 1e-11 * max(abs(left), abs(end), 1e-6 * (high - low) if low <= 0 else 0):
                if (middle := best((left + end) / 2, present)) == present:
                    left = (left + end) / 2
                else:
                    end, following = (left + end) / 2, middle
            exact, formula = _closed_forms(problem, name, end, (present, following))
            value = end if exact is None else float(exact)
            found.append(BreakEven(name, value, problem.named(present), problem.named(following), exact, formula))
            left, present = end, following
    return found

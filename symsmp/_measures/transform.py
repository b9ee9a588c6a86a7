"""The Laplace transform of P_j(t): the same elimination, with s as one more way out of every state."""

from __future__ import annotations

from collections.abc import Callable, Collection

from sympy import Expr

from symsmp._algebra.elimination import System
from symsmp._algebra.terms import ONE, Term, total
from symsmp._expressions import symbols
from symsmp._expressions.symbols import s
from symsmp._measures.solver import Leaves, Solver, last_state, once


def occupancy_system(leaves: Leaves, states: Collection[int], s: Expr = s) -> tuple[System, Callable[[int, int], Term]]:
    """The system among `states`, and the function that gives its weights: rates, or transforms of the kernel."""
    rows, inside = leaves.chain.rows, set(states)

    def weight(i: int, j: int) -> Term:
        if rows[i].has_rates:
            return leaves.weight(i, j)
        return leaves.of(
            rows[i].kernel(j, rate=s), i, f"{'qtilde' if s.has(symbols.s) else 'q'}_{leaves.subscript(i, j)}"
        )

    def whole(i: int) -> Term:
        return leaves.of(s + rows[i].total) if rows[i].has_rates else ONE

    weights = {i: {j: weight(i, j) for j in rows[i].weights if j in inside} for i in sorted(states)}
    system = System(weights, {}, whole, last_state(weights, leaves.chain.start), leaves.subscript)
    if not all(rows[i].has_rates for i in states):
        return system._replace(subtract_loops=True), weight
    if all(len(weights[i]) == len(rows[i].weights) for i in states):
        return system._replace(leaks=dict.fromkeys(states, ONE), leak_factor=leaves.of(s)), weight
    return system._replace(leaks={i: leaves.of(s) + leaves.into(i, lambda j: j not in inside) for i in states}), weight


@once
def _transforms(solver: Solver) -> dict[int, Term]:
    leaves, rows = Leaves(solver.chain), solver.chain.rows
    entries = solver.eliminate(occupancy_system(leaves, solver.chain.reached())[0]).visits(
        leaves.start(), "Ptilde" if all(row.has_rates for row in rows) else "utilde"
    )

    def staying(i: int) -> Term:
        if rows[i].has_rates:
            return ONE
        return (ONE - leaves.of(rows[i].transform(s), i, f"gtilde_{leaves.subscript(i)}")) / leaves.of(s)

    return {i: entries[i] * staying(i) for i in sorted(entries)}


def transform(solver: Solver, states: frozenset[int]) -> Term:
    return total(term for state, term in _transforms(solver).items() if state in states)

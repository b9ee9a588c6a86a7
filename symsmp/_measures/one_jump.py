"""Curves that the first jump decides, such as the reliability of a single unit. They are closed for any law."""

from __future__ import annotations

from sympy import S

from symsmp._algebra.terms import Term, total
from symsmp._expressions.symbols import t
from symsmp._graph.chain import Chain
from symsmp._graph.phases import Tally
from symsmp._measures.solver import Leaves, Solver


def is_decided_by_first_jump(chain: Chain, tally: Tally) -> bool:
    moving = {state for state in chain.reached(tally.stop) - tally.stop if chain.rows[state].weights}
    counting = chain.leading_to(tally.weights, moving) & moving
    return not tally.integrate and not any(
        j in counting for i in chain.start if i in moving for j in chain.rows[i].weights
    )


def first_jump(solver: Solver, tally: Tally) -> Term:
    leaves = Leaves(solver.chain)

    def from_state(i: int) -> Term:
        row, own = solver.chain.rows[i], leaves.of(tally.weights.get(i, S.Zero))
        if i in tally.stop:
            return own
        arrived = (
            leaves.of(tally.weights[j]) * leaves.of(row.kernel(j, upto=t), i) for j in row.weights if j in tally.weights
        )
        return own * leaves.of(row.survival(t), i) + total(arrived)

    return leaves.from_start({i: from_state(i) for i in solver.chain.start})

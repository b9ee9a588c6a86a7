"""The closed form in t of a Markov chain's tally, through its rational transform."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import sympy
from sympy import Add, Expr

from symsmp._algebra.elimination import Elimination, System, TooLarge
from symsmp._algebra.formula import Formula, Names
from symsmp._algebra.inversion import in_factors, invert, over_all_roots
from symsmp._algebra.poles import poles
from symsmp._algebra.ratios import Ratio
from symsmp._algebra.terms import ZERO, Term, leaf, total
from symsmp._algebra.tidying import ratio_of
from symsmp._expressions.symbols import s
from symsmp._graph.phases import Phases
from symsmp._graph.spec import Spec
from symsmp._measures.solver import last_state

_BUDGET = 2e7
# A polynomial with more terms than this reads better as products of s + Λ_i.
_LONG_POLYNOMIAL = 24


def _exit_rate(phases: Phases, phase: int) -> Expr:
    return Add(*phases.rates[phase].values(), phases.leaks.get(phase, 0))


def transform_term(
    phases: Phases, integrate: bool, at_start: Expr, diagonal: Callable[[int], Expr] | None = None
) -> Term:
    """`diagonal` gives a symbol to stand for each s + Λ_i."""
    found = ZERO
    if phases.start:
        weights = {i: {j: leaf(rate) for j, rate in row.items()} for i, row in enumerate(phases.rates)}
        leaks = {} if diagonal else {i: leaf(s + phases.leaks.get(i, 0)) for i in weights}
        system = System(
            weights,
            leaks,
            lambda i: leaf(diagonal(i) if diagonal else s + _exit_rate(phases, i)),
            last_state(weights, phases.start),
            lambda *states: "",
            subtract_loops=bool(diagonal),
        )
        collected = Elimination(system).expected({i: leaf(weight) for i, weight in phases.weights.items()}, "")
        found = total(leaf(weight) * collected[i] for i, weight in phases.start.items())
    return (found + leaf(at_start)) / leaf(s) if integrate else found


def _has_long_root_sum(ratio: Ratio) -> bool:
    variable, factors = ratio.field.atoms.index(s), ratio.field.factors
    return len(ratio.field.atoms) > 1 and any(
        factors[pole].degrees()[variable] > 2
        and len(factors[pole]) > max(_LONG_POLYNOMIAL, 2 * factors[pole].degrees()[variable])
        for pole, _ in poles(ratio, variable)
    )


def _in_products(spec: Spec, phases: Phases, integrate: bool, at_start: Expr, taken: Sequence[str]) -> Formula | None:
    symbols = [sympy.Dummy(f"d_{i}") for i in range(len(phases.origins))]
    one_each = len(set(phases.origins)) == len(symbols)
    totals = {
        symbol: (f"Lambda_{spec.subscripts[phases.origins[i]] if one_each else i}", _exit_rate(phases, i))
        for i, symbol in enumerate(symbols)
    }
    try:
        term = transform_term(phases, integrate, at_start, symbols.__getitem__)
        return over_all_roots(ratio_of(term, _BUDGET / 20), totals, taken)
    except TooLarge:
        return None


def _with_named_rates(spec: Spec, phases: Phases, names: Names) -> tuple[Phases, list[tuple[Expr, Expr]]]:
    """A compound rate with a parameter of its own can take any value, so one symbol serves for it."""
    places = {
        rate: spec.pair(phases.origins[i], phases.origins[j])
        for i, row in enumerate(phases.rates)
        for j, rate in row.items()
    }
    others = [
        *places,
        *(part for leak in phases.leaks.values() for part in Add.make_args(leak)),
        *phases.weights.values(),
    ]
    uses = Counter(symbol for expr in set(others) for symbol in expr.free_symbols)
    named = {
        rate: names.symbol(f"lambda_{place}")
        for rate, place in places.items()
        if len(rate.free_symbols) > 1 and any(uses[symbol] == 1 for symbol in rate.free_symbols)
    }
    rates = [{j: named.get(rate, rate) for j, rate in row.items()} for row in phases.rates]
    return phases._replace(rates=rates), [(symbol, rate) for rate, symbol in named.items()]


def _shortest(spec: Spec, phases: Phases, integrate: bool, at_start: Expr, taken: Sequence[str]) -> Formula:
    try:
        ratio = in_factors(ratio_of(transform_term(phases, integrate, at_start), _BUDGET, also=[s]))
    except TooLarge:
        if formula := _in_products(spec, phases, integrate, at_start, taken):
            return formula
        raise
    formula = _in_products(spec, phases, integrate, at_start, taken) if _has_long_root_sum(ratio) else None
    if formula and formula.written_size < sum(len(ratio.field.factors[index]) for index in ratio.powers):
        return formula
    plain = invert(ratio, taken, spec.values)
    return formula if formula and formula.written_size < plain.written_size else plain


def closed_form(spec: Spec, phases: Phases, integrate: bool, at_start: Expr, taken: Sequence[str]) -> Formula:
    phases, steps = _with_named_rates(spec, phases, Names(taken)) if len(phases.rates) > 2 else (phases, [])
    formula = _shortest(spec, phases, integrate, at_start, [*taken, *(name.name for name, _ in steps)])
    return Formula((*steps, *formula.steps), formula.result).pruned()

"""A measure as straight-line assignments, which any language or spreadsheet can hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

from symsmp._expressions.symbols import natural_key
from symsmp._graph.changes import resolved_values
from symsmp._graph.spec import Spec
from symsmp._measures.measure import Measure
from symsmp._printing.equations import pairs_of

_OBSTACLES = {
    sympy.RootSum: "sums over the roots of a polynomial",
    sympy.Integral: "holds an integral",
    sympy.Sum: "holds a sum of variable length",
    AppliedUndef: "holds an unknown law",
    sympy.Derivative: "holds a derivative",
    sympy.meijerg: "holds a special function",
    sympy.DiracDelta: "is infinite at a fixed time",
}


CAUTION = "It checks no input, and can lose digits or fail where two rates coincide or terms cancel."


class Program(NamedTuple):
    """`inputs` holds t or s, then the parameters without a default value, then those with one."""

    spec: Spec
    title: str
    label: Expr
    inputs: Mapping[str, float | None]
    steps: list[tuple[Expr, Expr]]
    result: Expr
    # What a trial in floating point showed.
    remark: str = ""


def _dependent_parameters(spec: Spec, exprs: Iterable[Expr]) -> list[tuple[Expr, Expr]]:
    """Those whose values are written in other parameters. They are steps, so that they follow those others."""
    steps: dict[str, tuple[Expr, Expr]] = {}
    for symbol in sorted({symbol for expr in exprs for symbol in expr.free_symbols}, key=str):
        if (value := spec.values.get(symbol.name)) is not None and value.free_symbols:
            for name, inner in [*_dependent_parameters(spec, [value]), (symbol, value)]:
                steps.setdefault(name.name, (name, inner))
    return list(steps.values())


def program_of(measure: Measure, numbers: bool) -> Program:
    quantity = measure._quantity
    spec = quantity.spec
    if numbers or (not spec.symbols and measure._formula.result.has(sympy.RootSum)):
        pairs = [(quantity.name, measure._with_numbers(17))]
    else:
        pairs = pairs_of(measure.definitions)
    for kind, obstacle in _OBSTACLES.items():
        if any(value.has(kind) for _, value in pairs[::-1]):
            can_help = not numbers and (kind is sympy.RootSum or quantity.variable is None)
            fix = (
                "With the parameters' values put in it can: add --numbers, or numbers=True."
                if can_help
                else "Use evaluate()."
            )
            raise quantity.no_form(f"cannot be exported, because its formula {obstacle}", fix)
    pairs = [*_dependent_parameters(spec, [value for _, value in pairs]), *pairs]
    used = {symbol.name for _, value in pairs for symbol in value.free_symbols} - {name.name for name, _ in pairs[:-1]}
    values = {name: float(value) for name, value in resolved_values(spec).items() if value.is_number}
    names = sorted(
        used | {quantity.variable} if quantity.variable else used,
        key=lambda n: (n not in ("t", "s"), n in values, natural_key(n)),
    )
    return Program(
        spec, quantity.title, quantity.name, {name: values.get(name) for name in names}, pairs[:-1], pairs[-1][1]
    )

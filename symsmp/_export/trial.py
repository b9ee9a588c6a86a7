"""Runs an exported formula in floating point, to see whether it keeps its digits at the model's values."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

from symsmp._errors import AccuracyWarning, SymsmpError
from symsmp._export.code import PYTHON_GAMMA
from symsmp._export.program import Program
from symsmp._measures.horizon import horizon
from symsmp._measures.measure import Measure
from symsmp._printing.dialects import PYTHON, Writer

_TOLERANCE = 1e-6
_SHARES_OF_THE_HORIZON = (0.01, 0.1, 0.5, 1.0)


def _compiled(program: Program) -> Callable[..., float]:
    # Every name is made here, so the source holds nothing that a user wrote.
    names = {name: f"x{k}" for k, name in enumerate([*program.inputs, *(name.name for name, _ in program.steps)])}
    writer = Writer(PYTHON, names)
    lines = [f"def run({', '.join(names[name] for name in program.inputs)}):"]
    lines += [f"    {names[name.name]} = {writer.write(value)}" for name, value in program.steps]
    scope: dict[str, Any] = {"math": math}
    exec("\n".join([PYTHON_GAMMA, *lines, f"    return {writer.write(program.result)}"]), scope)
    return scope["run"]


def _error(run: Callable[..., float], inputs: list[Any], wanted: float) -> float:
    try:
        found = run(*inputs)
    except (ArithmeticError, ValueError):
        return math.inf
    if found == wanted or max(abs(found), abs(wanted)) < 1e-300:
        return 0.0
    return abs(found - wanted) / max(abs(wanted), abs(found)) if math.isfinite(found - wanted) else math.inf


def tried(program: Program, measure: Measure) -> Program:
    """The program, with a remark and a warning if it misses what `evaluate` gives."""
    if any(value is None for name, value in program.inputs.items() if name != "t"):
        return program
    quantity, run = measure._quantity, _compiled(program)
    try:
        points = (
            [{"t": share * end} for end in [horizon([quantity])] for share in _SHARES_OF_THE_HORIZON]
            if quantity.variable
            else [{}]
        )
        errors = [_error(run, list({**program.inputs, **at}.values()), float(measure.evaluate(at))) for at in points]
    except SymsmpError:
        return program
    if (worst := max(errors)) <= _TOLERANCE:
        return program
    where = "".join(f" and t = {time:.3g}" for time in points[errors.index(worst)].values())
    outcome = "fails" if math.isinf(worst) else f"has a relative error of {worst:.1g}"
    remark = f"In floating point, at the model's values{where}, it {outcome}."
    fix = "evaluate() has no such fault" + (
        ". --numbers, or numbers=True, may not either." if len(program.inputs) > 1 else "."
    )
    warnings.warn(f"the exported {program.title} is unsafe. {remark} {fix}", AccuracyWarning, stacklevel=4)
    return program._replace(remark=remark)

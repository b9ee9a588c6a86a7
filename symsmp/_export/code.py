"""Standalone Python and C."""

from __future__ import annotations

import keyword
from collections.abc import Sequence

from symsmp._export.program import CAUTION, Program
from symsmp._printing.dialects import PYTHON, C, Dialect, Writer, as_comment, identifiers

_TAKEN_IN_C = """auto bool case char const default do double enum extern false float goto inline int long register restrict
    short signed sizeof static struct switch true typedef union unsigned void volatile asm main linux unix errno
    INFINITY NAN HUGE_VAL HUGE MAXFLOAT isnan isinf"""
_FUNCTIONS = "math min max exp expm1 log sin cos erf erfc fabs sqrt pow tgamma lgamma fmin fmax incomplete_gamma"
_RESERVED = {*keyword.kwlist, *_TAKEN_IN_C.split(), *_FUNCTIONS.split()}

PYTHON_GAMMA = '''def incomplete_gamma(a, x, upper):
    """The lower or upper incomplete gamma function, by its series or its continued fraction."""
    if x <= 0:
        return math.gamma(a) if upper else 0.0
    if x < a + 1:
        term = part = 1 / a
        for k in range(1, 2000):
            term *= x / (a + k)
            part += term
    else:
        part = 0.0
        for k in range(500, 0, -1):
            part = k * (a - k) / (x + 2 * k + 1 - a + part)
        part = 1 / (x + 1 - a + part)
    part *= math.exp(a * math.log(x) - x)
    return part if (x >= a + 1) == bool(upper) else math.gamma(a) - part
'''
_C_GAMMA = """/* The lower or upper incomplete gamma function, by its series or its continued fraction. */
static double incomplete_gamma(double a, double x, int upper)
{
    double term = 1 / a, part = x < a + 1 ? term : 0;
    if (x <= 0) return upper ? tgamma(a) : 0;
    if (x < a + 1) {
        for (int k = 1; k < 2000; k++) part += term *= x / (a + k);
    } else {
        for (int k = 500; k > 0; k--) part = k * (a - k) / (x + 2 * k + 1 - a + part);
        part = 1 / (x + 1 - a + part);
    }
    part *= exp(a * log(x) - x);
    return (x >= a + 1) == upper ? part : tgamma(a) - part;
}
"""


def _parts(program: Program, dialect: Dialect) -> tuple[dict[str, str], list[tuple[str, str]], str]:
    names = identifiers([*program.inputs, *(name.name for name, _ in program.steps)], _RESERVED)
    writer = Writer(dialect, names)
    return (
        names,
        [(names[name.name], writer.write(value)) for name, value in program.steps],
        writer.write(program.result),
    )


def _heading(program: Program) -> str:
    return ". ".join(filter(None, [as_comment(program.spec.title), "Derived by symsmp."]))


def _about(program: Program) -> str:
    return f"The {as_comment(program.title)}. {program.remark}".strip()


def python_source(programs: Sequence[Program], function_names: Sequence[str]) -> str:
    functions = []
    for program, function in zip(programs, identifiers(function_names, _RESERVED).values()):
        names, steps, result = _parts(program, PYTHON)
        inputs = [names[name] + ("" if value is None else f"={value!r}") for name, value in program.inputs.items()]
        signature = (
            ", ".join(inputs) if len(", ".join(inputs)) < 70 else "\n" + "".join(f"    {each},\n" for each in inputs)
        )
        lines = [f"def {function}({signature}):", f'    """{_about(program)}"""']
        functions.append(
            "\n".join([*lines, *(f"    {name} = {value}" for name, value in steps), f"    return {result}", ""])
        )
    helpers = [PYTHON_GAMMA] if any("incomplete_gamma(" in function for function in functions) else []
    imports = "\nimport math\n" if any("math." in text for text in functions + helpers) else ""
    return "\n\n".join([f'"""{_heading(programs[0])}\n\n{CAUTION}\n"""\n{imports}', *helpers, *functions])


def c_source(programs: Sequence[Program], function_names: Sequence[str]) -> str:
    functions = []
    for program, function in zip(programs, identifiers(function_names, _RESERVED).values()):
        names, steps, result = _parts(program, C)
        defaults = [f"\n *   {names[name]} = {value!r}" for name, value in program.inputs.items() if value is not None]
        inputs = [f"double {names[name]}" for name in program.inputs] or ["void"]
        signature = ", ".join(inputs) if len(", ".join(inputs)) < 70 else "\n    " + ",\n    ".join(inputs)
        about = f"/* {_about(program)}" + (f" The model's values are:{''.join(defaults)}\n" if defaults else "") + " */"
        body = [*(f"    const double {name} = {value};" for name, value in steps), f"    return {result};"]
        functions.append("\n".join([about, f"double {function}({signature})", "{", *body, "}", ""]))
    helpers = [_C_GAMMA] if any("incomplete_gamma(" in function for function in functions) else []
    return "\n".join([f"/* {_heading(programs[0])}\n * {CAUTION} */\n#include <math.h>\n", *helpers, *functions])

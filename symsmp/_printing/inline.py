"""Text with mathematics in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from symsmp._printing import layout
from symsmp._printing.letters import latex_text
from symsmp._printing.numerals import numeral, telling_digits


class Math(NamedTuple):
    """Mathematics within a line."""

    latex: str
    text: str


# A str is always plain text, which each format escapes.
Inline = str | Math
Line = Sequence[Inline]


def math(expr: Any) -> Math:
    expr = sympy.Symbol(expr) if isinstance(expr, str) else expr
    return Math(layout.latex(expr), layout.text(expr))


def number(value: float, digits: int | None = None) -> Math:
    written = numeral(float(value), digits or telling_digits(float(value)))
    return Math(written.latex(), written.text())


def as_line(cell: Inline | Line) -> Line:
    return [cell] if isinstance(cell, (str, Math)) else cell


def plain(cell: Inline | Line) -> str:
    return "".join(part if isinstance(part, str) else part.text for part in as_line(cell))


def in_latex(cell: Inline | Line) -> str:
    return "".join(latex_text(part) if isinstance(part, str) else f"${part.latex}$" for part in as_line(cell))


def printable(text: str) -> str:
    """Users' text without control characters, which a terminal would obey and XML refuses."""
    return text if text.isprintable() else "".join(sign if sign.isprintable() else " " for sign in text)


def state_label(name: str) -> Inline:
    """s_3 for a state called s3; any other name stays text."""
    return math(name) if name.isascii() and name[0].isalpha() and name[1:].isdigit() else name

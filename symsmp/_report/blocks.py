"""The parts of a document, free of any output format."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from symsmp._printing import layout
from symsmp._printing.layout import Pair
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


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    parts: Line


@dataclass(frozen=True)
class Items:
    lines: Sequence[Line]


@dataclass(frozen=True)
class Display:
    """Equations that share one number."""

    pairs: Sequence[Pair]


@dataclass(frozen=True)
class Matrix:
    name: Math
    rows: Sequence[Sequence[sympy.Expr]]


@dataclass(frozen=True)
class Table:
    header: Sequence[Inline | Line]
    rows: Sequence[Sequence[Inline | Line]]


@dataclass(frozen=True)
class Figure:
    """`draw` puts the picture on matplotlib axes. `tikz`, if given, makes the same picture for LaTeX."""

    name: str
    caption: str
    draw: Callable[[Any], Any]
    size: tuple[float, float] = (6.2, 3.2)
    tikz: Callable[[], str] | None = None


Block = Heading | Paragraph | Items | Display | Matrix | Table | Figure


def say(*parts: Inline) -> Paragraph:
    return Paragraph(parts)


def as_line(cell: Inline | Line) -> Line:
    return [cell] if isinstance(cell, (str, Math)) else cell


def plain(cell: Inline | Line) -> str:
    return "".join(part if isinstance(part, str) else part.text for part in as_line(cell))

"""A workbook with input cells and live formulas."""

from __future__ import annotations

import contextlib
import io
import math
from collections.abc import Sequence
from typing import Any

import sympy

from symsmp._export.program import CAUTION, Program
from symsmp._graph.units import unit_of
from symsmp._numerics.points import MissingValue, Point
from symsmp._printing import layout
from symsmp._printing.dialects import SPREADSHEET, Writer
from symsmp._printing.inline import printable

_LONGEST_FORMULA = 8192


class _Sheet:
    def __init__(self, book: Any) -> None:
        self.sheet, self.row = book.add_worksheet("Model"), 0
        self.bold = book.add_format({"bold": True})
        self.input = book.add_format({"bg_color": "#FFF2CC", "border": 1, "border_color": "#BFBFBF"})
        self.sheet.set_column(0, 0, 18)
        self.sheet.set_column(1, 1, 22)
        self.sheet.set_column(2, 2, 60)

    def heading(self, text: str, gap: int = 1) -> None:
        self.sheet.write_string(self.row + gap, 0, printable(text), self.bold)
        self.row += gap + 1

    def line(self, name: Any, remark: str, style: Any = None) -> str:
        """Label a new row, and give the address of its value."""
        self.sheet.write_string(self.row, 0, layout.text(name), style)
        self.sheet.write_string(self.row, 2, printable(remark)[:250])
        self.row += 1
        return f"B{self.row}"


def _shown_value(point: Point, expr: sympy.Expr) -> Any:
    """For viewers that do not calculate."""
    with contextlib.suppress(MissingValue):
        if isinstance(value := point.number(expr), float) and math.isfinite(value):
            return value
    return ""


def workbook(programs: Sequence[Program]) -> bytes:
    import xlsxwriter

    data, spec = io.BytesIO(), programs[0].spec
    inputs = {
        name: 1.0 if name in ("t", "s") else value for program in programs for name, value in program.inputs.items()
    }
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = _Sheet(book)
        sheet.heading(spec.title or "Model", gap=0)
        sheet.sheet.write_string(1, 0, f"Derived by symsmp. {CAUTION}")
        sheet.heading("Inputs: change the yellow cells")
        cells = {}
        for name, value in inputs.items():
            cells[name] = sheet.line(sympy.Symbol(name), unit_of(spec, name))
            # An empty cell would count as 0, and give a wrong number instead of an error.
            sheet.sheet.write(cells[name], "enter a value" if value is None else value, sheet.input)
        for program in programs:
            sheet.heading(". ".join(filter(None, [program.title[0].upper() + program.title[1:], program.remark])))
            own = dict(cells)
            point = Point(
                {n: v for n, v in inputs.items() if v is not None}, {name.name: value for name, value in program.steps}
            )
            for name, value in [*program.steps, (program.label, program.result)]:
                if len(formula := "=" + Writer(SPREADSHEET, own).write(value)) > _LONGEST_FORMULA:
                    raise spec.refuse(
                        f"a step of the {program.title} is too long for a cell. Export it as Python or C."
                    )
                style = sheet.bold if name is program.label else None
                cell = sheet.line(name, layout.text(value), style)
                sheet.sheet.write_formula(cell, formula, style, _shown_value(point, value))
                own[getattr(name, "name", "")] = cell
    return data.getvalue()

"""Models kept in tables: a list of edges, or a matrix of rates."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from symsmp._errors import SymsmpError, listed, quoted
from symsmp._expressions.parser import is_name, to_expression
from symsmp._graph.reading import read_spec
from symsmp._graph.sources import matrix_transitions
from symsmp._graph.spec import Spec
from symsmp._tables.columns import Columns, cell_name, roles_in
from symsmp._tables.numerals import decimal_sign, with_point
from symsmp._tables.table import Dialect, Table, header_key, is_blank, read_table

_HEADINGS = {
    "from": "from fromstate statefrom source origin start z",
    "to": "to tostate stateto target destination end do",
    "rate": "rate intensity transitionrate failurerate lambda λ value weight intensywność",
    "mean": "mean meantime mttf mttr",
    "probability": "probability prob p",
    "time": "time law distribution",
    "after": "after",
    "action": "action",
}
_NEEDS = "A list of edges has the headings from, to and rate. A matrix has the states' names above its columns and before its rows."
_NOTHING = {"", "-", "–", "—", "−", ".", "*", "N/A", "n/a", "NA"}
_SUMS = ("sum", "rowsum", "suma")
_OF_THE_WAY_BACK = ("mu", "μ", "repairrate", "repair", "mttr", "mdt")
_SCALE = re.compile(
    r"(?i)(?<![\d.])10\s*(\^|\*\*|[⁻¹²³⁴-⁹]|[-−]\d(?![\d-]))|\de[-+]?\d|\bFITs?\b|per (million|thousand|10)"
)


def _is_edge_list(roles: dict[str, int]) -> bool:
    return {"from", "to"} <= roles.keys() and len(roles) > 2


def _cell(table: Table, row: int, cell: Any, decimal: str) -> Any:
    """A rate, checked here so that a fault names its row. None if the cell is empty."""
    if is_blank(cell) or (isinstance(cell, str) and cell.strip() in _NOTHING):
        return None
    try:
        return to_expression(
            re.sub(r"(?<=\d)\s*[xX]\s*(?=10[\^⁻⁺¹²³⁴-⁹])", "*", with_point(cell, decimal))
            if isinstance(cell, str)
            else cell
        )
    except SymsmpError as error:
        raise table.refuse(row, str(error)) from None


def _time_unit(table: Table, heading: str) -> str:
    """A heading may give the unit, but not a factor that the numbers would have to be multiplied by."""
    if found := re.search(r"[(\[](.*)[)\]]\s*$", heading):
        if unit := re.fullmatch(r"\s*(?:1?\s*/|per )\s*([^\W\d]+)\s*|([^\W\d]+)(?:⁻¹|\^?-1)", found[1]):
            return unit[1] or unit[2]
        if re.search(r"(?i)\d|%|fit|million|thousand", found[1]):
            raise table.refuse(
                None, f"the heading {quoted(heading)} scales its numbers. Write each rate in full, such as 2e-6."
            )
    return ""


def _require_no_scale(table: Table, cells: Iterable[Any]) -> None:
    for cell in (cell for cell in cells if isinstance(cell, str) and _SCALE.search(cell)):
        raise table.refuse(
            None, f"{quoted(cell)} seems to scale the numbers. Write each rate in full, such as 2e-6, and remove it."
        )


def _require_nothing_lost(columns: Columns) -> None:
    """Refuses the unused columns that would change the rates."""
    table = columns.table
    for position in columns.unused():
        heading = columns.headings[position]
        cells = {str(cell).strip() for cell in table.column(position) if not is_blank(cell)} - _NOTHING
        if not cells:
            continue
        if header_key(heading) in _OF_THE_WAY_BACK:
            raise table.refuse(None, f"the column {quoted(heading)} would be lost. Give each repair a row of its own.")
        if header_key(heading) in ("unit", "units"):
            _require_no_scale(table, cells)
            if len(cells) > 1 and any(re.search(r"(?i)/|per |-1|⁻¹|^(h|hours?|d|days?|y|years?)$", c) for c in cells):
                raise table.refuse(None, f"its rows have several units ({listed(sorted(cells))}). Convert them to one.")


def _case_matters(columns: Columns) -> bool:
    """Whether two spellings of one word are both entered and left, or are joined by a row. Otherwise one is a slip."""
    names, (sources, targets) = columns.names("from", "to", keep_case=True)
    whole = [names[k].casefold() for k in set(sources.tolist()) & set(targets.tolist())]
    return len(set(whole)) < len(whole) or any(
        i != j and names[i].casefold() == names[j].casefold() for i, j in zip(sources.tolist(), targets.tolist())
    )


def _edges(table: Table) -> tuple[dict[str, Any], list[int]]:
    columns = Columns(table, _HEADINGS, None, _is_edge_list, _NEEDS, ("rate", "mean", "probability"))
    _require_nothing_lost(columns)
    _require_no_scale(table, (cell for row in table.rows[: -len(columns) - 1][:40] for cell in row))
    names, ends = columns.names("from", "to", keep_case=_case_matters(columns))
    rows: list[dict[str, Any]] = [{"from": names[i], "to": names[j]} for i, j in zip(*(each.tolist() for each in ends))]
    for role in (role for role in columns.roles if role not in ("from", "to")):
        for number, (row, cell) in enumerate(zip(rows, columns.cells(role))):
            is_text = role in ("time", "after", "action")
            value: Any = (
                None
                if is_blank(cell)
                else str(cell).strip()
                if is_text
                else _cell(columns.table, number, cell, columns.decimal)
            )
            if value is not None and role == "mean" and "rate" in row:
                raise columns.table.refuse(
                    number, "it has both a rate and a mean time. Give each transition its own row."
                )
            if value is not None:
                row["rate" if role == "mean" else role] = 1 / value if role == "mean" else value
    for number, row in enumerate(rows):
        if not row.keys() & {"rate", "after", "time", "probability"}:
            raise columns.table.refuse(number, "it has no rate. Fill it in, or remove the row.")
    unit = max((_time_unit(table, columns.heading(role)) for role in ("rate", "mean") if role in columns), default="")
    return {"transitions": rows, "time_unit": unit}, columns.table.lines


def _trimmed(table: Table) -> list[list[Any]]:
    """The rows, without the columns that are empty throughout, and without a closing row or column of sums."""
    width = max(map(len, table.rows))
    rows = [[*row, *[""] * (width - len(row))] for row in table.rows]
    used = [k for k in range(width) if not all(is_blank(row[k]) for row in rows)]
    rows = [[row[k] for k in used] for row in rows]
    has_row = header_key(rows[-1][0]) in (*_SUMS, "total")
    last_heads = {header_key(row[-1]) for row in rows[:40]}
    # A column headed "total" may be an absorbing state, such as total failure. With a row too, it is a state.
    has_column = not last_heads.isdisjoint(_SUMS) or (has_row and "total" in last_heads)
    if has_row != has_column and len(rows) > 1 < len(used):
        return rows[:-1] if has_row else [row[:-1] for row in rows]
    return rows


def _named_matrix(rows: Sequence[Sequence[Any]]) -> tuple[int, list[str], list[list[Any]], str] | None:
    """Finds a row of names that come again, in any order, at the head of the rows below it."""
    for top, header in enumerate(rows[:40]):
        body = rows[top + 1 :]
        sides = [cell_name(row[0]) for row in body if not is_blank(row[0])]
        fold = str.casefold if len({side.casefold() for side in sides}) == len(sides) else str
        sides = list(map(fold, sides))
        # The corner cell may be missing, which shifts the names one place to the left.
        for first in (1, 0):
            names = [cell_name(cell) for cell in header[first : first + len(body)] if not is_blank(cell)]
            rest = header[first + len(body) :]
            if (
                len(set(sides)) == len(body) == len(names) > 1
                and sorted(sides) == sorted(map(fold, names))
                and all(map(is_blank, rest))
            ):
                order = [sides.index(fold(name)) for name in names]
                return top + 1, names, [[k, *body[k][1:]] for k in order], header_key(header[0]) * first
    return None


def _matrix(table: Table, transposed: bool) -> dict[str, Any]:
    rows = _trimmed(table)
    if named := _named_matrix(rows):
        top, names, body, corner = named
    else:
        top = next((k for k, row in enumerate(rows) if len(rows) - k <= len(row)), 0)
        names, body, corner = (
            [f"s{k}" for k in range(len(rows) - top)],
            [[k, *row] for k, row in enumerate(rows[top:])],
            "",
        )
        diagonal = [str(row[k + 1]).strip() for k, row in enumerate(body) if k + 1 < len(row)]
        if not len(names) == len(rows[0]) > 1 or not all(
            cell in {*_NOTHING, "0", "0.0", "0,0", "None"} or cell[0] in "-−" for cell in diagonal
        ):
            raise table.refuse(None, f"it is neither a list of edges nor a square matrix of rates. {_NEEDS}")
        above = [cell_name(cell) for cell in rows[top - 1] if not is_blank(cell)] if top else []
        names = above if len(set(above)) == len(names) else names
        # Otherwise a column of names would pass for rates in symbols.
        sides = [cell_name(row[0]) for row in rows[top:] if not is_blank(row[0])]
        headings = {cell_name(cell) for row in rows[: top + 1] for cell in row[1:] if not is_blank(cell)}
        if len([side for side in sides if is_name(side) and side in headings]) > 1:
            raise table.refuse(
                None, f"its rows and columns name different states, or a row stands among them. {_NEEDS}"
            )
    _require_no_scale(table, (cell for row in rows[:top] for cell in row if cell not in names))
    if corner == "tofrom" and not transposed:
        raise table.refuse(
            top - 1,
            "the matrix looks transposed, as its corner reads to, from. If each column holds the rates out of a "
            "state, add --transposed (transposed=True).",
        )
    for row in (row for row in body if not all(map(is_blank, row[len(names) + 1 :]))):
        raise table.refuse(top + row[0], f"it has more than the {len(names)} rates that there are states for.")
    decimal = decimal_sign(table, list(zip(*(row[bool(named) :] for row in rows[top:]))), top)
    rates = [
        [_cell(table, top + number, cell, decimal) or 0 for cell in [*cells, *[""] * len(names)][: len(names)]]
        for number, *cells in body
    ]
    return {
        "transitions": matrix_transitions(list(zip(*rates)) if transposed else rates, names, table.source),
        "states": names,
    }


def read_tabular(source: str, dialect: Dialect, transposed: bool) -> Spec:
    table = read_table(source, dialect)
    is_list = table.find(lambda row: _is_edge_list(roles_in(row, _HEADINGS, {}) or {})) is not None
    document, rows = _edges(table) if is_list else (_matrix(table, transposed), [])
    return read_spec({"title": Path(source).name, **document}, source, rows)

"""Names in PRISM expressions: constants and formulas are put in, and what is left are variables and labels."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symsmp._errors import SymsmpError, quoted, suggestion
from symsmp._prism.syntax import MOST_DEPTH, Node, node, parse_prism
from symsmp._prism.values import ARITIES, Exact, InArrays


class Scope:
    """As in PRISM, a formula is put in before a module's names are changed, and a constant after."""

    def __init__(
        self,
        constants: Mapping[str, Node],
        formulas: Mapping[str, Node],
        variables: Collection[str],
        renames: Mapping[str, str] | None = None,
    ) -> None:
        self.constants, self.formulas, self.variables, self.renames = constants, formulas, variables, renames or {}
        self._plain = Scope(constants, formulas, variables) if renames else self
        self._known: dict[str, Node] = {}
        self._open: list[str] = []

    def renamed(self, name: str) -> str:
        return self.renames.get(name, name)

    def _definition(self, name: str, written: Node, line: int) -> Node:
        if name not in self._known:
            if name in self._open or len(self._open) > MOST_DEPTH // 2:
                raise SymsmpError(f"line {line}: {name} is defined in terms of itself, or through too long a chain.")
            self._open.append(name)
            self._known[name] = self.resolve(written)
            self._open.pop()
        found = self._known[name]
        return found._replace(line=line) if found.operator == "value" else found

    def _name(self, name: str, line: int) -> Node:
        if name in self.formulas:
            return self._definition(name, self.formulas[name], line)
        name = self.renamed(name)
        if name in self.constants or name in self.formulas:
            return self._plain._definition(
                name, self.formulas[name] if name in self.formulas else self.constants[name], line
            )
        if name not in self.variables:
            raise SymsmpError(
                f"line {line}: {quoted(name)} is not declared. "
                f"{suggestion(name, [*self.variables, *self.constants, *self.formulas])}"
            )
        return node("name", content=name, line=line)

    def resolve(self, expr: Node) -> Node:
        if expr.operator == "name":
            return self._name(expr.content, expr.line)
        if expr.operator == "label" and f'"{expr.content}"' not in self.variables:
            labels = [name.strip('"') for name in self.variables if name.startswith('"')]
            raise SymsmpError(
                f"line {expr.line}: there is no label {quoted(expr.content)} here. {suggestion(expr.content, labels)}"
            )
        if (
            expr.operator == "call"
            and not (least := ARITIES.get(expr.content, (1, 0)))[0] <= len(expr.operands) <= least[1]
        ):
            raise SymsmpError(
                f"line {expr.line}: {quoted(expr.content)} with {len(expr.operands)} argument(s) is not supported. "
                f"The functions are {', '.join(ARITIES)}."
            )
        if not expr.operands:
            return expr
        found = node(expr.operator, *map(self.resolve, expr.operands), content=expr.content, line=expr.line)
        if all(operand.operator == "value" for operand in found.operands):
            try:
                return node("value", content=Exact({})(found), line=expr.line)
            except SymsmpError:
                # It may stand in a branch that is never taken.
                pass
        return found


def names_in(expr: Node, kind: str = "name") -> list[str]:
    """The variables that the expression holds; or, with the kind "label", its labels."""
    found, seen, pending = set(), set(), [expr]
    while pending:
        if id(each := pending.pop()) not in seen:
            seen.add(id(each))
            pending += each.operands
            found |= {each.content} if each.operator == kind else set()
    return sorted(found)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The value of each variable, and of each "label" under its name in quotes, in every state."""

    columns: Mapping[str, np.ndarray]
    constants: Mapping[str, Node] = field(default_factory=dict)
    formulas: Mapping[str, Node] = field(default_factory=dict)
    labels: Mapping[str, Node] = field(default_factory=dict)

    def holds(self, expr: Node) -> np.ndarray:
        """Labels are worked out only when they are asked for, as one may hold a constant that has no value."""
        columns: dict[str, Any] = {
            name: each if each.dtype == bool else each.astype(float) for name, each in self.columns.items()
        }
        scope = Scope(self.constants, self.formulas, [*columns, *(f'"{name}"' for name in self.labels)])
        resolved = scope.resolve(expr)
        with np.errstate(all="ignore"):
            for each in names_in(resolved, "label"):
                if each in self.labels and f'"{each}"' not in columns:
                    columns[f'"{each}"'] = InArrays(columns).truth(
                        Scope(self.constants, self.formulas, self.columns).resolve(self.labels[each])
                    )
            return np.broadcast_to(InArrays(columns).truth(resolved), len(next(iter(self.columns.values()))))

    def has_label(self, name: str) -> bool:
        return name in self.labels or f'"{name}"' in self.columns

    def select(self, condition: str) -> list[int]:
        try:
            return np.flatnonzero(self.holds(parse_prism(condition, "expr"))).tolist()  # type: ignore[no-any-return]
        except SymsmpError as error:
            message = str(error)
            raise SymsmpError(
                f"the condition {quoted(condition)}: {message[8:]}"
                if message.startswith(("line 1: ", "line 0: "))
                else message
            ) from None

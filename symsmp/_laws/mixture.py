"""A law drawn from several others with given weights."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy
from sympy import Expr

from symsmp._expressions.source import source_text
from symsmp._laws.law import Law, Requirement


@dataclass(frozen=True)
class Mixture(Law):
    """Holds its parts only. Rows split a mixture into them, and add up the results."""

    components: tuple[tuple[Expr, Law], ...] = ()

    name = "mixture"
    forms = ()

    def parts(self) -> list[tuple[Expr, Law]]:
        return [(weight * share, part) for weight, law in self.components for share, part in law.parts()]

    def expressions(self) -> list[Expr]:
        return [expr for weight, law in self.components for expr in (weight, *law.expressions())]

    def mapped(self, change: Callable[[Expr], Expr]) -> Law:
        return Mixture((), tuple((change(weight), law.mapped(change)) for weight, law in self.components))

    def source(self) -> str:
        return f"mixture({', '.join(f'{source_text(weight)}: {law.source()}' for weight, law in self.components)})"

    def requirements(self) -> Iterator[Requirement]:
        yield "the weights of the mixture", sympy.Add(*(weight for weight, _ in self.components)), "one"
        for weight, law in self.components:
            yield "a weight of the mixture", weight, "non-negative"
            yield from law.requirements()

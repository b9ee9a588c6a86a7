"""The derivation document: which sections it has, and in what order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from symsmp._errors import SymsmpError, quoted, suggestion
from symsmp._measures.evaluation import Inputs, check_point
from symsmp._model import Model
from symsmp._report import closed_forms, results, semi_markov, structure
from symsmp._report.blocks import Block, Heading, Items
from symsmp._report.context import Context

SECTIONS: dict[str, Callable[[Context], Iterator[Block]]] = {
    "states": structure.states,
    "assumptions": structure.assumptions,
    "equations": structure.equation_systems,
    "sojourns": semi_markov.sojourns,
    "renewal": semi_markov.renewal,
    "limit": closed_forms.limit,
    "measures": closed_forms.measures,
    "rewards": closed_forms.rewards,
    "transient": closed_forms.in_time,
    "values": results.values,
    "results": results.results,
    "sensitivity": results.sensitivity,
    "markov": semi_markov.stand_in,
}


def derivation_blocks(model: Model, sections: Iterable[str] | None = None) -> list[Block]:
    chosen = list(SECTIONS if sections is None else [sections] if isinstance(sections, str) else sections)
    if unknown := [name for name in chosen if name not in SECTIONS]:
        raise SymsmpError(f"there is no section {quoted(unknown[0])}. {suggestion(unknown[0], SECTIONS)}")
    context = Context(model)
    check_point(model._spec, Inputs(model._spec, None).point())
    blocks = [block for name, section in SECTIONS.items() if name in chosen for block in section(context)]
    if context.left_out:
        blocks += [Heading("Left out"), Items([[line] for line in dict.fromkeys(context.left_out)])]
    return blocks

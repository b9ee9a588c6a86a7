"""symsmp derive"""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from symsmp._cli.output import emit
from symsmp._cli.selection import model_of
from symsmp._errors import refusal
from symsmp._report import terminal, tex
from symsmp._report.derivation import derivation_blocks


def run(arguments: Namespace) -> None:
    model = model_of(arguments)
    renderers = {".txt": terminal.render, ".tex": tex.render}
    if (suffix := Path(arguments.output or "a.txt").suffix.lower()) not in renderers:
        raise refusal(arguments.output, [f"end the name with one of {', '.join(renderers)}."])
    emit(arguments, renderers[suffix](model.title or "Derivation", derivation_blocks(model)))  # type: ignore[operator]

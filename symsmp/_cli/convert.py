"""symsmp convert"""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from symsmp._cli.output import chosen_format, emit
from symsmp._cli.selection import model_of
from symsmp._errors import refusal
from symsmp._graph.writing import to_toml
from symsmp._prism.writing import to_prism

_EXTENSIONS = {".toml": "toml", ".prism": "prism", ".sm": "prism"}


def run(arguments: Namespace) -> None:
    if arguments.output and not arguments.format and Path(arguments.output).suffix.lower() not in _EXTENSIONS:
        raise refusal(arguments.output, [f"end the name with {', '.join(_EXTENSIONS)}, or give --format."])
    write = to_toml if chosen_format(arguments, "toml", _EXTENSIONS) == "toml" else to_prism
    spec = model_of(arguments)._spec
    emit(arguments, write(spec))
    if spec.space is not None:
        print(
            "note: the result lists states, so --where no longer knows the source's variables and labels.",
            file=sys.stderr,
        )

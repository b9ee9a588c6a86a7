"""symsmp check"""

from __future__ import annotations

from argparse import Namespace

from symsmp._cli.selection import model_of
from symsmp._report import terminal
from symsmp._report.checkup import checkup


def run(arguments: Namespace) -> None:
    model = model_of(arguments)
    print(terminal.render(model.title or arguments.model, checkup(model)), end="")

"""The fenced examples of the manual."""

import contextlib
import io
import re
import shlex
from pathlib import Path

from symsmp._cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def commands(block):
    """Each command, and the output printed under it."""
    return [part.partition("\n")[::2] for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]]


def output_of(command):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(shlex.split(command)[1:]) == 0, command
    return output.getvalue()

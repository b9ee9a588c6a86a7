"""Where a command's result goes."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

from symsmp._errors import refusal
from symsmp._files import write_whole


def note(message: str) -> None:
    print(message, file=sys.stderr)


def target(arguments: Namespace, flag: str = "output") -> str | None:
    """The output file, after making sure that it is not an input."""
    output = getattr(arguments, flag)
    for name in ("model", "log"):
        source = getattr(arguments, name, None)
        if (
            output
            and isinstance(source, str)
            and Path(source).is_file()
            and Path(output).is_file()
            and Path(output).samefile(source)
        ):
            raise refusal(output, ["it is the input, and would be lost. Choose another name for the output."])
    return output  # type: ignore[no-any-return]


def chosen_format(arguments: Namespace, default: str, by_extension: Mapping[str, str]) -> str:
    return arguments.format or by_extension.get(Path(arguments.output or "").suffix.lower(), default)


def emit(arguments: Namespace, content: str | bytes) -> None:
    if output := target(arguments):
        write_whole(output, content)
        note(f"wrote {output}")
    elif isinstance(content, str):
        sys.stdout.write(content)
    else:
        raise refusal("", ["this format is not text. Name a file for it with -o."])

"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import csv
import io
import os
import uuid
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from symsmp._decoding import decode
from symsmp._errors import SymsmpError, quoted, refusal

PathLike = str | os.PathLike[str]
MEGABYTE = 2**20


def as_path(path: object) -> Path:
    if not isinstance(path, (str, os.PathLike)) or "\0" in os.fspath(path):
        raise SymsmpError(f"{quoted(path)} is not the path of a file.")
    return Path(path)


def read_bytes(path: PathLike, most_megabytes: int) -> bytes:
    try:
        with as_path(path).open("rb") as file:
            data = file.read(most_megabytes * MEGABYTE + 1)
    except OSError as error:
        raise refusal(str(path), [f"cannot read it: {error.strerror}. Check the path."]) from None
    if len(data) > most_megabytes * MEGABYTE:
        raise refusal(str(path), [f"it is over the limit of {most_megabytes} MB for this kind of file."])
    return data


def read_text(path: PathLike, most_megabytes: int, encoding: str | None = None) -> str:
    return decode(read_bytes(path, most_megabytes), str(path), encoding)


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file as it was."""
    target = Path(os.path.realpath(as_path(path)))
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if target.is_char_device() or target.is_fifo():
            target.write_bytes(data)
            return
        try:
            draft.write_bytes(data)
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise refusal(str(path), [f"cannot write it: {error.strerror}. Choose another path."]) from None


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    cells = (
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in chain([header], rows)
    )
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()

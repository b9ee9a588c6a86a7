"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import csv
import io
import os
import uuid
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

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


def decode(data: bytes, source: str) -> str:
    """Follow a byte-order mark; else UTF-16 if every other byte is zero; else UTF-8."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise refusal(
            source, [f"line {line} is not valid {encoding.removesuffix('-sig').upper()}. Save the file as UTF-8."]
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, most_megabytes: int) -> str:
    return decode(read_bytes(path, most_megabytes), str(path))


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

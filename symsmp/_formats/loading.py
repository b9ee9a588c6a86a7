"""Opening a model, by the kind of its file."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from symsmp._decisions.diagnosis import Diagnosis
from symsmp._errors import refusal, suggestion
from symsmp._files import PathLike, as_path, read_text
from symsmp._formats.diagnoses import diagnosis_of, lone_diagnosis
from symsmp._formats.examples import example_names, example_text
from symsmp._graph.changes import substituted
from symsmp._graph.reading import read_spec
from symsmp._model import Model

MOST_MODEL_MEGABYTES = 100


class _TypedDecimal(str):
    """A decimal exactly as it stands in the file, before a float could round it."""

    def __repr__(self) -> str:
        return str(self)


def toml_document(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=_typed)
    except RecursionError:
        raise refusal(source, ["its brackets are nested too deeply to be a model file."]) from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = f"\n    {text.split(chr(10))[int(place[1]) - 1].strip()[:160]}" if place else ""
        raise refusal(
            source,
            [
                f"it is not valid TOML: {str(error)[:200]}. Look for a missing comma, quote or bracket; "
                f"expressions and names with spaces or accents need quotes.{line}"
            ],
        ) from None


def _typed(text: str) -> Any:
    return float(text) if text.lstrip("+-") in ("inf", "nan") else _TypedDecimal(text.replace("_", ""))


def _document(path: PathLike) -> dict[str, Any]:
    file, source = as_path(path), str(path)
    if file.suffix or file.is_file():
        return toml_document(read_text(file, MOST_MODEL_MEGABYTES), source)
    if source not in example_names():
        raise refusal(source, [f"it is neither a file nor a bundled model. {suggestion(source, example_names())}"])
    return toml_document(example_text(source), source)


def load(path: PathLike, constants: Mapping[str, Any] | None = None) -> Model:
    """Read a model file, or a bundled model by its name. `constants` replaces parameters for good.

    >>> load("piston").states
    ('s0', 's1', 's2', 's3', 's4', 's5')
    """
    spec = read_spec(_document(path), str(path))
    return Model._of(substituted(spec, constants) if constants else spec)


def diagnosis_alone(path: PathLike, values: Mapping[str, Any]) -> Diagnosis | None:
    """The diagnosis of a file that holds no model."""
    document = _document(path) if as_path(path).suffix.lower() == ".toml" else {}
    return (
        lone_diagnosis(document, str(path), values)
        if "diagnosis" in document and "transitions" not in document
        else None
    )


def load_diagnosis(path: PathLike) -> Diagnosis:
    """Read the [diagnosis] table of a file. If the file also holds a model, the prior may come from it."""
    return diagnosis_alone(path, {}) or diagnosis_of(load(path))

"""The models that ship with the package."""

from __future__ import annotations

from pathlib import Path

from symsmp._errors import SymsmpError, quoted, suggestion

_FOLDER = Path(__file__).parent.parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_text(name: str) -> str:
    if name not in example_names():
        raise SymsmpError(f"there is no bundled model {quoted(name)}. {suggestion(name, example_names())}")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")

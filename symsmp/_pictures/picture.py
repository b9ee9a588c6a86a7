"""What every picture can do, and its files."""

from __future__ import annotations

import io
import warnings
from typing import Any, Protocol

from symsmp._printing.inline import Inline, Line, as_line, printable

IMAGE_FORMATS = ("svg", "png", "pdf")
_STYLE: Any = {
    "font.size": 10,
    "svg.hashsalt": "symsmp",
    "pdf.fonttype": 42,
    "mathtext.fontset": "cm",
    "text.usetex": False,
}


class Picture(Protocol):
    @property
    def size(self) -> tuple[float, float]:
        """In inches."""

    def draw(self, axes: Any) -> None: ...

    def tikz(self) -> str: ...


def for_matplotlib(label: Inline | Line) -> str:
    """Users' text stays text, and mathematics that matplotlib cannot set falls back to Unicode."""
    from matplotlib.mathtext import MathTextParser

    parts = []
    for part in as_line(label):
        if not isinstance(part, str):
            try:
                MathTextParser("path").parse(f"${part.latex}$")
                parts.append(f"${part.latex}$")
                continue
            except ValueError:
                part = part.text
        parts.append(printable(part).replace("$", r"\$"))
    return "".join(parts)


def on_axes(picture: Picture, axes: Any = None) -> Any:
    """Draw on the given axes, or in a new pyplot figure."""
    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.subplots(figsize=picture.size, layout="constrained")[1]
    picture.draw(axes)
    return axes


def image(picture: Picture, kind: str) -> bytes:
    """The bytes of a file, made without pyplot, so that no window or global state is involved."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=picture.size, layout="constrained")
        picture.draw(figure.subplots())
        data = io.BytesIO()
        metadata = {
            "svg": {"Date": None, "Creator": None, "Type": None},
            "pdf": {"CreationDate": None},
            "png": {"Software": None},
        }[kind]
        figure.savefig(data, format=kind, dpi=150, metadata=metadata)
    return data.getvalue()

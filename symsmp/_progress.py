"""Progress of long work, on stderr. It shows only on a terminal, and only after a second."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TypeVar

_Item = TypeVar("_Item")


def progress(items: Iterable[_Item], what: str, unit: str) -> Iterable[_Item]:
    if not (sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules)):
        return items
    from tqdm import tqdm

    return tqdm(items, desc=what, unit=f" {unit}", delay=1, leave=False)  # type: ignore[no-any-return]

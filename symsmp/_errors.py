"""Refusals and warnings."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence

_MOST_FAULTS_SHOWN = 30


class SymsmpError(Exception):
    """A refusal. The message names the place, the rule and the fix."""


class NoClosedForm(SymsmpError):
    """No formula exists, or it is too large to build. The message says why, and what is available instead."""


class AccuracyWarning(UserWarning):
    """A number was returned although its estimated error is above the stated tolerance."""


def refusal(source: str, faults: Sequence[str]) -> SymsmpError:
    """One error that reports all the faults of one input."""
    prefix = f"{source}: " if source else ""
    faults = list(dict.fromkeys(faults))
    if len(faults) == 1:
        return SymsmpError(prefix + faults[0])
    lines = [f"  - {fault}" for fault in faults[:_MOST_FAULTS_SHOWN]]
    if len(faults) > _MOST_FAULTS_SHOWN:
        lines.append(f"  ... and {len(faults) - _MOST_FAULTS_SHOWN} more")
    return SymsmpError("\n".join([f"{prefix}{len(faults)} faults:", *lines]))


def quoted(value: object, most: int = 60) -> str:
    """A user's value for a message, short and free of control characters."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a very large number"
    text = repr(value)
    return text if len(text) <= most else text[: most - 3] + "..."


def listed(names: Iterable[object], most: int = 12) -> str:
    items = [str(name) for name in names]
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown}, ... ({len(items)} in all)"


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The fix for a name that is not known: the nearest choice, or else the list of them."""
    names = list(choices)
    by_lower = {name.lower(): name for name in names[:5000]}
    if close := difflib.get_close_matches(str(word)[:100].lower(), by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]!r}?"
    return f"Choose from: {listed(names, 20)}." if names else "There are none to choose from."

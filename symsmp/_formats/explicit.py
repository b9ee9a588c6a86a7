"""Chains listed state by state: Storm's DRN, and PRISM's .tra with its .lab, .sta, .srew and .trew."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from symsmp._errors import SymsmpError, quoted, refusal
from symsmp._expressions.parser import parse
from symsmp._expressions.symbols import RESERVED
from symsmp._files import read_text
from symsmp._graph.changes import checked
from symsmp._graph.spec import DEFAULT_REWARD, Reward, Spec, Transition
from symsmp._laws.families import Exponential
from symsmp._laws.law import Law
from symsmp._prism.exploring import too_many_states
from symsmp._prism.scope import StateSpace

MOST_MEGABYTES = 300
_STATE = re.compile(r"state\s+(\d+)\s*(?:!(?:\S+))?\s*(?:\[(.*?)\])?(.*)")
_ACTION = re.compile(r"action\s+\S+\s*(?:\[(.*)\])?")


class _Listing:
    """Collects a chain from lines of text, and knows which line it is at."""

    def __init__(self, source: str, limit: int) -> None:
        self.source, self.limit, self.size = source, limit, 0
        self.file, self.line, self.unstripped = source, 0, ""
        self.transitions: list[Transition] = []
        self.rewards: list[Reward] = []
        self.labels: dict[str, list[int]] = {}
        self.variables: dict[str, np.ndarray] = {}
        self.placeholders: dict[str, str] = {}
        self._laws: dict[str, Law] = {}

    def lines(self, path: Any) -> Iterator[str]:
        self.file = str(path)
        for self.line, text in enumerate(read_text(path, MOST_MEGABYTES).split("\n"), 1):
            if text.strip():
                self.unstripped = text.rstrip("\r")
                yield text.strip()

    def resize(self, text: str) -> None:
        self.size = int(text)
        if self.size > self.limit:
            raise too_many_states(self.limit)

    def state(self, text: str) -> int:
        if not 0 <= (state := int(text)) < self.size:
            raise SymsmpError(f"there is no state {state}: the file declares {self.size}, counted from 0.")
        return state

    def amount(self, text: str) -> Expr:
        found = parse(self.placeholders.get(text.strip(), text.strip()))
        return (
            found.xreplace({sympy.Symbol(name): sympy.Symbol(f"{name}_") for name in RESERVED})
            if found.free_symbols
            else found
        )

    def add(self, source: int, target: str, rate: str) -> None:
        if rate not in self._laws:
            self._laws[rate] = Exponential.of(rate=self.amount(rate))
        self.transitions.append(Transition(source, self.state(target), self._laws[rate]))

    def spec(self) -> Spec:
        starts = self.labels.get("init", [0])
        if not self.size or len(starts) != 1:
            raise refusal(
                self.source,
                [f"it has {self.size} states, {len(starts)} of them initial; exactly one start is supported."],
            )
        columns = self.variables | {
            f'"{name}"': np.isin(np.arange(self.size), states)
            for name, states in ({"init": starts} | self.labels).items()
        }
        up = tuple(sorted(self.labels["up"])) if "up" in self.labels else None
        spec = Spec(
            tuple(f"s{i}" for i in range(self.size)),
            tuple(self.transitions),
            {starts[0]: sympy.S.One},
            up,
            tuple(self.rewards),
            title=Path(self.source).name,
            source=self.source,
        )
        return replace(checked(spec), space=StateSpace(columns))


def _drn(listing: _Listing) -> None:
    section, names, state, seen, lumps = "", [DEFAULT_REWARD], -1, 0, []
    for text in listing.lines(listing.source):
        if text.startswith("//") or (section == "@model" and text.startswith("[")):
            continue
        if text.startswith("@"):
            section, _, kind = (part.strip() for part in text.partition(":"))
            if section == "@type" and kind.upper() != "CTMC":
                raise SymsmpError(f"the type {quoted(kind)} is not supported: only CTMC is.")
        elif section == "@reward_models":
            # Storm ends each name with a space, and a structure without a name shows only by its space.
            names = [name or DEFAULT_REWARD for name in listing.unstripped.removesuffix(" ").split(" ")]
        elif section == "@nr_states":
            listing.resize(text)
        elif section == "@placeholders":
            name, value = text.split(":", 1)
            listing.placeholders[name.strip()] = value
        elif section == "@model" and (found := _STATE.fullmatch(text)):
            state, seen = listing.state(found[1]), seen + 1
            amounts = zip(names, map(listing.amount, found[2].split(","))) if found[2] else []
            listing.rewards += [Reward(name, state, amount) for name, amount in amounts if amount != 0 or seen == 1]
            for label in re.findall(r'"[^"]*"|\S+', found[3]):
                listing.labels.setdefault(label.strip('"'), []).append(state)
        elif section == "@model" and (found := _ACTION.fullmatch(text)):
            lumps = (
                [pair for pair in zip(names, map(listing.amount, found[1].split(","))) if pair[1] != 0]
                if found[1]
                else []
            )
        elif section == "@model":
            target, rate = text.split(":", 1)
            listing.add(listing.state(str(state)), target, rate)
            listing.rewards += [Reward(name, state, lump, True, int(target)) for name, lump in lumps]
    if seen != listing.size:
        raise SymsmpError(f"the file declares {listing.size} states, but lists {seen}. It may be cut short.")


def _transitions(listing: _Listing) -> None:
    declared, has_header = None, False
    for text in listing.lines(listing.source):
        if (kind := re.search(r"(?i)\b(dtmc|mdp|ctmc)\b", text)) and not text[0].isdigit():
            if kind[1].lower() != "ctmc":
                raise SymsmpError(f"a {kind[1]} is not supported: only a ctmc is.")
            has_header = has_header or text[0] != "#"
        elif not text.startswith("#"):
            words = text.split()
            if not has_header:
                if len(words) != 2:
                    raise SymsmpError(
                        "a ctmc begins with two numbers, of states and of transitions. Other kinds are not supported."
                    )
                listing.resize(words[0])
                declared, has_header = int(words[1]), True
                continue
            if declared is None:
                listing.resize(str(max(listing.size, int(words[0]) + 1, int(words[1]) + 1)))
            listing.add(listing.state(words[0]), words[1], words[2])
    if declared not in (None, len(listing.transitions)):
        raise SymsmpError(
            f"the file declares {declared} transitions, but lists {len(listing.transitions)}. It may be cut short."
        )


def _labels(listing: _Listing, lines: list[str] | Iterator[str]) -> None:
    names: dict[str, str] = {}
    for text in lines:
        if declared := re.findall(r'(\d+)="([^"]*)"', text):
            names |= dict(declared)
            listing.labels |= {name: [] for _, name in declared if name != "init"}
        elif text[0].isdigit():
            state, *own = text.replace(":", " ").split()
            for word in own:
                listing.labels.setdefault(names.get(word, word), []).append(listing.state(state))


def _variables(listing: _Listing, lines: Iterator[str]) -> None:
    names, rows = next(lines, "").strip("()").split(","), {}
    for text in lines:
        state, values = text.split(":")
        rows[listing.state(state)] = [
            word == "true" if word in ("true", "false") else int(word) for word in values.strip("() ").split(",")
        ]
    listing.variables = {
        name.strip(): np.array([rows[state][k] for state in range(listing.size)]) for k, name in enumerate(names)
    }


def _rewards(listing: _Listing, lines: Iterator[str]) -> None:
    next(lines, None)
    for text in lines:
        *states, amount = text.split()
        source, *target = map(listing.state, states)
        listing.rewards.append(
            Reward(DEFAULT_REWARD, source, listing.amount(amount), bool(target), target[0] if target else None)
        )


def _tra(listing: _Listing) -> None:
    _transitions(listing)
    path = Path(listing.source)
    for suffix, read in ((".lab", _labels), (".sta", _variables), (".srew", _rewards), (".trew", _rewards)):
        if (
            beside := next(
                (p for p in (path.with_suffix(suffix), path.with_suffix(suffix.upper())) if p.is_file()), None
            )
        ) is not None:
            read(listing, (text for text in listing.lines(beside) if not text.startswith("#")))


def read_explicit(source: str, limit: int) -> Spec:
    listing = _Listing(source, limit)
    try:
        (_drn if source.lower().endswith(".drn") else _tra)(listing)
    except SymsmpError as error:
        raise refusal(listing.file, [f"line {listing.line}: {error}"]) if listing.line else error from None
    except (ValueError, IndexError, KeyError, OverflowError):
        raise refusal(
            listing.file, [f"line {listing.line} does not have the form of its section. Export the file again."]
        ) from None
    return listing.spec()

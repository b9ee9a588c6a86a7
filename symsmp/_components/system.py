"""The state graph of a system of components. Identical copies are lumped: a state counts the failed ones of each kind."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr

from symsmp._components.diagram import Block, parse_diagram
from symsmp._errors import quoted, refusal, suggestion
from symsmp._expressions.parser import is_name
from symsmp._graph.checking import Checker
from symsmp._graph.reading import check_format, read_spec
from symsmp._graph.spec import Spec
from symsmp._laws.catalogue import LAWS, parse_law
from symsmp._laws.families import Exponential
from symsmp._laws.law import Law
from symsmp._prism.exploring import MOST_STATES, too_many_states
from symsmp._prism.scope import StateSpace

_COMPONENT_KEYS = ("count", "failure", "repair", "active", "standby", "common_cause", "priority", "crew")
_SYSTEM_KEYS = ("structure", "crews", "stop_when_down", "common_cause")
Failed = tuple[int, ...]


class _Component(NamedTuple):
    name: str
    copies: int
    active: int
    priority: int
    crew: str
    laws: Mapping[str, Law]


class _Clock(NamedTuple):
    what: str
    law: Law
    copies: int
    result: Failed


class _System(Checker):
    def __init__(self, document: Mapping[str, Any], source: str) -> None:
        super().__init__(source)
        keys = self.table("system", document.get("system", {}), _SYSTEM_KEYS)
        crews = keys.get("crews")
        self.crews = {
            str(name): self.whole("system, crews", size, 0)
            for name, size in (crews if isinstance(crews, Mapping) else {} if crews is None else {"": crews}).items()
        }
        self.components = [
            self.component(str(name), table) for name, table in self.table("components", document["components"]).items()
        ]
        if not self.components:
            self.fault(
                "components", 'there are none. Add one, as in pump = { count = 3, failure = "lambda", repair = "mu" }.'
            )
        self.finish()
        counts = {each.name: each.copies for each in self.components}
        text = self.text("system, structure", keys.get("structure", f"series({', '.join(counts)})"))
        self.diagram = self.attempt("system, structure", lambda: parse_diagram(text, counts)) or Block(0, tuple(counts))
        for name in counts.keys() - set(self.diagram.names()):
            self.fault("system, structure", f"it leaves out {name}. Add it, or remove the component.")
        active = {each.name: each.active for each in self.components}
        for name, needed in (pair for pair in self.diagram.demands() if pair[1] > active[pair[0]]):
            self.fault(
                "system, structure",
                f"it needs {needed} of {name}, but only {active[name]} are active. Correct one of them.",
            )
        self.stops = keys.get("stop_when_down", False)
        if not isinstance(self.stops, bool):
            self.fault("system, stop_when_down", "write true or false.")
        self.shocks = [
            ({each.name}, each.laws["common_cause"]) for each in self.components if "common_cause" in each.laws
        ]
        self.shocks += [
            self.shock(table, counts) for table in self.items("system, common_cause", keys.get("common_cause", []))
        ]
        self.finish()

    def whole(self, place: str, value: object, least: int) -> int:
        if isinstance(value, bool) or not isinstance(value, (int, np.integer)) or not least <= value <= MOST_STATES:
            self.fault(place, f"expected a whole number from {least} to {MOST_STATES:,}, but found {quoted(value)}.")
            return least
        return int(value)

    def law(self, place: str, value: object) -> Law:
        """A rate, or a law."""
        if (
            isinstance(value, str)
            and "(" in value
            and value.partition("(")[0].strip().lower() in LAWS
            and ("=" in value or "gamma" not in value)
        ):
            return self.attempt(place, lambda: parse_law(value)) or Exponential.of(rate=self.expression(place, 1))
        if (rate := self.expression(place, value)).is_negative:
            self.fault(place, f"a rate must be 0 or more, not {quoted(value)}.")
        return Exponential.of(rate=rate)

    def component(self, name: str, table: object) -> _Component:
        keys, place = self.table(f"component {quoted(name)}", table, _COMPONENT_KEYS), f"component {quoted(name)}"
        if not is_name(name) or "failure" not in keys:
            self.fault(place, "a component needs a failure rate, and a name made of letters, digits and _.")
        copies = self.whole(f"{place}, count", keys.get("count", 1), 1)
        crew = str(keys.get("crew", ""))
        if "repair" in keys and (self.crews or crew) and crew not in self.crews:
            self.fault(place, f"say which crew repairs it. {suggestion(crew, filter(None, self.crews))}")
        laws = {
            key: self.law(f"{place}, {key}", keys[key])
            for key in ("failure", "repair", "standby", "common_cause")
            if key in keys
        }
        return _Component(
            name,
            copies,
            self.whole(f"{place}, active", keys.get("active", copies), 1),
            self.whole(f"{place}, priority", keys.get("priority", MOST_STATES), 0),
            crew,
            laws,
        )

    def shock(self, table: object, counts: Mapping[str, int]) -> tuple[set[str], Law]:
        keys = self.table("system, common_cause", table, ("components", "rate"))
        names = {str(name) for name in self.items("system, common_cause, components", keys.get("components"))}
        for name in names - counts.keys():
            self.fault("system, common_cause", f"there is no component {quoted(name)}. {suggestion(name, counts)}")
        return names, self.law("system, common_cause, rate", keys.get("rate"))

    def working(self, failed: Failed) -> dict[str, int]:
        return {each.name: each.copies - count for each, count in zip(self.components, failed)}

    def clocks(self, failed: Failed) -> Iterator[_Clock]:
        working, free = self.working(failed), dict(self.crews)
        is_running, waiting = not self.stops or self.diagram.works(working), set(self.diagram.waiting(working))
        for k, each in sorted(enumerate(self.components), key=lambda item: item[1].priority):
            active = 0 if each.name in waiting else min(each.active, working[each.name])
            repaired = min(failed[k], free.get(each.crew, failed[k])) * ("repair" in each.laws)
            free |= {each.crew: free[each.crew] - repaired} if each.crew in free else {}
            for key, copies, change in (
                ("failure", active * is_running, 1),
                ("standby", (working[each.name] - active) * is_running, 1),
                ("repair", repaired, -1),
            ):
                if copies and key in each.laws:
                    yield _Clock(
                        f"the {key} of {each.name}",
                        each.laws[key],
                        copies,
                        (*failed[:k], failed[k] + change, *failed[k + 1 :]),
                    )
        for names, law in self.shocks if is_running else ():
            if (
                result := tuple(
                    each.copies if each.name in names else count for each, count in zip(self.components, failed)
                )
            ) != failed:
                yield _Clock("a common cause", law, 1, result)

    def describe(self, failed: Failed) -> str:
        parts = [
            f"{count} × {each.name}" if each.copies > 1 else each.name
            for each, count in zip(self.components, failed)
            if count
        ]
        return "failed: " + ", ".join(parts) if parts else "nothing failed"

    def explore(self, limit: int) -> dict[Failed, list[_Clock]]:
        found: dict[Failed, list[_Clock]] = {}
        pending = [(0,) * len(self.components)]
        # Unless the system stops, every combination of failures can be reached.
        if not self.stops and np.prod([each.copies + 1.0 for each in self.components]) > limit:
            raise refusal(self.source, [str(too_many_states(limit))])
        while pending:
            if (failed := pending.pop()) in found:
                continue
            found[failed] = clocks = list(self.clocks(failed))
            pending += [clock.result for clock in clocks]
            if len(found) > limit:
                raise refusal(self.source, [str(too_many_states(limit))])
            for clock in (
                clock
                for clock in clocks
                if not isinstance(clock.law, Exponential) and sum(c.copies for c in clocks) > 1
            ):
                other = next((each.what for each in clocks if each is not clock), "that of another copy")
                self.fault(
                    "",
                    f"{clock.what} is not exponential, and runs beside {other} (with {self.describe(failed)}). When one of "
                    "them ends, the other has aged, which a state of this model cannot remember, so the result would be "
                    "wrong. Give it a rate; or set stop_when_down = true if nothing else runs during a repair.",
                )
                self.finish()
        return dict(sorted(found.items(), key=lambda item: (sum(item[0]), [-count for count in item[0]])))


def read_components(document: Mapping[str, Any], source: str = "", limit: int = MOST_STATES) -> Spec:
    """States are s0, s1, ... by rising number of failures. In conditions, a component's name is its number of working copies."""
    check_format(document, source)
    system = _System(document, source)
    for key in document.keys() & {"transitions", "states", "up", "kind"}:
        system.fault("", f"a model of components gets its {key} from them. Remove {key}.")
    system.finish()
    graph = system.explore(limit)
    running = {clock.what for clocks in graph.values() for clock in clocks}
    for each in system.components:
        if "standby" in each.laws and f"the standby of {each.name}" not in running:
            system.fault(
                f"component {quoted(each.name)}",
                "it has a standby rate, but never waits. Say how many run, as in active = 1.",
            )
    system.finish()
    names = {failed: f"s{number}" for number, failed in enumerate(graph)}

    @cache
    def merged(law: Law, copies: int) -> Law:
        rate: Expr = copies * law.phases()[1] if isinstance(law, Exponential) else None  # type: ignore[index]
        return law if rate is None else Exponential.of(rate=rate)

    transitions = [
        {
            "from": names[failed],
            "to": names[clock.result],
            "after" if isinstance(clock.law, Exponential) else "time": merged(clock.law, clock.copies),
        }
        for failed, clocks in graph.items()
        for clock in clocks
    ]
    is_up = np.array([system.diagram.works(system.working(failed)) for failed in graph])
    keys = {key: value for key, value in document.items() if key not in ("components", "system")}
    keys |= {
        "transitions": transitions,
        "states": {name: system.describe(failed) for failed, name in names.items()},
        "up": [name for name, works in zip(names.values(), is_up) if works],
    }
    counts = {each.name: each.copies - column for each, column in zip(system.components, np.array(list(graph)).T)}
    return replace(read_spec(keys, source), space=StateSpace(counts | {'"up"': is_up, '"down"': ~is_up}))

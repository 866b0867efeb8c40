"""What can be done to a feeder. A choice is one place, at which one of its options is built."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flexcell.inputs.layout import Element as Label
from flexcell_sims.grid.feeder import Element

Edit = Callable[[Element], Element]


class Option(NamedTuple):
    action: str
    units: Mapping[Any, float]
    """The cost of each piece of equipment that it needs. Options of a choice may share some."""
    keys: Mapping[str, Any]
    """What it is, as in an entry of `grid.changes`."""
    edits: Mapping[int, Edit] = {}
    """By their positions, what becomes of the feeder's elements."""
    moves: Mapping[int, int] = {}
    """The new connection of each home that changes its phase at its own bus."""


@dataclass(eq=False)
class Choice:
    label: Label
    options: list[Option]
    """In the order in which one may follow another."""
    present: Mapping[str, Any] = field(default_factory=dict)
    """The `keys` of what is there."""
    is_final: bool = True
    """Whether no option can follow another."""
    bus: int = -1
    """Where a customer changes its phase, or the low side of a tap changer."""

    @property
    def action(self) -> str:
        return self.options[0].action


State = frozenset[tuple[Choice, int]]
"""What has been built by some year: choices, each with the number of its option."""
NOTHING: State = frozenset()


class Work(NamedTuple):
    action: str
    element: str
    number: int
    name: str | None
    cost: float
    change: dict[str, Any]
    length_km: float | None = None


def units_of(state: State) -> dict[tuple[Choice, Any], float]:
    return {(own, unit): cost for own, n in state for unit, cost in own.options[n].units.items()}


def investment(before: State, after: State) -> float:
    had = units_of(before)
    return sum(cost for unit, cost in units_of(after).items() if unit not in had)


def ordered(state: State) -> list[tuple[Choice, int]]:
    """A line is changed before a split opens it, or a customer's wire is moved."""
    turns = ("transformer", "tap_changer", "parallel", "replace", "split", "rephase")
    return sorted(
        state,
        key=lambda own: (turns.index(own[0].action), own[0].label[:2], own[0].label.name or ""),
    )


def works_of(before: State, after: State, next_line: int) -> list[Work]:
    """Those that lead from one to the other. `next_line` is the index of the first new line."""
    earlier, works = dict(before), []
    next_line += sum(choice.action == "split" for choice in earlier)
    for choice, number in ordered(after - before):
        option, (kind, index, name) = choice.options[number], choice.label
        cost = investment(before, frozenset([(choice, number)]))
        old = choice.options[earlier[choice]].keys if choice in earlier else choice.present
        new = {key: value for key, value in option.keys.items() if old.get(key) != value}
        length_km = option.keys.get("length_km")
        if option.action == "split":
            works.append(Work("split", "line", next_line, new["name"], cost, new, length_km))
            works.append(Work("split", kind, index, name, 0, {kind: index, "in_service": False}))
            next_line += 1
        elif option.action == "rephase":
            works.append(Work("rephase", kind, index, name, cost, new))
        else:
            action = "parallel" if kind == "line" and "std_type" not in new else option.action
            works.append(Work(action, kind, index, name, cost, {kind: index} | new, length_km))
    return works

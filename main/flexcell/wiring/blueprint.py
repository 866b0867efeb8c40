"""A co-simulation as plain data, which any launch mode can set up."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from flexcell.errors import KeyPath
from flexcell.inputs.clock import Clock
from flexcell.inputs.shapes import Feed
from flexcell.scenario.guests import Guest
from flexcell_sims.state import restored

RECORDER = "recorder"

Timing = Literal["same_step", "next_step", "reply"]
"""When a value arrives. A reply closes a loop within the step."""
Attr = str | tuple[str, str]
"""A name on both sides of a link, or a pair of output and input."""


@dataclass(frozen=True)
class Simulator:
    """One mosaik simulator. `kind` is a folder of `flexcell_sims`, unless it is a `guest`."""

    name: str
    kind: str
    params: dict[str, Any]
    guest: Guest | None = None
    key: KeyPath = ()
    """Where the scenario asks for it, here and below."""


@dataclass(frozen=True, eq=False)
class Part:
    """One entity."""

    simulator: str
    model: str
    params: dict[str, Any]
    homes: range | None = None
    """The positions of its members among all homes, if it is a fleet."""
    key: KeyPath = ()


@dataclass(frozen=True)
class Link:
    source: Part
    output: str
    target: Part
    input: str
    timing: Timing = "same_step"
    initial: Any = None
    """The output before the first step, if the value comes from the step before."""
    homes: range | None = None
    """Carry only the rows of these homes."""
    piece_of: str | None = None
    """The target joins the links that have the same name here."""
    to_kw: float | None = None
    """The value must be a power, and is multiplied by this."""
    source_key: KeyPath = ()
    target_key: KeyPath = ()
    row: int | None = None
    """Carry only this row, such as one bus's."""


@dataclass(frozen=True)
class Signal:
    """An output that is recorded."""

    part: Part
    attr: str
    entities: list[str]
    """A name for each value that it has. Without any, it goes to the run folder only."""
    field: str | None
    """Its name in the results. None for a dictionary, whose keys are the names."""
    lead_steps: int | None = None
    """For curves over time: how many steps from now their first value is due."""
    key: KeyPath = ()
    measurement: str | None = None
    """In InfluxDB, if it is not the simulator's name."""
    is_events: bool = False
    """Its value is a list of dictionaries, each with its own `entity` and `after_s`."""


@dataclass
class Fed:
    """A column of a series that a guest is to fill."""

    part: Part
    column: str
    feed: Feed
    key: KeyPath
    is_foreseen: bool = False


class Scored(NamedTuple):
    """A forecast whose errors are kept."""

    quantity: str
    labels: list[str]
    """What forecasts each member. Empty for one that never has power."""
    every: int
    leads: list[int]
    """Every so many steps, its signal has the forecast for so many steps ahead. The first is 0."""


class State(NamedTuple):
    """A simulation between two steps."""

    tick: int
    """The number of the next step."""
    entities: dict[str, Any]
    """The state of each, by its full id."""


@dataclass
class Blueprint:
    step_s: int
    steps: int
    homes: int
    is_live: bool = False
    simulators: dict[str, Simulator] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    signals: dict[str, Signal] = field(default_factory=dict)
    """By the name under which each arrives at the recorder."""
    fed: list[Fed] = field(default_factory=list)
    outlets: dict[str, Part] = field(default_factory=dict)
    """By their simulators, the fleets whose `net_kw` is that of sites."""
    clock: Clock | None = None
    """For the times in messages."""
    ports: dict[str, tuple[Part, str]] = field(default_factory=dict)
    """For each kind of device, the input that takes its set points. Limits take its place."""
    start: State = field(default_factory=lambda: State(0, {}))
    scored: dict[str, Scored] = field(default_factory=dict)
    """By the names of their signals."""

    def add(self, name: str, model: str, homes: range | None = None, /, **params: Any) -> Part:
        """An entity of one of flexcell's own simulators. KIND-0 is a second one, and so on."""
        kind = name.partition("-")[0]
        self.simulators.setdefault(name, Simulator(name, kind, {"step_size": self.step_s}))
        self.parts.append(Part(name, model, params, homes))
        return self.parts[-1]

    def connect(
        self,
        source: Part,
        target: Part,
        *attrs: Attr,
        timing: Timing = "same_step",
        initial: Any = None,
    ) -> None:
        for attr in attrs:
            output, input_ = (attr, attr) if isinstance(attr, str) else attr
            self.links.append(Link(source, output, target, input_, timing, initial))

    def connect_delayed(self, source: Part, target: Part, attr: Attr, initial: Any) -> None:
        """The value comes from the step before, and in the first step it is `initial`."""
        self.connect(source, target, attr, timing="next_step", initial=initial)

    def record(self, part: Part, attrs: Iterable[str], entities: list[str], **signal: Any) -> None:
        """Make each of these outputs a signal under its own name, by default also its `field`."""
        for attr in attrs:
            keys: dict[str, Any] = {"field": attr} | signal
            self.signals[attr] = Signal(part, attr, entities, **keys)

    def add_outlet(self, part: Part) -> None:
        self.outlets[part.simulator] = part
        self.signals[f"{part.simulator}.net_kw"] = Signal(part, "net_kw", [], "net_kw")

    def connect_signals(self, signals: dict[str, Signal], target: Part) -> None:
        self.links += [
            Link(signal.part, signal.attr, target, name, source_key=signal.key)
            for name, signal in signals.items()
        ]

    def full_ids(self) -> dict[Part, str]:
        """What each part is called in mosaik, if its simulator is one of flexcell's."""
        counts, found = Counter[str](), {}
        for part in self.parts:
            found[part] = f"{part.simulator}.{part.model}-{counts[part.simulator]}"
            counts[part.simulator] += 1
        return found

    def lasting(self, part: Part) -> list[str]:
        """Its outputs that are read a step later."""
        delayed = (link for link in self.links if link.timing == "next_step")
        return [link.output for link in delayed if link.source is part]

    def starting_from(self, state: State) -> Self:
        """The same simulation from a later step, where delayed links start with the last output."""
        ids, links = self.full_ids(), []
        for link in self.links:
            if link.timing == "next_step" and (own := state.entities.get(ids[link.source])):
                link = replace(link, initial=restored(None, own[1].get(link.output, link.initial)))
            links.append(link)
        return replace(self, links=links, start=state)

    @property
    def looped(self) -> set[str]:
        """The simulators that step more than once at a time."""
        replies = [link for link in self.links if link.timing == "reply"]
        return {part.simulator for link in replies for part in (link.source, link.target)}

    @property
    def has_guests(self) -> bool:
        return any(simulator.guest for simulator in self.simulators.values())

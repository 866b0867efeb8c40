"""Hybrid stations: graphs of devices whose edges are switched by rules."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from flexcell.errors import KeyPath, KeyProblemError, listed
from flexcell.scenario.batteries import Battery
from flexcell.scenario.hybrid_rules import Rule
from flexcell.scenario.section import Section, exactly_one, repeated_names
from flexcell.scenario.sites import PartName, Points, not_among, points
from flexcell.scenario.sources import FixedSource
from flexcell.scenario.system import SystemKeys
from flexcell.scenario.values import BusName, NotNegative, Share
from flexcell.scenario.wind import Wind
from flexcell_sims.hybrid.graph import KINDS, QUANTITIES, SURPLUS, carrier, targets


class StationBattery(Battery):
    """A station's battery, which is also its DC bus."""

    open_circuit_v: Annotated[Points, points("{0: 46, 100: 56}")] | None = None
    """The voltage at rest by the state of charge in per cent, such as `{0: 46, 100: 56}`."""
    resistance_ohm: NotNegative = 0.0
    """The internal resistance. It changes only the terminal voltage."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from super().key_problems(given)
        for key in filter(given.get, ("target_kwh", "reserve_kwh", "losses")):
            yield KeyProblemError((key,), "has no use in a station. Remove it.")
        if given.get("resistance_ohm") and "open_circuit_v" not in given:
            yield KeyProblemError(("resistance_ohm",), "needs a voltage. Add open_circuit_v.")

    @field_validator("open_circuit_v")
    @classmethod
    def _spans_the_charge(cls, curve: dict[float, float] | None) -> dict[float, float] | None:
        if curve and (min(curve), max(curve)) != (0, 100):
            raise ValueError("that does not run from 0 to 100 % of the charge. Give both ends.")
        if curve and (list(curve.values()) != sorted(curve.values()) or not curve[0]):
            raise ValueError("in which a voltage is 0, or falls with the charge. Correct it.")
        return curve


class Rated(Section):
    """A diesel generator, or a connection to the grid."""

    max_kw: NotNegative
    """The most electric power."""


class Stack(Rated):
    """An electrolyser or a fuel cell."""

    efficiency: Share
    """By hydrogen's lower heating value."""


class Tank(Section):
    """A store of hydrogen, of which 1 kg holds 33.3 kWh."""

    capacity_kwh: NotNegative
    """Its capacity."""
    initial_kwh: NotNegative = 0.0
    """Its content at the start."""

    def value_problems(self) -> Iterator[KeyProblemError]:
        if self.initial_kwh > self.capacity_kwh:
            problem = f"is more than capacity_kwh ({self.capacity_kwh:g}). Use at most that."
            yield KeyProblemError(("initial_kwh",), problem)


class Device(Section):
    """A device has a name and one other key. A station has at most one battery and one grid."""

    heading = "Station devices"

    name: PartName
    """What edges and rules call it."""
    pv: FixedSource | None = None
    """A source of PV power."""
    wind: Wind | None = None
    """A wind turbine."""
    load: FixedSource | None = None
    """A source of demand."""
    battery: StationBattery | None = None
    """A battery, which is the station's bus."""
    diesel: Rated | None = None
    """A generator that follows the demand, with no minimum load."""
    electrolyser: Stack | None = None
    """Makes hydrogen."""
    hydrogen: Tank | None = None
    """A store of hydrogen, of which 1 kg holds 33.3 kWh."""
    fuel_cell: Stack | None = None
    """Makes power from hydrogen."""
    grid: Rated | None = None
    """A connection to the grid, in both directions."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return exactly_one(given, KINDS)

    @property
    def kind(self) -> str:
        return next(kind for kind in KINDS if getattr(self, kind))


class Edge(Section):
    """A way for power or hydrogen."""

    source: PartName = Field(alias="from")
    """The device that gives."""
    to: PartName
    """The device that takes."""
    when: Rule | None = None
    """The rule that switches it on. Without one it is always on."""
    max_kw: NotNegative | None = None
    """The most that it carries."""


class Station(Section):
    """A graph of devices."""

    name: PartName
    """Its name, without a `/`."""
    devices: Annotated[tuple[Device, ...], Field(min_length=1)]
    """A list of the graph's nodes."""
    edges: Annotated[tuple[Edge, ...], Field(min_length=1)]
    """A list of ways for power or hydrogen."""
    request: Rule | None = None
    """The rule under which the station asks others for power."""
    surplus: Rule | None = None
    """The rule under which it offers power, unless it asks."""
    bus: BusName | None = None
    """The bus of its device `grid`. By default the next free one."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return repeated_names(given, "devices")

    def having(self, kind: str) -> list[int]:
        return [n for n, device in enumerate(self.devices) if device.kind == kind]

    def value_problems(self) -> Iterator[KeyProblemError]:
        yield from self._device_problems()
        yield from self._edge_problems()
        yield from self._rule_problems()

    def _device_problems(self) -> Iterator[KeyProblemError]:
        for kind in ("battery", "grid"):
            for position in self.having(kind)[1:]:
                problem = f"is a second {kind}, but a station has one. Join the two."
                yield KeyProblemError(("devices", position), problem)
        for key, kind in (("request", "battery"), ("surplus", "battery"), ("bus", "grid")):
            if getattr(self, key) is not None and not self.having(kind):
                yield KeyProblemError((key,), f"needs a device with the key {kind}. Add one.")
        joined = {name for edge in self.edges for name in (edge.source, edge.to)}
        for position, device in enumerate(self.devices):
            if device.name not in joined:
                problem = f'is "{device.name}", which no edge names. Add one, or remove the device.'
                yield KeyProblemError(("devices", position, "name"), problem)

    def _edge_problems(self) -> Iterator[KeyProblemError]:
        kinds = {device.name: device.kind for device in self.devices}
        seen: dict[tuple[str, str], int] = {}
        for position, edge in enumerate(self.edges):
            at = ("edges", position)
            ends = {"from": edge.source, "to": edge.to}
            if unknown := [key for key, name in ends.items() if name not in kinds]:
                yield from (not_among((*at, key), ends[key], "device", kinds) for key in unknown)
            elif edge.source == edge.to:
                yield KeyProblemError(at, "ends where it starts. Change one end.")
            elif not carrier(source := kinds[edge.source], kinds[edge.to]):
                allowed = targets(source)
                remedy = f"Lead it to one of {listed(allowed)}." if allowed else "Turn it round."
                yield KeyProblemError(at, f"cannot go from {source} to {kinds[edge.to]}. {remedy}")
            elif (first := seen.setdefault((edge.source, edge.to), position)) != position:
                yield KeyProblemError(at, f"repeats edges.{first}. Join their rules with any.")

    def _rule_problems(self) -> Iterator[KeyProblemError]:
        known = [SURPLUS] + [
            f"{device.name}.{quantity}"
            for device in self.devices
            for quantity in QUANTITIES.get(device.kind, ())
        ]
        unknown_v = {
            f"{d.name}.voltage_v"
            for d in self.devices
            if d.battery and not d.battery.open_circuit_v
        }
        rules: dict[KeyPath, Rule | None] = {("request",): self.request, ("surplus",): self.surplus}
        rules |= {("edges", n, "when"): edge.when for n, edge in enumerate(self.edges)}
        for at, rule in rules.items():
            for path, reading in rule.readings(at) if rule else ():
                if reading in unknown_v:
                    problem = "needs the battery's voltage. Give the battery open_circuit_v."
                    yield KeyProblemError(path, problem)
                elif reading not in known:
                    yield not_among(path, reading, "reading of this station", known)


class Exchange(Section):
    """The link between the stations' batteries."""

    max_kw: NotNegative
    """The most that one station sends or receives."""
    efficiency: Share = 1.0
    """The fraction that arrives."""


class Hybrids(Section):
    """The keys of `hybrids`."""

    heading = "Stations"

    stations: Annotated[tuple[Station, ...], Field(min_length=1)]
    """A list of stations."""
    exchange: Exchange | None = None
    """Links the stations. Without it, they are isolated."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return repeated_names(given, "stations")


class _Keys(SystemKeys):
    key, reserved = "hybrids", ("hybrid", "hybrids")

    def shared_keys(self, section: Hybrids, scenario: Any) -> set[str]:
        return {"tariff" for station in section.stations if station.having("grid")}


SYSTEM = _Keys()

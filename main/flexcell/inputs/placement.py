"""Place the homes and the other sites on the network."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import Any

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.inputs.draws import RandomPlaces
from flexcell.inputs.entries import Entry
from flexcell.inputs.findings import Findings
from flexcell.inputs.inverters import Inverters, read_inverters
from flexcell.inputs.layout import Layout
from flexcell.inputs.network import Network
from flexcell.inputs.phases import BusPhases
from flexcell.inputs.sites import Site
from flexcell.scenario import Scenario
from flexcell.scenario.homes import balanced_problems
from flexcell.scenario.limits import Limits
from flexcell_sims.arrays import Bools, Ints
from flexcell_sims.grid.circuit import Circuit

_OF_ELEMENTS = ("vm_pu", "loading_pct")


@dataclass(frozen=True)
class PlacedNetwork:
    json: str
    buses: Ints
    """The index of each bus, in the order of the network's table."""
    home_buses: Ints
    """The index of each home's bus."""
    site_buses: Ints
    layout: Layout = field(default_factory=lambda: Layout([], [], np.zeros(0), []))
    limits: Limits = field(default_factory=Limits)
    kept: tuple[str, ...] = _OF_ELEMENTS
    """The quantities that are recorded of each bus and branch."""
    home_phases: Ints | None = None
    """Each home's connection: see `flexcell_sims.grid.phases`. None under a balanced flow."""
    inverters: Inverters | None = None
    tap_changer: Mapping[str, Any] | None = None
    """As the grid simulator takes it."""
    built: str = ""
    """What saves the simulators from building the network again."""
    device_phases: dict[str, Ints] = field(default_factory=dict)
    """Each home's connection of a device, by its power's name, if any is not that of the home."""
    devices: dict[str, Bools] = field(default_factory=dict)
    """Which homes have a `pv`, a `battery`, a `car` and a `heat_pump`."""
    kind: str = "json"
    """The grid simulator's parameter that takes `json`, which may also be a `feeder`'s text."""

    @property
    def circuit(self) -> Circuit:
        return Circuit(self.kind, self.json, self.home_phases is not None)


def place(
    scenario: Scenario,
    network: Network,
    entries: Sequence[Entry],
    sites: Sequence[Site],
    findings: Findings,
) -> PlacedNetwork:
    layout, load_buses = network.layout, network.load_buses
    groups = [group for entry in entries for group in entry.groups]
    rows: dict[str | int | None, list[int]] = {}
    for row, element in enumerate(layout.buses):
        for label in (element.number, element.name):
            rows.setdefault(label, []).append(row)
    free = cycle(load_buses)
    assert scenario.grid
    is_random = scenario.grid.placement == "random"
    at_random = RandomPlaces(scenario.seed, load_buses) if is_random else None

    def buses(wanted: Iterable[tuple[KeyPath, str | int | None, list[str]]]) -> Ints:
        placed: list[int] = []
        for key, bus, names in wanted:
            with findings.at(*key):
                if bus is not None:
                    placed += [_find_bus(layout, bus, rows.get(bus, []))] * len(names)
                elif load_buses:
                    placed += at_random.take(names) if at_random else islice(free, len(names))
                else:
                    problem = "has no place, as the network has no supplied loads. Add the key bus."
                    raise KeyProblemError((), problem)
        return np.array(placed, np.int64)

    home_buses = buses((group.key, group.bus, group.names) for group in groups)
    phases = None
    if not network.circuit.three_phase:
        findings.problems += balanced_problems(scenario.homes)
    elif len(home_buses) == sum(entry.size for entry in entries):
        phases = BusPhases(entries, layout, home_buses, findings).of_homes()
    wanted = scenario.record.quantities if scenario.record else None
    return PlacedNetwork(
        network.circuit.source,
        np.array([bus.number for bus in layout.buses], np.int64),
        home_buses=home_buses,
        site_buses=buses((site.key, site.bus, [site.name]) for site in sites),
        layout=layout,
        limits=scenario.grid.limits,
        kept=tuple(name for name in _OF_ELEMENTS if wanted is None or name in wanted),
        home_phases=phases,
        inverters=read_inverters(scenario.grid.measures, groups, findings),
        tap_changer=network.taps,
        built=network.built,
        kind=network.circuit.kind,
    )


def _find_bus(layout: Layout, wanted: str | int, rows: list[int]) -> int:
    """`rows` are the positions of the buses with that index or name."""
    buses, path = layout.buses, ("bus",)
    found = [buses[row].number for row in rows]
    said = f"is {wanted}" if isinstance(wanted, int) else f'is "{wanted}"'
    if not found:
        if isinstance(wanted, int):
            last = max(bus.number for bus in buses)
            remedy = f"Use an index of its bus table, up to {last}, or a name in quotes."
        else:
            names = [bus.name for bus in buses if bus.name]
            remedy = suggest(wanted, names) if names else "Its buses have no names: use an index."
        raise KeyProblemError(path, f"{said}, which the network lacks. {remedy}")
    if len(found) > 1:
        raise KeyProblemError(path, f"{said}, the name of the buses {found}. Use the index of one.")
    if np.isnan(layout.vn_kv[rows[0]]):
        raise KeyProblemError(path, f"{said}, which has no supply. Connect it, or use another.")
    return found[0]

"""Place the homes and the other sites on the network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import Any

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.inputs.draws import RandomPlaces
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.inverters import Inverters, read_inverters
from flexcell.inputs.layout import Layout
from flexcell.inputs.network import Network
from flexcell.inputs.phases import check_neutrals, home_phases
from flexcell.inputs.sites import Site
from flexcell.scenario import Scenario
from flexcell.scenario.limits import Limits
from flexcell.scenario.voltage_measures import TapChanger
from flexcell_sims.arrays import Ints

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
    """Each home's position in `PHASES`. None if the power flow is balanced."""
    inverters: Inverters | None = None
    tap_changer: TapChanger | None = None


def place(
    scenario: Scenario,
    network: Network,
    groups: Sequence[Group],
    sites: Sequence[Site],
    findings: Findings,
) -> PlacedNetwork:
    net, supplied = network.net, network.supplied
    loads = net.load if len(net.load) else net.asymmetric_load
    load_buses = [bus for bus in loads.bus[loads.in_service].unique() if bus in supplied]
    free = cycle(load_buses)
    assert scenario.grid
    is_random = scenario.grid.placement == "random"
    at_random = RandomPlaces(scenario.seed, load_buses) if is_random else None

    def buses(entries: Iterable[tuple[KeyPath, str | int | None, list[str]]]) -> Ints:
        placed: list[int] = []
        for key, bus, names in entries:
            with findings.at(*key):
                if bus is not None:
                    placed += [_find_bus(net, supplied, bus, ("bus",))] * len(names)
                elif load_buses:
                    placed += at_random.take(names) if at_random else islice(free, len(names))
                else:
                    problem = "has no place, as the network has no supplied loads. Add the key bus."
                    raise KeyProblemError((), problem)
        return np.array(placed, np.int64)

    home_buses = buses((group.key, group.bus, group.names) for group in groups)
    phases = home_phases(groups, scenario.seed) if scenario.grid.three_phase else None
    if phases is not None and len(phases) == len(home_buses):
        with findings.at():
            check_neutrals(net, home_buses, phases)
    wanted = scenario.record.quantities if scenario.record else None
    return PlacedNetwork(
        network.json,
        net.bus.index.to_numpy(np.int64),
        home_buses=home_buses,
        site_buses=buses((site.key, site.bus, [site.name]) for site in sites),
        layout=network.layout,
        limits=scenario.grid.limits,
        kept=tuple(name for name in _OF_ELEMENTS if wanted is None or name in wanted),
        home_phases=phases,
        inverters=read_inverters(scenario.grid.measures, groups, findings),
        tap_changer=scenario.grid.measures.tap_changer,
    )


def _find_bus(net: Any, supplied: set[int], wanted: str | int, path: KeyPath) -> int:
    names = net.bus.name.dropna().astype(str)
    if isinstance(wanted, int):
        found = [wanted] if wanted in net.bus.index else []
        said = f"is {wanted}"
        remedy = f"Use an index of its bus table, up to {net.bus.index.max()}, or a name in quotes."
    else:
        found = names.index[names == wanted].tolist()
        said = f'is "{wanted}"'
        remedy = suggest(wanted, names) if len(names) else "Its buses have no names: use an index."
    if not found:
        raise KeyProblemError(path, f"{said}, which the network lacks. {remedy}")
    if len(found) > 1:
        raise KeyProblemError(path, f"{said}, the name of the buses {found}. Use the index of one.")
    if found[0] not in supplied:
        raise KeyProblemError(path, f"{said}, which has no supply. Connect it, or use another.")
    return int(found[0])

"""From users' files and standard profiles to arrays on the run's clock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from flexcell.errors import KeyProblemError
from flexcell.inputs.batteries import battery_warnings
from flexcell.inputs.carbon import carbon_price, read_carbon
from flexcell.inputs.cars import read_cars
from flexcell.inputs.cells import CellTree
from flexcell.inputs.clock import Clock
from flexcell.inputs.communication import read_channel
from flexcell.inputs.devices import with_devices
from flexcell.inputs.entries import entries_of
from flexcell.inputs.findings import Findings
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.inputs.fmus import read_fmus
from flexcell.inputs.footprint import check_fits
from flexcell.inputs.groups import read_groups
from flexcell.inputs.heat_pumps import read_heat_pumps
from flexcell.inputs.homes import Homes, as_fleet
from flexcell.inputs.hubs import Hubs
from flexcell.inputs.hybrids import Stations
from flexcell.inputs.network import Network, read_network
from flexcell.inputs.own_code import read_strategy
from flexcell.inputs.placement import PlacedNetwork, place
from flexcell.inputs.prices import Prices, Rates, read_rates
from flexcell.inputs.recorded import Recorded, read_recorded
from flexcell.inputs.sites import Site, site_problems
from flexcell.inputs.sources import Sources
from flexcell.inputs.system import SystemReader
from flexcell.public import spoken
from flexcell.readers.fmu import Fmu
from flexcell.scenario import Document, Scenario
from flexcell.scenario.own_code import OwnStrategy
from flexcell.scenario.unused import unused_keys, unused_warnings
from flexcell.systems import declared_in
from flexcell_sims import solvers
from flexcell_sims.arrays import Floats

__all__ = [
    "CellTree",
    "Clock",
    "Homes",
    "Hubs",
    "Inputs",
    "PlacedNetwork",
    "Rates",
    "Recorded",
    "Site",
    "Stations",
    "read_inputs",
]

_FIELDS = {"cells": "cells", "hybrids": "stations", "hubs": "hubs"}
"""The systems that have a released field of `Inputs`, by their keys."""
_FLEXIBLE_READERS = {"car": read_cars, "heat_pump": read_heat_pumps}


@dataclass(frozen=True)
class Inputs:
    clock: Clock
    homes: Homes
    network: PlacedNetwork | None
    cells: CellTree | None
    stations: Stations | None
    hubs: Hubs | None
    sites: list[Site]
    rates: Rates | None
    recorded: Recorded
    warnings: list[str]
    hashes: dict[str, str]
    """The SHA-256 of every file that was read."""
    other_systems: Mapping[str, Any] = field(default_factory=dict)
    """What each system without a field above has read, by its key."""
    flexible: Mapping[str, FlexibleLoads] = field(default_factory=dict)
    """The cars and the heat pumps, by their keys, if some home has one."""
    own_strategy: Mapping[str, Any] = field(default_factory=dict)
    """The user's strategy with its code, as the controller simulator takes it."""
    air_c: Floats | None = None
    """For that strategy or a connection: the air temperature of each step, if there is weather."""
    channel: dict[str, Any] | None = None
    """The arguments of a `flexcell_sims.channel.model.Channel`, under `communication`."""
    carbon: Prices | None = None
    """The grid's carbon intensity in g/kWh."""
    fmus: Mapping[str, Fmu] = field(default_factory=dict)
    """By their simulators' names."""

    def carbon_price(self, scenario: Scenario) -> Prices | None:
        """What a plan adds to the price of an imported kWh, if anything."""
        price_per_t = scenario.control.carbon_price_per_t
        return carbon_price(self.carbon, price_per_t) if self.carbon and price_per_t else None

    def systems(self, scenario: Scenario, layer: str) -> Iterator[tuple[Any, Any]]:
        """For each system that runs, its declaration in the package `layer` and its own inputs.

        A system that reads nothing gets its section of the scenario.
        """
        read = {key: getattr(self, name) for key, name in _FIELDS.items()} | {**self.other_systems}
        for key, declared in declared_in(layer).items():
            if own := read.get(key, getattr(scenario, key)):
                yield declared, own


@dataclass
class ReadOnce:
    """What is slow to read, kept for scenarios that differ only in seed, shares and control.

    `read_inputs` fills it. Only the reading that fills a part has that part's findings.
    """

    network: Network | None = None
    sources: dict[Clock, Sources] = field(default_factory=dict)


def read_inputs(
    scenario: Scenario,
    document: Document,
    *,
    solves_here: bool = True,
    launch: str | None = None,
    is_live: bool | None = None,
    kept: ReadOnce | None = None,
    has_folder: bool = False,
) -> Inputs:
    """Everything that the run needs from outside. Raises one `InputError` for all faults.

    Unless it `solves_here`, the solver need not be installed on this machine. `launch` and
    `is_live` say how it will run, where that is known, for the warnings about unused keys. With
    those, `has_folder` decides whether it fits in memory.
    """
    with document.locating():
        check_fits(scenario, is_here=solves_here, has_folder=has_folder)
    findings = Findings()
    unused = unused_keys(scenario, launch, is_live)
    findings.warnings += map(spoken, document.warnings)
    findings.warnings += unused_warnings(unused, document.used_elsewhere)
    if document.path and document.sha256:
        findings.hashes[str(document.path.resolve())] = document.sha256
    clock = Clock.of(scenario)
    kept = kept or ReadOnce()
    if scenario.grid and not kept.network:
        with findings.at():
            kept.network = read_network(scenario.grid, scenario.homes, findings)
    if clock not in kept.sources:
        kept.sources[clock] = Sources(clock, scenario.start.year, findings, scenario.weather)
    network, sources = kept.network, kept.sources[clock]
    groups = read_groups(scenario, sources, network, findings)
    readers: dict[str, SystemReader[Any]] = {
        key: reader(scenario, sources, findings) for key, reader in declared_in(__name__).items()
    }
    systems = {key: reader.read(groups) for key, reader in readers.items()}
    groups += [group for reader in readers.values() for group in reader.groups]
    sites = [site for reader in readers.values() for site in reader.sites]
    names = [name for group in groups for name in group.names]
    findings.problems += site_problems(sites, names, scenario.grid is not None)
    recorded = read_recorded(scenario, names, findings)
    channel = read_channel(scenario, names, clock, findings)
    entries = entries_of(groups, scenario.seed)
    placed = place(scenario, network, entries, sites, findings) if network else None
    rates = read_rates(scenario.tariff, sources, findings, groups) if scenario.tariff else None
    carbon = None
    if scenario.carbon is not None:
        with findings.at("carbon"):
            carbon = read_carbon(scenario.carbon, sources, findings)
    for key, reader in readers.items():
        own = reader.on_grid(systems[key], groups, network, placed)
        systems[key] = reader.under_tariff(own, rates)
    if solves_here and (scenario.control.plans or any(r.runs_solver for r in readers.values())):
        try:
            solvers.require(scenario.control.solver)
        except solvers.SolverError as error:
            findings.problems.append(KeyProblemError(("control", "solver"), f"fails: {error}"))
    flexible = {
        key: loads
        for key, read in _FLEXIBLE_READERS.items()
        if (loads := read(entries, scenario, sources, findings))
    }
    own_strategy, air_c = {}, None
    if isinstance(strategy := scenario.control.strategy, OwnStrategy):
        with findings.at("control", "strategy"):
            travels = launch not in (None, "inprocess")
            own_strategy = read_strategy(strategy, findings, travels=travels)
        air_c = _air_c(sources, findings)
    if scenario.sends_air and (air := sources.air()):
        air_c = air[0]
    fmus = read_fmus(scenario, findings, launch, runs_here=solves_here)
    if findings.problems:
        raise document.refusal(findings.problems)
    homes = as_fleet(entries, scenario.control, sources, findings)
    placed = placed and with_devices(placed, entries, homes, flexible, findings)
    systems = {key: reader.with_homes(systems[key], homes) for key, reader in readers.items()}
    if findings.problems:
        raise document.refusal(findings.problems)
    findings.warnings += battery_warnings(entries, homes, scenario.control, systems["community"])
    warnings = list(dict.fromkeys(findings.warnings))
    return Inputs(
        clock,
        homes,
        placed,
        **{name: systems.pop(key) for key, name in _FIELDS.items()},
        sites=sites,
        rates=rates,
        recorded=recorded,
        warnings=warnings,
        hashes=findings.hashes,
        other_systems=systems,
        flexible=flexible,
        own_strategy=own_strategy,
        air_c=air_c,
        channel=channel,
        carbon=carbon,
        fmus=fmus,
    )


def _air_c(sources: Sources, findings: Findings) -> Floats | None:
    """A strategy may not need it, so a fault in it is only a warning."""
    known = len(findings.problems)
    air = sources.air()
    findings.warnings += [f"now.air_c is NaN, as {fault}" for fault in findings.problems[known:]]
    del findings.problems[known:]
    return air[0] if air else None

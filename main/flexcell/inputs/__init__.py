"""From users' files and standard profiles to arrays on the run's clock."""

from dataclasses import dataclass

from flexcell.errors import KeyProblemError
from flexcell.inputs.cells import CellReader, CellTree
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import read_groups
from flexcell.inputs.homes import Homes, as_fleet
from flexcell.inputs.hubs import Hubs, read_hubs
from flexcell.inputs.hybrids import Stations, read_stations
from flexcell.inputs.network import read_network
from flexcell.inputs.placement import PlacedNetwork, place
from flexcell.inputs.prices import Rates, read_rates
from flexcell.inputs.recorded import Recorded, read_recorded
from flexcell.inputs.sites import Site, site_problems
from flexcell.inputs.sources import Sources
from flexcell.scenario import Document, Scenario
from flexcell_sims import solvers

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


def read_inputs(scenario: Scenario, document: Document, *, solves_here: bool = True) -> Inputs:
    """Everything that the run needs from outside. Raises one `InputError` for all faults.

    Unless it `solves_here`, the solver need not be installed on this machine.
    """
    findings = Findings()
    if document.path and document.sha256:
        findings.hashes[str(document.path.resolve())] = document.sha256
    clock = Clock.of(scenario)
    network = None
    if scenario.grid:
        with findings.at():
            network = read_network(scenario.grid, scenario.homes, findings)
    sources = Sources(clock, scenario.start.year, findings)
    groups = read_groups(scenario, sources, network.profiles if network else None, findings)
    cells = CellReader(scenario, groups, findings)
    groups += cells.own_leaves(sources)
    hybrids = scenario.hybrids
    stations = read_stations(hybrids, scenario.seed, sources, findings) if hybrids else None
    hubs = read_hubs(scenario, sources, findings) if scenario.hubs else None
    sites = [site for system in (stations, hubs) if system for site in system.sites]
    names = [name for group in groups for name in group.names]
    findings.problems += site_problems(sites, names, scenario.grid is not None)
    recorded = read_recorded(scenario.record, names, findings)
    placed = place(network, groups, sites, findings) if network else None
    tree = cells.tree(groups, network, placed)
    rates = read_rates(scenario.tariff, sources, findings) if scenario.tariff else None
    if (scenario.control.plans or hubs) and solves_here:
        try:
            solvers.require(scenario.control.solver)
        except solvers.SolverError as error:
            findings.problems.append(KeyProblemError(("control", "solver"), f"fails: {error}"))
    if findings.problems:
        raise document.refusal(findings.problems)
    homes = as_fleet(groups, scenario.control, findings)
    warnings = list(dict.fromkeys(findings.warnings))
    return Inputs(
        clock,
        homes,
        placed,
        tree,
        stations,
        hubs,
        sites,
        rates,
        recorded,
        warnings,
        findings.hashes,
    )

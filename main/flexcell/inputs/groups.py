"""The entries of `homes` as groups of like homes. A wide file or a grid makes one for each home."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.shapes import Scaled
from flexcell.inputs.simbench import Profiles
from flexcell.inputs.sources import Sources
from flexcell.scenario import Scenario
from flexcell.scenario.homes import Home, home_names, name_clashes
from flexcell.scenario.sources import ConstantSource, FileSource
from flexcell.scenario.values import checked_name

QUANTITIES = ("load", "pv")

_NO_POWER = ConstantSource(constant_kw=0)


@dataclass(frozen=True)
class Group:
    position: int
    home: Home
    """The entry at that position of `homes`."""
    names: list[str]
    series: dict[str, Scaled]
    """For each of the quantities."""
    bus: str | int | None
    power_factor: float


def read_groups(
    scenario: Scenario, clock: Clock, profiles: Profiles | None, findings: Findings
) -> list[Group]:
    """What has a fault is among the findings, and has no power here."""
    sources = Sources(clock, scenario.start.year, findings)
    groups: list[Group] = []
    taken: dict[int, int] = {}
    for position, home in enumerate(scenario.homes):
        series = dict.fromkeys(QUANTITIES, sources.scaled(_NO_POWER))
        columns: dict[str, dict[str, Scaled]] = {}
        for quantity in QUANTITIES:
            with findings.at("homes", position, quantity):
                source = getattr(home, quantity)
                if isinstance(source, FileSource) and source.columns:
                    columns[quantity] = dict(_columns(source, sources))
                elif source:
                    series[quantity] = sources.scaled(source)
        names = home_names(home.name, home.count)
        group = Group(position, home, names, series, home.bus, home.power_factor or 1.0)
        with findings.at("homes", position):
            if columns:
                groups += _by_column(group, columns, findings)
            elif home.from_grid and profiles:
                groups += _by_bus(group, profiles, clock, taken)
            else:
                groups.append(group)
    if taken and profiles and (left := len(profiles.buses("all")) - len(taken)):
        findings.warnings.append(f"from_grid leaves out the loads or PV of {left:,} buses.")
    if not findings.problems:
        findings.problems += name_clashes((group.position, group.names) for group in groups)
    return groups


def _columns(source: FileSource, sources: Sources) -> Iterator[tuple[str, Scaled]]:
    for part, single in sources.by_column(source).items():
        try:
            yield checked_name(part), sources.scaled(single)
        except ValueError as error:
            raise KeyProblemError(("columns",), f"fits column {single.column}, {error}") from None
        except KeyProblemError as problem:
            text = f'{problem.text} This is for column {single.column}, with "{part}" for the *.'
            raise KeyProblemError(problem.path, text) from None


def _by_column(
    group: Group, columns: dict[str, dict[str, Scaled]], findings: Findings
) -> Iterator[Group]:
    parts = next(iter(columns.values()))
    pv = columns.get("pv", parts)
    if stray := [part for part in pv if part not in parts]:
        problem = f"has PV for {listed(stray)}, but no load. Name the columns of a home alike."
        raise KeyProblemError(("pv", "columns"), problem)
    if bare := [f"{group.home.name}-{part}" for part in parts if part not in pv]:
        findings.warnings.append(f"These homes have no column of PV, and so none: {listed(bare)}.")
    for part in parts:
        own = {quantity: found[part] for quantity, found in columns.items() if part in found}
        yield replace(group, names=[f"{group.home.name}-{part}"], series=group.series | own)


def _by_bus(
    group: Group, profiles: Profiles, clock: Clock, taken: dict[int, int]
) -> Iterator[Group]:
    """`taken` has the position of the entry that holds each bus so far."""
    home = group.home
    assert home.from_grid
    if not (buses := profiles.buses(home.from_grid)):
        raise KeyProblemError(("from_grid",), "fits no bus of this grid. Remove the entry.")
    for bus in buses:
        if taken.setdefault(bus, group.position) != group.position:
            problem = f"takes buses that homes.{taken[bus]} has. Use with_pv and without_pv."
            raise KeyProblemError(("from_grid",), problem)
        own = {
            quantity: series
            for quantity in QUANTITIES
            if not getattr(home, quantity) and (series := profiles.scaled(quantity, bus, clock))
        }
        yield replace(
            group,
            names=[f"{home.name}-{bus}"],
            series=group.series | own,
            bus=bus,
            power_factor=home.power_factor or profiles.power_factor(bus),
        )

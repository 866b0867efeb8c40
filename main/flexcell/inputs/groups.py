"""The entries of `homes` as groups of like homes. A wide file, a folder or a grid makes several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from flexcell.errors import KeyPath, KeyProblemError, dotted, listed
from flexcell.inputs.findings import Findings
from flexcell.inputs.forecasts import Forecasts
from flexcell.inputs.grid_homes import GridHome, GridHomes
from flexcell.inputs.network import Network
from flexcell.inputs.shapes import Scaled
from flexcell.inputs.sources import Sources
from flexcell.scenario import Scenario
from flexcell.scenario.homes import Home, Slot, home_names, name_clashes
from flexcell.scenario.sources import FileSource
from flexcell.scenario.values import checked_name

QUANTITIES = ("load", "pv")

_IN_A_CELL = {"load": "consumer", "pv": "producer"}


@dataclass(frozen=True)
class Group:
    key: KeyPath
    home: Home
    """The entry at that key, or one that stands for the cell there."""
    names: list[str]
    series: dict[Slot, Scaled]
    """What its sources or the grid give it."""
    bus: str | int | None
    power_factor: float
    of_grid: GridHome | None = None
    """The customer that it stands for, under `from_grid`."""

    @property
    def kvar(self) -> tuple[Scaled, ...]:
        return self.of_grid.kvar if self.of_grid else ()

    @property
    def inverter_kva(self) -> float | None:
        return self.home.inverter_kva or (self.of_grid.inverter_kva if self.of_grid else None)

    def has(self, quantity: str) -> bool:
        """Whether it has such a series, of any size and before a share leaves homes out."""
        return any(slot.quantity == quantity for slot in self.series)

    def key_of(self, slot: Slot) -> KeyPath:
        if self.key[0] == "cells":
            return (*self.key, _IN_A_CELL[slot.quantity])
        return (*self.key, *self.home.path_of(slot))


def read_groups(
    scenario: Scenario, sources: Sources, network: Network | None, findings: Findings
) -> list[Group]:
    """What has a fault is among the findings, and has no power here."""
    groups: list[Group] = []
    taken: dict[str, KeyPath] = {}
    is_foreseen = scenario.control.forecast == "perfect"
    forecasts = Forecasts(sources, findings, 0 if is_foreseen else sources.clock.horizon_steps)
    offered = None
    if network and any(home.from_grid for home in scenario.homes):
        offered = GridHomes(scenario, network, sources, findings)
    for position, home in enumerate(scenario.homes):
        series: dict[Slot, Scaled] = {}
        columns: dict[Slot, dict[str, Scaled]] = {}
        for slot, source in home.sources().items():
            with findings.at("homes", position, *home.path_of(slot)):
                if isinstance(source, FileSource) and source.columns:
                    columns[slot] = dict(_columns(source, sources, forecasts))
                else:
                    series[slot] = forecasts.added(sources.scaled(source), source)
        names = home_names(home.name, home.count)
        group = Group(("homes", position), home, names, series, home.bus, home.power_factor or 1.0)
        with findings.at("homes", position):
            if columns:
                groups += _by_column(group, columns, findings)
            elif home.meters:
                groups += _by_file(group, scenario, sources, findings)
            elif home.from_grid and offered:
                groups += _from_grid(group, offered, taken)
            else:
                groups.append(group)
    if scenario.homes and all(home.count == 0 for home in scenario.homes):
        findings.warnings.append("There are no homes, since every count is 0.")
    if taken and offered and (left := [name for name in offered.names if name not in taken]):
        findings.warnings.append(
            f"from_grid leaves out the loads or PV of {len(left):,} {offered.kinds}: "
            f"{listed(left)}. Add an entry that takes them, or use from_grid: all."
        )
    if not findings.problems:
        findings.problems += name_clashes((int(group.key[1]), group.names) for group in groups)
    return groups


def _columns(
    source: FileSource, sources: Sources, forecasts: Forecasts
) -> Iterator[tuple[str, Scaled]]:
    for part, single in sources.by_column(source).items():
        try:
            yield checked_name(part), forecasts.added(sources.scaled(single), single, part)
        except ValueError as error:
            raise KeyProblemError(("columns",), f"fits column {single.column}, {error}") from None
        except KeyProblemError as problem:
            text = f'{problem.text} This is for column {single.column}, with "{part}" for the *.'
            raise KeyProblemError(problem.path, text) from None


def _by_column(
    group: Group, columns: dict[Slot, dict[str, Scaled]], findings: Findings
) -> Iterator[Group]:
    """The first source with `columns` makes the homes."""
    home, (first, parts) = group.home, next(iter(columns.items()))
    for slot, found in columns.items():
        what = _called(home, slot)
        if stray := [part for part in found if part not in parts]:
            problem = f"has {what} for {listed(stray)}, but no {_called(home, first)}."
            remedy = "Name the columns of a home alike."
            raise KeyProblemError((*home.path_of(slot), "columns"), f"{problem} {remedy}")
        if bare := listed(f"{home.name}-{part}" for part in parts if part not in found):
            findings.warnings.append(f"These homes have no column of {what}, and so none: {bare}.")
    for part in parts:
        own = {slot: found[part] for slot, found in columns.items() if part in found}
        yield replace(group, names=[f"{home.name}-{part}"], series=group.series | own)


def _by_file(
    group: Group, scenario: Scenario, sources: Sources, findings: Findings
) -> Iterator[Group]:
    from flexcell.inputs.meters import read_meters

    def read() -> dict[str, dict[Slot, Scaled]]:
        own = replace(findings, problems=[])
        homes = read_meters(group.home, scenario.community, sources.clock, own)
        findings.problems += (problem.under(*group.key, "meters") for problem in own.problems)
        return homes

    key = group.home.name, group.home.meters, scenario.community and scenario.community.membership
    for name, series in sources.once(repr(key), read).items():
        yield replace(group, names=[name], series=series)


def _called(home: Home, slot: Slot) -> str:
    path = home.path_of(slot)
    return "PV" if path == ("pv",) else dotted(path)


def _from_grid(group: Group, offered: GridHomes, taken: dict[str, KeyPath]) -> Iterator[Group]:
    """`taken` has the key of the entry that holds each of the grid's homes so far."""
    home = group.home
    if not (found := offered.of(home, group.key)):
        problem = f"fits none of this grid's {offered.kinds}. Give the entry a count, or remove it."
        raise KeyProblemError(("from_grid",), problem)
    for own in found:
        if (key := taken.setdefault(own.name, group.key)) != group.key:
            problem = f"takes {offered.kinds} that homes.{key[1]} has. Use with_pv and without_pv."
            raise KeyProblemError(("from_grid",), problem)
        given = {s: one for s, one in group.series.items() if own.has_load or s.quantity == "pv"}
        yield replace(
            group,
            series=given | {Slot(quantity): series for quantity, series in own.series.items()},
            names=[f"{home.name}-{own.name}"],
            bus=own.bus,
            power_factor=home.power_factor or own.power_factor,
            of_grid=own,
        )

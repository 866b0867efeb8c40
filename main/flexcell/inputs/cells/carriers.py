"""The leaves that are no members of the homes' fleet: converters, and those of further carriers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.battery_ratings import battery_values
from flexcell.inputs.cells.flat import Flat
from flexcell.inputs.findings import Findings
from flexcell.inputs.ports import converter_ports
from flexcell.inputs.series import FleetSeries, Members
from flexcell.inputs.sites import Site
from flexcell.inputs.sources import Sources
from flexcell.scenario.cells import Cell, cell_note
from flexcell.scenario.draws import ranges
from flexcell_sims.cells.coupling import needed_carriers
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.solvers.loops import gaining_loop

OUTLET = "cells-1"
"""The simulator that gives the converters' electricity to the grid and the meters."""


@dataclass(frozen=True)
class PlantInputs:
    ports: dict[str, dict[str, float]]
    """Each leaf's, as its `Node` has them."""
    keys: dict[str, Any]
    """The arguments of the simulator's `Plant`."""
    series: FleetSeries
    sites: list[Site]
    needed: list[str]
    """The carriers that do not come from outside."""


def ports_of(cell: Cell, default: str) -> dict[str, float]:
    if converter := cell.converter:
        return converter_ports(converter.source, converter.to)
    return {cell.carrier or default: -1.0 if cell.producer else 1.0}


def read_plant(
    cells: Sequence[Cell], default: str, flat: Flat, sources: Sources, findings: Findings
) -> PlantInputs:
    named = {str(cell.name): cell for cell in cells}
    ports = {name: ports_of(cell, default) for name, cell in named.items()}
    members, series, sites = Members(), [], []
    converters: dict[str, list[float]] = {}
    for name, cell in named.items():
        if source := cell.consumer or cell.producer:
            with findings.at(
                *(key := (*flat.keys[name], "consumer" if cell.consumer else "producer"))
            ):
                if drawn := ranges(source):
                    problem = "is a range, which only electricity draws from. Use one number."
                    raise KeyProblemError((next(iter(drawn)),), problem)
                members.add([name], sources.single(source), key)
                series.append(name)
        elif converter := cell.converter:
            if ELECTRICITY in ports[name]:
                sites.append(Site(name, flat.keys[name], cell.bus, OUTLET, len(converters), True))
            first = next(iter(converter.to.values()))
            converters[name] = [converter.min_kw / first, converter.max_kw / first]
        if cell.bus is not None and ELECTRICITY not in ports[name]:
            problem = f"is only for electricity. Remove it.{cell_note(name)}"
            findings.problems.append(KeyProblemError((*flat.keys[name], "bus"), problem))
    tanks = {name: cell.storage for name, cell in named.items() if cell.storage}
    stores = {
        name: {key: value for key, value in ratings.items() if key != "target_kwh"}
        | {"min_power_kw": tank.min_power_kw}
        for (name, tank), ratings in zip(
            tanks.items(), battery_values(*tanks.values()), strict=True
        )
    }
    findings.problems += _unsupplied(named, ports, flat)
    if loop := gaining_loop({name: ports[name] for name in converters}):
        problem = f"makes energy from nothing, in the loop of {listed(loop)}. Lower a factor."
        findings.problems.append(
            KeyProblemError((*flat.keys[loop[-1]], "converter", "to"), problem)
        )
    findings.warnings += _doubts(ports, list(converters))
    keys = {"series": series, "stores": stores, "converters": converters}
    needed = needed_carriers(list(ports.values()), [ports[name] for name in series])
    return PlantInputs(ports, keys, members.series(sources.clock, findings), sites, needed)


def _unsupplied(
    cells: dict[str, Cell], ports: dict[str, dict[str, float]], flat: Flat
) -> Iterator[KeyProblemError]:
    given = {
        carrier
        for name, cell in cells.items()
        for carrier, factor in ports[name].items()
        if factor < 0 or (cell.storage and cell.storage.initial_kwh)
    }
    for name, cell in cells.items():
        if cell.consumer and (carrier := next(iter(ports[name]))) not in given:
            near = get_close_matches(carrier, [*given, ELECTRICITY], 1)
            remedy = f'Did you mean "{near[0]}"?' if near else "Add a producer or a converter."
            problem = f'needs "{carrier}", which nothing supplies. {remedy}{cell_note(name)}'
            yield KeyProblemError(
                (*flat.keys[name], "carrier" if cell.carrier else "consumer"), problem
            )


def _doubts(ports: dict[str, dict[str, float]], converters: list[str]) -> Iterator[str]:
    """A misspelt carrier would be a fuel, or an output that keeps its converter off."""
    signs = {(carrier, factor > 0) for own in ports.values() for carrier, factor in own.items()}
    known = dict.fromkeys([ELECTRICITY, *(carrier for own in ports.values() for carrier in own)])
    for name in converters:
        for carrier, factor in ports[name].items():
            if carrier == ELECTRICITY or (carrier, factor < 0) in signs:
                continue
            if factor < 0:
                yield f'Nothing takes the "{carrier}" of {name}. Add a consumer, or leave it out.'
            elif near := get_close_matches(carrier, [c for c in known if c != carrier], 1, 0.75):
                yield f'{name} takes "{carrier}" as a fuel from outside. Did you mean "{near[0]}"?'

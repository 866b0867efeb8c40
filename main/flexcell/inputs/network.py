"""Load the scenario's network, check it, and place the homes on it."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.inputs.findings import Findings
from flexcell.scenario.grid import Grid
from flexcell.scenario.homes import Home
from flexcell_sims.arrays import Ints

_OWN_POWER = ("load", "sgen", "storage", "motor", "asymmetric_load", "asymmetric_sgen")


@dataclass(frozen=True)
class PlacedNetwork:
    json: str
    buses: Ints
    """The index of each bus, in the order of the network's table."""
    home_buses: Ints
    """The index of each home's bus."""


def read_network(grid: Grid, homes: Sequence[Home], findings: Findings) -> PlacedNetwork | None:
    """None if the network has faults, which are then among the findings."""
    from flexcell_sims.grid import network as networks

    with _quiet_pandapower():
        net = _build(grid, findings)
        if net is None:
            return None
        if not (grid.elements is not None if grid.keep_loads is None else grid.keep_loads):
            _drop_own_power(net, grid, findings)
        supplied = _supplied_buses(net)
        home_buses = _place(net, supplied, homes, findings)
        return PlacedNetwork(networks.to_json(net), net.bus.index.to_numpy(np.int64), home_buses)


def _build(grid: Grid, findings: Findings) -> Any:
    from flexcell_sims.grid import network as networks

    if grid.network is not None:
        if grid.network.removeprefix("create_") not in networks.builders():
            # Low-voltage feeders first, since a long list is cut short.
            known = sorted(networks.builders(), key=lambda n: not ("kerber" in n or "lv" in n))
            problem = f'is "{grid.network}", which pandapower lacks. {suggest(grid.network, known)}'
            raise KeyProblemError(("grid", "network"), problem)
        return networks.by_name(grid.network)
    if grid.elements is not None:
        try:
            return networks.from_elements(grid.elements.model_dump(exclude_none=True))
        except ExceptionGroup as group:
            for error in group.exceptions:
                assert isinstance(error, networks.ElementError)
                path = ("grid", "elements", *error.path)
                findings.problems.append(KeyProblemError(path, error.problem))
            return None
    assert grid.file is not None
    with findings.at("grid"):
        text = findings.read(grid.file)
        try:
            return networks.from_json(text)
        except Exception as error:  # pandapower raises whatever the bad content happens to cause
            problem = (
                f"fails at {grid.file}: pandapower cannot read it ({error}). "
                "Save the network with pandapower.to_json."
            )
            raise KeyProblemError(("file",), problem) from None
    return None


def _drop_own_power(net: Any, grid: Grid, findings: Findings) -> None:
    tables = [net[kind] for kind in _OWN_POWER if len(net.get(kind, ()))]
    if tables and grid.file and grid.keep_loads is None:
        findings.warnings.append(
            f"The homes replace the loads, static generators and storage of {grid.file.name}. "
            "Set grid.keep_loads to true to keep them, or to false to silence this."
        )
    for table in tables:
        table["scaling"] = 0.0


def _supplied_buses(net: Any) -> set[int]:
    """The buses that have a voltage in a power flow without the homes."""
    from flexcell_sims.grid.model import ReferenceFlow

    nothing = np.zeros(len(net.bus))
    try:
        flow = ReferenceFlow(net).solve(nothing, nothing)
    except Exception as error:  # pandapower has no error class for a faulty network
        problem = f"has no power flow ({error}). Check its ext_grid, and run pandapower.diagnostic."
        raise KeyProblemError(("grid",), problem) from None
    if not flow.converged:
        problem = "does not converge even without the homes. Check its impedances and own loads."
        raise KeyProblemError(("grid",), problem)
    return set(net.bus.index[~np.isnan(flow.vm_pu)])


def _place(net: Any, supplied: set[int], homes: Sequence[Home], findings: Findings) -> Ints:
    loads = net.load if len(net.load) else net.asymmetric_load
    load_buses = [bus for bus in loads.bus[loads.in_service].unique() if bus in supplied]
    free = cycle(load_buses)
    placed: list[int] = []
    for position, home in enumerate(homes):
        with findings.at("homes", position):
            if home.bus is not None:
                placed += [_find_bus(net, supplied, home.bus, ("bus",))] * (home.count or 1)
            elif load_buses:
                placed += islice(free, home.count or 1)
            else:
                problem = "has no place, as the network has no supplied loads. Add the key bus."
                raise KeyProblemError((), problem)
    return np.array(placed, dtype=np.int64)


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


@contextmanager
def _quiet_pandapower() -> Iterator[None]:
    """It logs advice for programmers while it builds and converts networks."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)

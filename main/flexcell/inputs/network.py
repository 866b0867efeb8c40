"""Load the scenario's network, and check it."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed, suggest
from flexcell.inputs.empty_grid import check_limits, regulated_flow
from flexcell.inputs.findings import Findings
from flexcell.inputs.layout import Layout
from flexcell.inputs.phases import own_phase_flow
from flexcell.inputs.simbench import Profiles, load_simbench
from flexcell.readers.grids import MOST_MB, read_grid
from flexcell.scenario.grid import Grid
from flexcell.scenario.homes import Home
from flexcell_sims.grid.flow import Flow

_OWN_POWER = ("load", "sgen", "storage", "motor", "asymmetric_load", "asymmetric_sgen")


@dataclass(frozen=True)
class Network:
    net: Any
    supplied: set[int]
    """The buses that have a voltage in a power flow without the homes."""
    profiles: Profiles | None
    """Of a SimBench grid."""
    layout: Layout

    @cached_property
    def json(self) -> str:
        from flexcell_sims.grid.network import to_json

        return to_json(self.net)


def read_network(grid: Grid, homes: Sequence[Home], findings: Findings) -> Network | None:
    """None if the network has faults, which are then among the findings."""
    with quiet_pandapower():
        net = _build(grid, findings)
        if net is None:
            return None
        profiles = Profiles.take_from(net) if grid.simbench else None
        if not (grid.elements is not None if grid.keep_loads is None else grid.keep_loads):
            tables = [net[kind] for kind in _OWN_POWER if len(net.get(kind, ()))]
            if tables and grid.keep_loads is None:
                findings.warnings += _replacement_warnings(net, grid, homes)
            for table in tables:
                table["scaling"] = 0.0
        flow = own_flow(net)
        supplied = _supplied_buses(net, flow)
        layout = Layout.of(net, supplied)
        if grid.three_phase:
            findings.warnings += _cut_off_warnings(net, supplied)
            flow = own_phase_flow(net, flow, findings)
        else:
            findings.warnings += flow_warnings(net, flow)
        if grid.measures.tap_changer:
            flow = regulated_flow(net, grid, findings)
        check_limits(grid.limits, layout, flow, findings)
        return Network(net, supplied, profiles, layout)


def flow_warnings(net: Any, flow: Flow) -> list[str]:
    return [*_cut_off_warnings(net, _supplied_buses(net, flow)), *_unbalance_warnings(net)]


def _build(grid: Grid, findings: Findings) -> Any:
    if grid.file or grid.simbench is not None:
        with findings.at("grid"):
            return (
                _from_file(grid.file, findings) if grid.file else load_simbench(str(grid.simbench))
            )
        return None
    from flexcell_sims.grid import network as networks

    if grid.network is not None:
        if grid.network.removeprefix("create_") not in networks.builders():
            # Low-voltage feeders first, since a long list is cut short.
            known = sorted(networks.builders(), key=lambda n: not ("kerber" in n or "lv" in n))
            problem = f'is "{grid.network}", which pandapower lacks. {suggest(grid.network, known)}'
            raise KeyProblemError(("grid", "network"), problem)
        return networks.by_name(grid.network)
    assert grid.elements
    try:
        return networks.from_elements(grid.elements.model_dump(exclude_none=True))
    except ExceptionGroup as group:
        for error in group.exceptions:
            assert isinstance(error, networks.ElementError)
            path = ("grid", "elements", *error.path)
            findings.problems.append(KeyProblemError(path, error.problem))
        return None


def _from_file(path: Path, findings: Findings) -> Any:
    found = read_grid(path, findings.read(path, MOST_MB))
    findings.warnings += found.warnings
    return found.net


def _replacement_warnings(net: Any, grid: Grid, homes: Sequence[Home]) -> list[str]:
    if grid.file:
        return [
            f"The homes replace the loads, static generators and storage of {grid.file.name}. "
            "Set grid.keep_loads to true to keep them, or to false to silence this."
        ]
    if grid.simbench and not any(home.from_grid for home in homes):
        return [
            "The homes replace SimBench's own loads and generators. Give an entry of homes "
            "from_grid to use those, or set grid.keep_loads to false to silence this."
        ]
    if grid.simbench and len(net.storage):
        return [
            f"SimBench's {len(net.storage)} storage units are left out. Give the homes a battery, "
            "and set grid.keep_loads to false to silence this."
        ]
    return []


def _cut_off_warnings(net: Any, supplied: set[int]) -> list[str]:
    """A bus that is out of service counts only if something is meant to run there."""
    tables = (net[kind] for kind in _OWN_POWER if len(net.get(kind, ())))
    lost = [bus for own in tables for bus in own.bus[own.in_service] if bus not in supplied]
    cut_off = net.bus[
        (net.bus.in_service | net.bus.index.isin(lost)) & ~net.bus.index.isin(supplied)
    ]
    if not len(cut_off):
        return []
    names = (
        f'{index} ("{name}")' if isinstance(name, str) and name else str(index)
        for index, name in cut_off.name.items()
    )
    loss = f" The loads and generators there ({len(lost)}) are left out." * bool(lost)
    return [
        f"These buses have no supply, so they get no voltage and no homes: {listed(names)}.{loss} "
        "Check the switches, and in_service of the lines and transformers."
    ]


def _unbalance_warnings(net: Any) -> list[str]:
    kinds = (kind for kind in ("asymmetric_load", "asymmetric_sgen") if len(net.get(kind, ())))
    if not (count := sum(int(net[kind].in_service.sum()) for kind in kinds)):
        return []
    return [
        f"The network is unbalanced, with loads or generators given by phase ({count:,}), but it "
        "is solved as balanced. A single phase's voltage and loading can be much worse. "
        "Set grid.three_phase to true to see them."
    ]


def own_flow(net: Any) -> Flow:
    """The power flow without the homes."""
    from flexcell_sims.grid.reference import ReferenceFlow

    nothing = np.zeros(len(net.bus))
    try:
        flow = ReferenceFlow(net).solve(nothing, nothing)
    except Exception as error:  # pandapower has no error class for a faulty network
        problem = f"has no power flow ({error}). Check its ext_grid, and run pandapower.diagnostic."
        raise KeyProblemError(("grid",), problem) from None
    if not flow.converged:
        problem = "does not converge even without the homes. Check its impedances and own loads."
        raise KeyProblemError(("grid",), problem)
    return flow


def _supplied_buses(net: Any, flow: Flow) -> set[int]:
    return set(net.bus.index[~np.isnan(flow.vm_pu)])


@contextmanager
def quiet_pandapower() -> Iterator[None]:
    """It logs advice for programmers while it builds and converts networks."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)

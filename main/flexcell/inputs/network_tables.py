"""Prepare a network that is given as pandapower's tables."""

from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.customers import customers_of, in_service
from flexcell.inputs.empty_grid import own_phase_flow, regulated_flow
from flexcell.inputs.findings import Findings
from flexcell.inputs.layout import Layout, plain_layout
from flexcell.inputs.simbench import Profiles, take_profiles
from flexcell.inputs.supply import OpenedBy, check_supply
from flexcell.readers.customers import Customers
from flexcell.readers.grids.grid_file import GridFile
from flexcell.scenario.grid import Grid
from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.flow import Flow

_OWN_POWER = ("load", "sgen", "storage", "motor", "asymmetric_load", "asymmetric_sgen")
_LISTS_OF_CUSTOMERS = ("a table of cables", "power-grid-model's JSON")


def lists_customers(read: GridFile) -> bool:
    """Whether each of its loads is one customer. In pandapower's own files it may be a street."""
    return bool(read.customers) or read.format in _LISTS_OF_CUSTOMERS


def prepare_tables(
    read: GridFile,
    grid: Grid,
    from_grid: bool,
    opened_by: OpenedBy,
    taps: dict[str, Any] | None,
    notes: Findings,
) -> dict[str, Any]:
    from flexcell.inputs.grid_doubts import doubts, own_limits, remaining_warnings
    from flexcell_sims.grid.network import to_json

    net = read.net
    three_phase = read.is_by_phase if grid.three_phase is None else grid.three_phase
    profiles = take_profiles(net) if grid.simbench else None
    customers = Customers([], [], [])
    if from_grid and not grid.simbench:
        customers, doubted = customers_of(net, three_phase=three_phase)
        notes.warnings += doubted
    keeps_loads = grid.elements is not None and not from_grid
    if not (keeps_loads if grid.keep_loads is None else grid.keep_loads):
        tables = [net[kind] for kind in _OWN_POWER if len(net.get(kind, ()))]
        if tables and grid.keep_loads is None:
            has_power = any(own.filter(regex="^pn?_|^q_").any(axis=None) for own in tables)
            notes.warnings += replacement_warnings(net, grid, from_grid, has_power)
        for table in tables:
            table["scaling"] = 0.0
        notes.warnings += remaining_warnings(net)
    flow = own_flow(net, grid.file.name if grid.file else "the network")
    supplied = _supplied_buses(net, flow)
    layout, every = plain_layout(net, supplied), _connections(net)
    if lost := [(name, bus) for name, bus in every if bus not in supplied]:
        is_strict = lists_customers(read) or (from_grid and not grid.simbench)
        served = {bus for _, bus in every}
        notes.warnings += check_supply(
            Layout.of(*layout),
            lost,
            len(every),
            "customers",
            opened_by,
            served,
            is_strict=is_strict,
        )
    for by_bus in Profiles(*profiles).rated_kw.values() if profiles else ():
        for bus in by_bus.keys() - supplied:
            del by_bus[bus]
    loads, generators = ([c for c in own if c.bus in supplied] for own in customers[:2])
    circuit = Circuit("json", to_json(net), three_phase)
    notes.warnings += _cut_off_warnings(net, supplied)
    moves_taps = bool(taps and taps["moves_all"])
    notes.warnings += doubts(net, three_phase=three_phase, moves_taps=moves_taps)
    if three_phase:
        flow = own_phase_flow(net, circuit, notes)
    else:
        notes.warnings += _unbalance_warnings(net)
    if taps:
        flow = regulated_flow(net, circuit, taps, notes)
    return {
        "circuit": circuit,
        "built": circuit.build().text(),
        "load_buses": [bus for bus in _load_buses(read) if bus in supplied],
        "customers": Customers(loads, generators, []),
        "profiles": profiles,
        "limits": own_limits(net),
        "layout": layout,
        "flow": flow,
    }


def _connections(net: Any) -> list[tuple[str, int]]:
    """The name and the bus of each load and static generator that is meant to run."""
    return [
        (row.name if isinstance(row.name, str) and row.name else f"{kind} {row.Index}", row.bus)
        for kind, table in in_service(net)
        for row in table.reindex(columns=["name", "bus"]).itertuples()
    ]


def _load_buses(read: GridFile) -> list[int]:
    """Those of a list of customers come once for each."""
    tables = [table for table in (read.net.load, read.net.asymmetric_load) if len(table)]
    tables = tables if lists_customers(read) else tables[:1]
    buses = [int(bus) for table in tables for bus in table.bus[table.in_service]]
    is_list = lists_customers(read) or any("phase" in table for table in tables)
    return buses if is_list else list(dict.fromkeys(buses))


def flow_warnings(net: Any, flow: Flow) -> list[str]:
    """Of a balanced flow."""
    from flexcell.inputs.grid_doubts import doubts

    cut_off = _cut_off_warnings(net, _supplied_buses(net, flow))
    return [*cut_off, *doubts(net), *_unbalance_warnings(net)]


def replacement_warnings(net: Any, grid: Grid, from_grid: bool, has_power: bool) -> list[str]:
    if not (from_grid or has_power):
        return []
    if grid.file and not from_grid:
        return [
            f"The homes replace the loads, static generators and storage of {grid.file.name}. "
            "Set grid.keep_loads to true to keep them, or to false to silence this."
        ]
    if grid.simbench and not from_grid:
        return [
            "The homes replace SimBench's own loads and generators. Give an entry of homes "
            "from_grid to use those, or set grid.keep_loads to false to silence this."
        ]
    kinds = {"storage": "storage units", "motor": "motors"}
    if left := [f"{len(net[k])} {word}" for k, word in kinds.items() if from_grid and len(net[k])]:
        owner = "SimBench" if grid.simbench else "The network"
        return [
            f"{owner}'s {' and '.join(left)} are left out. Give the homes a battery or that load, "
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


def own_flow(net: Any, name: str = "the network") -> Flow:
    """The power flow without the homes."""
    from flexcell.inputs.grid_faults import check_cells, check_rated_voltages
    from flexcell_sims.grid.network import NetworkError
    from flexcell_sims.grid.reference import ReferenceFlow

    nothing = np.zeros(len(net.bus))
    problem = "does not converge even without the homes. Check its impedances and own loads."
    try:
        check_rated_voltages(net)
        try:
            if (flow := ReferenceFlow(net).solve(nothing, nothing)).converged:
                return flow
        except NetworkError:
            raise
        except Exception as error:  # pandapower has no error class for a faulty network
            remedy = "Check its ext_grid, and run pandapower.diagnostic."
            problem = f"has no power flow ({error}). {remedy}"
        check_cells(net)
    except NetworkError as error:
        problem = f"has no power flow: in {name}, {error}."
    raise KeyProblemError(("grid",), problem)


def _supplied_buses(net: Any, flow: Flow) -> set[int]:
    return set(net.bus.index[~np.isnan(flow.vm_pu)])

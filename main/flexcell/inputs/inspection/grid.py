"""What a grid file holds, and its power flow with its own loads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, flag_of, listed
from flexcell.inputs.inspection.customer_grid import loading_text, of_customer_grid
from flexcell.inputs.inspection.found import Inspection
from flexcell.inputs.network_building import quiet_pandapower
from flexcell.inputs.network_tables import flow_warnings, lists_customers, own_flow
from flexcell.readers.grids import MOST_MB, GridFile, read_grid
from flexcell.scenario.grid import Grid
from flexcell.textfile import read_bytes

_KINDS = ("bus", "line", "trafo", "trafo3w", "load", "sgen", "gen", "ext_grid")


def of_grid(path: Path, data: bytes, keys: Mapping[str, Any]) -> Inspection:
    source = {"file": str(path)} | {key: keys[key] for key in keys.keys() & {"customers"}}
    grid = Grid.model_validate(source | {"keep_loads": True})
    second = (grid.customers, read_bytes(grid.customers, MOST_MB)) if grid.customers else None
    with quiet_pandapower():
        read = read_grid(path, data, second)
        if lists_customers(read):
            found = of_customer_grid(read, grid, {key: str(own) for key, own in source.items()})
        else:
            found = _of_tables(read, path)
    if others := [flag_of(key) for key in keys if key not in source]:
        found.warnings.append(f"{listed(others)} counts only with --column.")
    return found


def _of_tables(read: GridFile, path: Path) -> Inspection:
    net, warnings = read.net, list(read.warnings)
    figures: dict[str, Any] = {f"n_{kind}": len(net[kind]) for kind in _KINDS}
    figures["total_load_mw"] = _total_mw(net.load)
    facts = {"Format": f"a grid, as {read.format}"} | _elements(net)
    try:
        flow = own_flow(net, path.name)
    except KeyProblemError as problem:
        warnings.append(f"With its own loads, the grid {problem.text}")
    else:
        warnings += flow_warnings(net, flow)
        figures |= {"min_vm_pu": flow.vm_min_pu, "max_vm_pu": flow.vm_max_pu}
        figures["loss_kw"] = flow.loss_kw
        lowest = net.bus.index[np.nanargmin(flow.vm_pu)]
        facts["Voltage"] = f"{flow.vm_min_pu:.4f} pu at bus {lowest}, to {flow.vm_max_pu:.4f} pu"
        facts["Loading"] = loading_text(flow)
    facts["Homes"] = "come on top of these loads, or replace them under keep_loads: false"
    return Inspection(facts, figures, {"file": str(path), "keep_loads": True}, warnings, "the grid")


def _total_mw(table: Any) -> float:
    return float((table.p_mw * table.scaling * table.in_service).sum())


def _elements(net: Any) -> dict[str, str]:
    levels = net.bus.vn_kv.value_counts().sort_index(ascending=False)
    supplies = [*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.slack]]
    made_mw = _total_mw(net.sgen) + _total_mw(net.gen)
    return {
        "Buses": listed(f"{count:,} at {kv:g} kV" for kv, count in levels.items()),
        "Supply": f"at bus {listed(map(str, supplies))}" if supplies else "none",
        "Lines": f"{len(net.line):,}",
        "Trafos": f"{len(net.trafo) + len(net.trafo3w):,}",
        "Loads": f"{len(net.load):,}, of {1000 * _total_mw(net.load):,.1f} kW in all",
        "Generators": f"{len(net.sgen) + len(net.gen):,}, of {1000 * made_mw:,.1f} kW in all",
    }

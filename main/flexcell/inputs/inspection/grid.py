"""What a grid file holds, and its power flow with its own loads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.inspection.found import Inspection
from flexcell.inputs.network import flow_warnings, own_flow, quiet_pandapower
from flexcell.readers.grids import read_grid
from flexcell_sims.grid.flow import largest

_KINDS = ("bus", "line", "trafo", "trafo3w", "load", "sgen", "gen", "ext_grid")


def of_grid(path: Path, data: bytes, keys: Mapping[str, Any]) -> Inspection:
    with quiet_pandapower():
        found = read_grid(path, data)
        net, warnings = found.net, list(found.warnings)
        figures: dict[str, Any] = {f"n_{kind}": len(net[kind]) for kind in _KINDS}
        figures["total_load_mw"] = _total_mw(net.load)
        facts = {"Format": f"a grid, as {found.format}"} | _elements(net)
        try:
            flow = own_flow(net, path.name)
        except KeyProblemError as problem:
            warnings.append(f"With its own loads, the grid {problem.text}")
        else:
            warnings += flow_warnings(net, flow)
            figures |= {"min_vm_pu": flow.vm_min_pu, "max_vm_pu": flow.vm_max_pu}
            figures["loss_kw"] = flow.loss_kw
            lowest = net.bus.index[np.nanargmin(flow.vm_pu)]
            facts["Voltage"] = (
                f"{flow.vm_min_pu:.4f} pu at bus {lowest}, to {flow.vm_max_pu:.4f} pu"
            )
            loadings = {"lines": flow.line_loading_max_pct, "trafos": flow.trafo_loading_max_pct}
            loadings["switches"] = largest(flow.switch_loading_pct)
            highest = [f"{k} up to {pct:,.1f} %" for k, pct in loadings.items() if pct >= 0]
            facts["Loading"] = ", ".join([*highest, f"losses of {flow.loss_kw:,.3f} kW"])
    facts["Homes"] = "come on top of these loads, or replace them under keep_loads: false"
    if keys:
        flags = listed(f"--{key.replace('_', '-')}" for key in keys)
        warnings.append(f"{flags} counts only with --column.")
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

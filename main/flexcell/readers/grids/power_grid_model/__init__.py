"""power-grid-model's input data as JSON. Each element's index is its id."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.grids.grid_file import GridFile
from flexcell.readers.grids.power_grid_model.appliances import add_powers, add_shunts, add_sources
from flexcell.readers.grids.power_grid_model.components import Components, read_components
from flexcell.readers.grids.power_grid_model.transformers import add_three_winding, add_transformers

_SIGN = re.compile(
    r'"(is_batch|u_rated|from_status|p_specified|measured_object|energized)"\s*[:,\]]'
    r'|"(a?sym_(load|gen)|source|transformer)"\s*:\s*\[\s*\{[^{}]*"(u_ref|tap_pos|node)"\s*:'
)
_TWO_ENDS = {"from_node": "from_status", "to_node": "to_status"}
_THREE_ENDS = {f"node_{n}": f"status_{n}" for n in "123"}
_LEAST_SHARE = 1e-6
"""Of a line's impedance, what stands for an R or X of 0. pandapower takes that for a gap."""


def is_power_grid_model(head: str) -> bool:
    """For the start of a JSON file."""
    return bool(_SIGN.search(head)) and ('"id"' in head or '"is_batch"' in head)


def from_power_grid_model(path: Path, data: bytes) -> GridFile:
    import pandapower as pp

    warnings: list[str] = []
    found = read_components(path, data, warnings)
    if not found["source"].is_on().any():
        raise fault(path, None, "the network has no source with status 1. Add one.")
    net = pp.create_empty_network()
    net.user_pf_options = {"trafo_model": "pi"}
    nodes, is_by_phase = found["node"], bool(len(found["asym_load"]) + len(found["asym_gen"]))
    pp.create_buses(net, len(nodes), nodes.numbers("u_rated") / 1000, nodes.index, nodes.names)
    if len(own := found["link"]):
        is_closed = own.is_on("from_status") & own.is_on("to_status")
        ends = own.buses("from_node"), own.buses("to_node")
        pp.create_switches(net, *ends, "b", is_closed, name=own.names, index=own.index)
    if len(own := found["line"]):
        _add_lines(pp, net, own)
        _open_ends(pp, net, own, "line", "l")
    if len(own := found["transformer"]):
        add_transformers(pp, net, own, warnings)
        _open_ends(pp, net, own, "trafo", "t")
    if len(own := found["three_winding_transformer"]):
        add_three_winding(pp, net, own)
        _open_ends(pp, net, own, "trafo3w", "t3")
    if len(own := found["shunt"]):
        add_shunts(pp, net, own, is_by_phase, warnings)
    add_powers(pp, net, found, warnings)
    add_sources(pp, net, found["source"], warnings)
    return GridFile(net, "power-grid-model's JSON", warnings, is_by_phase)


def _add_lines(pp: Any, net: Any, own: Components) -> None:
    """The file has no lengths, so each counts as 1 km."""
    differs = ~np.isclose(own.rated_v("from_node"), own.rated_v("to_node"))
    own.refuse(differs, "joins nodes that differ in u_rated. Correct them, or use a transformer.")
    least_ohm = _LEAST_SHARE * np.hypot(own.numbers("r1"), own.numbers("x1"))
    own.refuse(least_ohm == 0, "has no impedance. Give it r1 or x1, or make it a link.")

    def ohm(name: str) -> Any:
        values = own.numbers(name, np.nan)
        return np.where(values == 0, least_ohm, values)

    nf = 1e9 * own.numbers("c1")
    pp.create_lines_from_parameters(
        net,
        own.buses("from_node"),
        own.buses("to_node"),
        1.0,
        own.numbers("r1"),
        ohm("x1"),
        nf,
        own.numbers("i_n", np.nan) / 1000,
        name=own.names,
        index=own.index,
        g_us_per_km=2e-3 * np.pi * net.f_hz * nf * own.numbers("tan1", 0),
    )
    net.line["r0_ohm_per_km"], net.line["x0_ohm_per_km"] = ohm("r0"), ohm("x0")
    net.line["c0_nf_per_km"] = 1e9 * own.numbers("c0", np.nan)


def _open_ends(pp: Any, net: Any, own: Components, table: str, letter: str) -> None:
    """A branch that is open at only some of its ends gets a switch at each of those."""
    ends = _THREE_ENDS if table == "trafo3w" else _TWO_ENDS
    in_service = np.any([own.is_on(status) for status in ends.values()], axis=0)
    net[table]["in_service"] = in_service
    for node, status in ends.items():
        if len(cut := own.only(in_service & ~own.is_on(status))):
            first = max(*own.index_of.values(), *net.switch.index) + 1
            index = first + np.arange(len(cut))
            pp.create_switches(net, cut.buses(node), cut.index, letter, False, index=index)

"""Name the cell of a network that keeps it from having a power flow."""

from typing import Any

import numpy as np

from flexcell.errors import listed
from flexcell.readers.grids.grid_file import BUS_COLUMNS, NEEDED
from flexcell_sims.grid.network import NetworkError, flags, numbers


def running(net: Any, kind: str) -> Any:
    """The elements that are in service."""
    return net[kind][flags(net[kind], "in_service")]


def check_rated_voltages(net: Any) -> None:
    """Raises `NetworkError`. pandapower would take such buses for ones without a supply."""
    tables = (running(net, kind) for kind in ("ext_grid", "line", "trafo", "trafo3w", "impedance"))
    used = {bus for own in tables for column in BUS_COLUMNS for bus in own.get(column, ())}
    buses = running(net, "bus")
    unrated = buses.index[~(numbers(buses, "vn_kv") > 0) & buses.index.isin(used)]
    if len(unrated):
        raise NetworkError(
            f"these buses are rated 0 kV, or have no vn_kv: {listed(map(str, unrated))}. "
            "Give each its rated voltage between phases, such as 0.4"
        )


def check_cells(net: Any) -> None:
    """Raises `NetworkError`. Only for a network that has failed, as some cells may not matter."""
    needed = dict(NEEDED)
    if net.get("user_pf_options", {}).get("consider_line_temperature"):
        needed["line"] += " temperature_degree_celsius"
    for kind, columns in needed.items():
        table = net[kind] if kind == "switch" else running(net, kind)
        for column in (column for column in columns.split() if column != "et"):
            values = numbers(table, column)
            if len(wrong := table.index[~np.isfinite(values)]):
                raise NetworkError(f"{kind} {wrong[0]} has no {column}. Give it a number")
            if column == "parallel" and len(wrong := table.index[values <= 0]):
                raise NetworkError(f"{kind} {wrong[0]} has no parallel above 0. Give 1 for one")
            if column in BUS_COLUMNS and len(wrong := table.index[~np.isin(values, net.bus.index)]):
                bus = table[column][wrong[0]]
                raise NetworkError(f"{kind} {wrong[0]} has {column} {bus}. Use the index of a bus")
    lines, trafos = running(net, "line"), running(net, "trafo")
    if len(wrong := lines.index[lines.length_km * lines.x_ohm_per_km == 0]):
        raise NetworkError(
            f"line {wrong[0]} has no reactance. Give it length_km and x_ohm_per_km above 0, or "
            "replace it with a switch"
        )
    if len(wrong := trafos.index[trafos.vk_percent.abs() <= trafos.vkr_percent]):
        raise NetworkError(f"trafo {wrong[0]} has no vk_percent above its vkr_percent. Correct it")

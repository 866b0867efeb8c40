"""Warnings of what a network holds that has no effect, or is likely to be wrong.

docs/grid-files.md says what is used and what is refused.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flexcell.errors import listed
from flexcell.inputs.grid_faults import running
from flexcell_sims.arrays import Bools
from flexcell_sims.grid.network import flags, numbers, texts
from flexcell_sims.grid.plain import BALANCED_OPTIONS, has_table, used_options
from flexcell_sims.grid.switches import is_link, rated_switches

_MOST_RATIO = 1.09
"""Between a winding's rated voltage and its bus's. 433 V on a bus of 400 V is usual."""
_LEAST_OPEN_CORE_PCT = 1e4
"""From this `mag0_percent`, the magnetising path changes the zero sequence by under 1 %."""
_SIDES = {"trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
_RETIRED = {
    "load": ("const_z_percent", "const_i_percent"),
    "trafo": ("tap_phase_shifter", "tap_dependent_impedance"),
    "trafo3w": ("tap_dependent_impedance",),
}
_NOT_REPLACED = ("gen", "ward", "xward", "dcline", "load_dc", "source_dc")


def doubts(net: Any, *, three_phase: bool = False, moves_taps: bool = False) -> list[str]:
    found = [*_of_options(net, three_phase), *_of_voltages(net), *_of_ratings(net)]
    found += [*_of_taps(net, moves_taps), *_of_retired_columns(net)]
    return [*found, *_of_zero_sequence(net)] if three_phase else found


def remaining_warnings(net: Any) -> list[str]:
    """Of the powers that stay where the homes replace the network's loads."""
    kinds = (kind for kind in _NOT_REPLACED if kind in net)
    tables = {kind: running(net, kind) for kind in kinds}
    names = [
        name for kind, own in tables.items() for name in _names(kind, own, ~flags(own, "slack"))
    ]
    return [
        f"The homes replace the network's loads, but these keep their power and set points: "
        f"{listed(names)}. Set their in_service to false to leave them out, or grid.keep_loads to "
        "true to keep all."
    ] * bool(names)


def own_limits(net: Any) -> dict[str, list[float]]:
    """The distinct limits of its elements, by their key in `grid.limits`."""
    buses, branches = running(net, "bus"), (running(net, kind) for kind in ("line", *_SIDES))
    buses = buses[~buses.index.isin(running(net, "ext_grid").bus)]  # Their voltage is given.
    lowest, highest = numbers(buses, "min_vm_pu"), numbers(buses, "max_vm_pu")
    loadings = np.concatenate([numbers(table, "max_loading_percent") for table in branches])
    # pandapower fills in 0 and 2 pu where no limit is given.
    found = lowest[lowest > 0], highest[(highest > 0) & (highest < 2)], loadings[loadings > 0]
    keys = "vm_min_pu", "vm_max_pu", "loading_pct"
    return {key: np.unique(own.round(6)).tolist() for key, own in zip(keys, found, strict=True)}


def _names(kind: str, table: Any, is_meant: Bools) -> list[str]:
    return [f"{kind} {index}" for index in table.index[is_meant]]


def _of_options(net: Any, three_phase: bool) -> Iterator[str]:
    options, used = net.get("user_pf_options") or {}, used_options(net)
    unused = [
        f"{key}={value}"
        for key, value in options.items()
        if (key not in used and (key, value) != ("ac", True))
        or (three_phase and value != BALANCED_OPTIONS.get(key, value))
    ]
    if unused:
        yield (
            f"These user_pf_options of the network are not used: {listed(unused)}. flexcell solves "
            f"{'a three-phase' if three_phase else 'an'} AC power flow by its own method. "
            "Remove them from the file to silence this."
        )


def _of_voltages(net: Any) -> Iterator[str]:
    def bus_kv(table: Any, column: str) -> Any:
        return net.bus.vn_kv.reindex(table[column]).to_numpy(float)

    windings = []
    for kind, sides in _SIDES.items():
        table = running(net, kind)
        table = table[~flags(table, "has_tap_in_vn")]
        for side in sides:
            own_kv, its_kv = numbers(table, f"vn_{side}_kv"), bus_kv(table, f"{side}_bus")
            is_off = np.maximum(own_kv, its_kv) > _MOST_RATIO * np.minimum(own_kv, its_kv)
            windings += [
                f"{kind} {table.index[row]} has {own_kv[row]:g} kV at bus "
                f"{table[f'{side}_bus'].iloc[row]} of {its_kv[row]:g} kV"
                for row in np.flatnonzero(is_off)
            ]
    if windings:
        yield (
            f"A transformer's rated voltage is far from its bus's: {listed(windings)}. Voltages in "
            "pu and their limits refer to the bus. Check its vn_kv, and the transformer's."
        )
    lines = running(net, "line")
    joins = net.switch[(texts(net.switch, "et") == "b") & flags(net.switch, "closed")]
    names = []
    for kind, table, ends in (
        ("line", lines, ("from_bus", "to_bus")),
        ("switch", joins, ("bus", "element")),
    ):
        start_kv, end_kv = (bus_kv(table, end) for end in ends)
        names += _names(kind, table, abs(start_kv - end_kv) > 1e-6 * start_kv)
    if names:
        yield (
            f"These join buses of different rated voltages, as if they were ideal transformers: "
            f"{listed(names)}. Correct vn_kv of the buses."
        )


def _of_ratings(net: Any) -> Iterator[str]:
    names = []
    for kind, column in (("line", "max_i_ka"), ("trafo", "sn_mva")):
        table = running(net, kind)
        names += _names(kind, table, ~(numbers(table, column) * numbers(table, "df") > 0))
    if names:
        yield (
            f"These have no rating, so their loading is unknown: {listed(names)}. "
            "Give them max_i_ka or sn_mva, and df, above 0."
        )
    switches = net.switch.drop(rated_switches(net).index)
    closed = flags(switches, "closed")
    if names := _names("switch", switches, closed & (numbers(switches, "in_ka") > 0)):
        yield (
            f"The in_ka of these is not checked: {listed(names)}. A current is known only for a "
            "switch at a line or a two-winding transformer, or with a z_ohm between buses. "
            "Give such a switch a small z_ohm."
        )
    switches = net.switch[flags(net.switch, "closed") & (texts(net.switch, "et") != "b")]
    if names := _names("switch", switches, numbers(switches, "z_ohm") > 0):
        yield (
            f"The z_ohm of these has no effect, as in pandapower: {listed(names)}. It counts only "
            "between two buses. Give such a switch a bus of its own, or add z_ohm to its branch."
        )


def _of_taps(net: Any, moves_taps: bool) -> Iterator[str]:
    beyond, idle = [], []
    for kind, tap in (("trafo", "tap"), ("trafo", "tap2"), ("trafo3w", "tap")):
        table = running(net, kind)
        position, neutral, *ends = (
            numbers(table, f"{tap}_{name}") for name in ("pos", "neutral", "min", "max")
        )
        low, high = np.min(ends, axis=0), np.max(ends, axis=0)
        beyond += [
            f"{kind} {table.index[row]} has {tap}_pos {position[row]:g}, and taps from "
            f"{low[row]:g} to {high[row]:g}"
            for row in np.flatnonzero((position < low) | (position > high))
        ]
        if moves_taps and (kind, tap) == ("trafo", "tap"):
            continue  # The measure completes their data.
        kinds = texts(table, f"{tap}_changer_type")
        acts = np.isin(kinds, ["Ratio", "Symmetrical", "Ideal"]) & np.isfinite(neutral)
        acts &= np.isin(texts(table, f"{tap}_side"), _SIDES[kind])
        acts &= flags(table, f"{tap}_step_percent") | (kinds == "Ideal")
        acts |= has_table(table) & (tap == "tap")
        is_moved = np.isfinite(position) & (position != np.nan_to_num(neutral))
        idle += [f"{tap}_pos of {name}" for name in _names(kind, table, is_moved & ~acts)]
    if beyond:
        effect = "tap_changer starts from the nearest" if moves_taps else "It is solved there"
        yield (
            f"A transformer stands at a tap that it lacks: {listed(beyond)}. {effect}. "
            "Correct the position, or the range."
        )
    if idle:
        yield (
            f"These have no effect, as in pandapower: {listed(idle)}. A tap needs tap_side, "
            'tap_neutral, tap_step_percent and a tap_changer_type such as "Ratio", or else '
            "tap_dependency_table."
        )


def _of_retired_columns(net: Any) -> Iterator[str]:
    if names := [
        f"{kind}.{column}"
        for kind, columns in _RETIRED.items()
        for column in columns
        if flags(running(net, kind), column).any()
    ]:
        yield (
            f"pandapower no longer reads these columns, so they have no effect: {listed(names)}. "
            "Use const_z_p_percent and its like, tap_changer_type, or tap_dependency_table."
        )


def _of_zero_sequence(net: Any) -> Iterator[str]:
    trafos, supplies = running(net, "trafo"), running(net, "ext_grid")
    groups = np.char.lower(texts(trafos, "vector_group"))
    is_yyn, magnetising_pct = np.char.startswith(groups, "yyn"), numbers(trafos, "mag0_percent")
    matters = (magnetising_pct > 0) & (magnetising_pct < _LEAST_OPEN_CORE_PCT)
    if names := _names("trafo", trafos, matters & (~is_yyn | flags(trafos, "mag0_rx"))):
        yield (
            f"mag0_percent, mag0_rx and si0_hv_partial are not used for {listed(names)}, apart "
            "from a Yyn's mag0_percent. The zero-sequence impedance is vk0_percent, which "
            "pandapower's runpp_3ph lowers by them. Give the measured value as vk0_percent, and "
            "remove them."
        )
    # Behind a delta or a star without a neutral, no zero sequence reaches the supply.
    is_shielded = supplies.bus.isin(trafos.hv_bus) & ~np.char.startswith(groups, "yn").any()
    differs = abs(numbers(supplies, "r0x0_max") - numbers(supplies, "rx_max", 0.1)) > 1e-9
    if names := _names("ext_grid", supplies, differs & ~is_shielded):
        yield (
            f"r0x0_max is not used for {listed(names)}: the zero sequence has the R/X of rx_max. "
            "To give it another, put a line with r0_ohm_per_km and x0_ohm_per_km after the supply."
        )
    names = _names("trafo", trafos, flags(trafos, "rn_ohm") | flags(trafos, "xn_ohm"))
    if names := names + _names("switch", net.switch, is_link(net)):
        yield (
            f"rn_ohm, xn_ohm and z_ohm count in full, for {listed(names)}. pandapower's runpp_3ph "
            "counts a third of them. To compare with it, give it three times the values."
        )

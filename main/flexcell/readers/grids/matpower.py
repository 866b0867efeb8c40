"""A MATPOWER case as a pandapower network with the same power flow.

pandapower's `from_ppc` would put each tap on the high-voltage side, and would give a transformer
at its rated ratio neither a loading nor its status.
"""

from pathlib import Path
from typing import Any

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.grids.case import ISOLATED, PV, REFERENCE, Case, Columns, checked_case
from flexcell.readers.grids.grid_file import GridFile
from flexcell.readers.grids.variables import Variables
from flexcell_sims.arrays import Bools, Ints

_UNRATED_MVA = 1e6
_LEAST_IMPEDANCE_PU = 1e-7
"""Below this, rounding keeps the power flow from converging. Such a line becomes a switch."""
_UNSTATED_KV = 1.0
"""Results per unit do not depend on it."""


def from_matpower(path: Path, found: Variables) -> GridFile:
    """A bus's index is its number in the case."""
    import pandapower as pp

    case = checked_case(path, found)
    net = pp.create_empty_network(sn_mva=case.base_mva)
    _add_buses(pp, net, case)
    _add_generators(pp, net, case)
    if not len(net.ext_grid):
        problem = "there is no supply. Give a bus the type 3, and a generator that is in service."
        raise fault(path, None, problem)
    branch, warnings = dict(case.branch), list(case.warnings)
    is_rated = (branch["RATE_A"] > 0) & np.isfinite(branch["RATE_A"])
    if unrated := int(np.sum(~is_rated & (branch["BR_STATUS"] != 0))):
        warnings.append(
            f"{unrated:,} of the {len(is_rated):,} branches in {path.name} have no rating, so "
            "their loading shows as about 0 %. Give RATE_A in MVA to see an overload."
        )
    branch["RATE_A"] = np.where(is_rated, branch["RATE_A"], _UNRATED_MVA)
    branch["TAP"] = np.where(branch["TAP"] == 0, 1, branch["TAP"])
    # pandapower starts from a DC power flow, which divides by the reactance.
    branch["BR_X"] = np.where(branch["BR_X"] == 0, 1e-6 * branch["BR_R"], branch["BR_X"])
    for end in "FT":
        branch[f"{end}_KV"] = net.bus.vn_kv.loc[_buses(branch, f"{end}_BUS")].to_numpy()
    is_line = (branch["F_KV"] == branch["T_KV"]) & (branch["TAP"] == 1) & (branch["SHIFT"] == 0)
    is_short = np.hypot(branch["BR_R"], branch["BR_X"]) < _LEAST_IMPEDANCE_PU
    is_switch = is_line & is_short & (branch["BR_B"] == 0)
    if is_switch.any():
        ends = (_buses(branch, column)[is_switch] for column in ("F_BUS", "T_BUS"))
        pp.create_switches(net, *ends, et="b", closed=branch["BR_STATUS"][is_switch] != 0)
        rated_ka = np.where(is_rated, branch["RATE_A"], np.nan) / branch["F_KV"] / np.sqrt(3)
        net.switch["in_ka"] = rated_ka[is_switch]
    if (is_line & ~is_switch).any():
        _add_lines(pp, net, _rows(branch, is_line & ~is_switch))
    if not is_line.all():
        _add_transformers(pp, net, _rows(branch, ~is_line))
    return GridFile(net, "a MATPOWER case", warnings)


def _rows(table: Columns, wanted: Bools) -> Columns:
    return {name: column[wanted] for name, column in table.items()}


def _buses(table: Columns, column: str) -> Ints:
    return table[column].astype(np.int64)


def _add_buses(pp: Any, net: Any, case: Case) -> None:
    """With their loads and shunts. A negative load is a static generator."""
    bus, numbers = case.bus, _buses(case.bus, "BUS_I")
    pp.create_buses(
        net,
        len(numbers),
        np.where(bus["BASE_KV"] > 0, bus["BASE_KV"], _UNSTATED_KV),
        index=numbers,
        name=case.bus_names or list(map(str, numbers)),
        in_service=bus["BUS_TYPE"] != ISOLATED,
    )
    if "VMIN" in bus:
        net.bus["min_vm_pu"], net.bus["max_vm_pu"] = bus["VMIN"], bus["VMAX"]
    p_mw, q_mvar = bus["PD"], bus["QD"]
    if (draws := (p_mw > 0) | ((p_mw == 0) & (q_mvar != 0))).any():
        pp.create_loads(net, numbers[draws], p_mw[draws], q_mvar[draws])
    if (feeds := p_mw < 0).any():
        pp.create_sgens(net, numbers[feeds], -p_mw[feeds], -q_mvar[feeds])
    if (shunted := (bus["GS"] != 0) | (bus["BS"] != 0)).any():
        pp.create_shunts(net, numbers[shunted], q_mvar=-bus["BS"][shunted], p_mw=bus["GS"][shunted])


def _add_generators(pp: Any, net: Any, case: Case) -> None:
    """As in MATPOWER, a bus's last generator sets its voltage, and its first takes the balance."""
    gen = _rows(case.gen, case.gen["GEN_STATUS"] > 0)
    buses = _buses(gen, "GEN_BUS")
    rows = net.bus.index.get_indexer(buses)
    kinds = case.bus["BUS_TYPE"][rows]
    if REFERENCE not in kinds and PV in kinds:
        kinds[rows == rows[kinds == PV].min()] = REFERENCE
    of_bus = dict(zip(buses, gen["VG"], strict=True))
    vm_pu = np.array([of_bus[bus] for bus in buses])
    is_supply = np.zeros(len(buses), np.bool_)
    is_supply[np.unique(buses, return_index=True)[1]] = True
    is_supply &= kinds == REFERENCE
    for n in np.flatnonzero(is_supply):
        pp.create_ext_grid(net, buses[n], vm_pu[n], case.bus["VA"][rows[n]])
    if (holds := kinds == PV).any():
        limits = {"max_q_mvar": gen["QMAX"][holds], "min_q_mvar": gen["QMIN"][holds]}
        pp.create_gens(net, buses[holds], gen["PG"][holds], vm_pu[holds], **limits)
    if (fixed := ~is_supply & ~holds).any():
        pp.create_sgens(net, buses[fixed], gen["PG"][fixed], gen["QG"][fixed])


def _add_lines(pp: Any, net: Any, branch: Columns) -> None:
    base_ohm = branch["F_KV"] ** 2 / net.sn_mva
    pp.create_lines_from_parameters(
        net,
        _buses(branch, "F_BUS"),
        _buses(branch, "T_BUS"),
        length_km=1.0,
        r_ohm_per_km=branch["BR_R"] * base_ohm,
        x_ohm_per_km=branch["BR_X"] * base_ohm,
        c_nf_per_km=1e9 * branch["BR_B"] / base_ohm / (2 * np.pi * net.f_hz),
        g_us_per_km=1e6 * branch["BR_G"] / base_ohm,
        max_i_ka=branch["RATE_A"] / branch["F_KV"] / np.sqrt(3),
        in_service=branch["BR_STATUS"] != 0,
    )


def _add_transformers(pp: Any, net: Any, branch: Columns) -> None:
    """The tap is in the rated voltage of the from side. The charging is a shunt at each end."""
    starts, ends = _buses(branch, "F_BUS"), _buses(branch, "T_BUS")
    start_kv, end_kv = branch["F_KV"] * branch["TAP"], branch["T_KV"]
    steps_down, in_service = branch["F_KV"] >= end_kv, branch["BR_STATUS"] != 0
    to_percent = 100 * branch["RATE_A"] / net.sn_mva
    r, x = branch["BR_R"], branch["BR_X"]
    pp.create_transformers_from_parameters(
        net,
        np.where(steps_down, starts, ends),
        np.where(steps_down, ends, starts),
        sn_mva=branch["RATE_A"],
        vn_hv_kv=np.where(steps_down, start_kv, end_kv),
        vn_lv_kv=np.where(steps_down, end_kv, start_kv),
        vkr_percent=r * to_percent,
        vk_percent=np.copysign(np.hypot(r, x), x) * to_percent,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=np.where(steps_down, branch["SHIFT"], -branch["SHIFT"]),
        in_service=in_service,
    )
    net.trafo["has_tap_in_vn"] = True
    half_mva = (branch["BR_G"] - 1j * branch["BR_B"]) * net.sn_mva / 2
    if (charged := in_service & (half_mva != 0)).any():
        buses = np.append(starts[charged], ends[charged])
        drawn = np.append((half_mva / branch["TAP"] ** 2)[charged], half_mva[charged])
        pp.create_shunts(net, buses, q_mvar=drawn.imag, p_mw=drawn.real)

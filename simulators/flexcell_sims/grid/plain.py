"""A network in the plain terms that all our power flows take, with the same physics.

pandapower applies the voltage dependence of a bus's loads to all power at that bus, and gives
transformers that share a tap table the same position. So both are worked out here.
"""

import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flexcell_sims.arrays import Bools, Complexes
from flexcell_sims.grid.network import Network, NetworkError, flags, numbers

MODEL_OPTIONS = (
    "calculate_voltage_angles", "consider_line_temperature", "delta", "delta_q",
    "distributed_slack", "enforce_p_lims", "enforce_q_lims", "neglect_open_switch_branches",
    "switch_rx_ratio", "tdpf", "tdpf_delay_s", "tdpf_update_r_theta", "trafo3w_losses",
    "trafo_loading", "trafo_model", "voltage_depend_loads",
)  # fmt: skip
"""The `user_pf_options` that describe the network. Most others choose a solver."""
BALANCED_OPTIONS = {
    "distributed_slack": False,
    "neglect_open_switch_branches": False,
    "tdpf": False,
    "trafo_loading": "current",
}
"""Those of them that three phases lack, with their defaults."""
_START_OPTIONS = ("init", "init_vm_pu", "init_va_degree")
TAP_COLUMNS = ["voltage_ratio", "angle_deg", "vk_percent", "vkr_percent"]


class Plain(NamedTuple):
    net: Network
    """It shares the tables that are unchanged with the original."""
    current_kva: Complexes
    """At each bus, the part of its loads that has a constant current, at the rated voltage."""


def plain(net: Network) -> Plain:
    """Raises `NetworkError`."""
    net = copy.copy(net)
    net["user_pf_options"] = used_options(net)
    net["trafo"], net["shunt"] = _trafos(net), _shunts(net)
    table_rows(net, "trafo3w", ["voltage_ratio"])  # pandapower makes up a row that is missing.
    return Plain(net, _split_loads(net))


def used_options(net: Network) -> dict[str, Any]:
    """No step starts from the results of another. Across a phase shift, a flat start may end at
    a root of 0 pu, so only the usual start is safe there.
    """
    has_shift = flags(net.trafo, "shift_degree").any() or len(net.trafo3w)
    starts = () if has_shift else _START_OPTIONS
    return {
        key: value
        for key, value in (net.get("user_pf_options") or {}).items()
        if key in MODEL_OPTIONS or (key in starts and value != "results")
    }


def has_table(elements: Any) -> Bools:
    """Whether each transformer or shunt takes its values from a table of its positions."""
    return flags(elements, "tap_dependency_table") | flags(elements, "step_dependency_table")


def table_of(net: Network, kind: str, index: int, columns: list[str]) -> Any:
    """The complete rows of an element's table, by their step."""
    name = "shunt_characteristic_table" if kind == "shunt" else "trafo_characteristic_table"
    table = pd.DataFrame(net.get(name))
    own = numbers(net[kind].loc[[index]], "id_characteristic_table")
    table = table[numbers(table, "id_characteristic") == own]
    rows = pd.DataFrame({c: numbers(table, c) for c in ("step", *columns)}).dropna()
    return rows.drop_duplicates("step", keep="last").set_index("step").sort_index()


def table_rows(net: Network, kind: str, columns: list[str]) -> dict[int, Any]:
    """For each element in service that has a table, the row of its present position."""
    elements, column = net[kind], "step" if kind == "shunt" else "tap_pos"
    used = elements[has_table(elements) & flags(elements, "in_service")]
    rows = {}
    for index, step in zip(used.index, numbers(used, column), strict=True):
        if step not in (table := table_of(net, kind, index, columns)).index:
            raise NetworkError(
                f"{kind} {index} has {column} {step:g}, for which its characteristic table has no "
                f"row with {', '.join(columns)}. Add that row, or correct {column} or "
                "id_characteristic_table"
            )
        rows[index] = table.loc[step]
    return rows


def _trafos(net: Network) -> Any:
    """A table's row becomes a single tap of that ratio, which leaves the rated currents alone."""
    if not has_table(net.trafo).any():
        return net.trafo
    trafos = net.trafo.assign(tap_dependency_table=False)
    for index, row in table_rows(net, "trafo", TAP_COLUMNS).items():
        if (side := str(trafos.tap_side[index])) not in ("hv", "lv"):
            raise NetworkError(f"trafo {index} has a tap table but no tap_side. Give hv or lv")
        shift = trafos.shift_degree[index] + (row.angle_deg if side == "hv" else -row.angle_deg)
        values = {"vk_percent": row.vk_percent, "vkr_percent": row.vkr_percent}
        values |= {"tap_step_percent": 100 * (row.voltage_ratio - 1), "tap_step_degree": 0.0}
        values |= {"tap_pos": 1, "tap_neutral": 0, "tap_changer_type": "Ratio"}
        for column, value in (values | {"shift_degree": shift}).items():
            others = trafos.reindex(columns=[column])[column].items()
            trafos[column] = [value if other == index else old for other, old in others]
    return trafos


def _shunts(net: Network) -> Any:
    shunts = net.shunt.assign(step_dependency_table=False, id_characteristic_table=np.nan)
    shunts["vn_kv"] = numbers(shunts, "vn_kv", net.bus.vn_kv[shunts.bus].to_numpy(float))
    for index, row in table_rows(net, "shunt", ["p_mw", "q_mvar"]).items():
        shunts.loc[index, ["p_mw", "q_mvar", "step"]] = row.p_mw, row.q_mvar, 1
    return shunts


def _split_loads(net: Network) -> Complexes:
    """Make shunts of the loads' constant impedances, and return their constant currents."""
    loads, current_kva = net.load, np.zeros(len(net.bus), np.complex128)
    shares = {
        (kind, part): numbers(loads, f"const_{kind}_{part}_percent", 0) / 100
        for kind in "zi"
        for part in "pq"
    }
    net["load"] = loads.assign(**{f"const_{kind}_{part}_percent": 0.0 for kind, part in shares})
    if not net.user_pf_options.get("voltage_depend_loads", True):
        return current_kva
    p_mw, q_mvar = numbers(loads, "p_mw"), numbers(loads, "q_mvar")
    scaling = numbers(loads, "scaling") * flags(loads, "in_service")
    impedance_mva, current_mva = (
        np.nan_to_num(scaling * (p_mw * shares[kind, "p"] + 1j * q_mvar * shares[kind, "q"]))
        for kind in "zi"
    )
    np.add.at(current_kva, net.bus.index.get_indexer(loads.bus), 1000 * current_mva)
    if impedance_mva.any():
        net.load["p_mw"] = p_mw * (1 - shares["z", "p"])
        net.load["q_mvar"] = q_mvar * (1 - shares["z", "q"])
        added = {"bus": loads.bus.to_numpy(), "vn_kv": net.bus.vn_kv[loads.bus].to_numpy()}
        added |= {"p_mw": impedance_mva.real, "q_mvar": impedance_mva.imag}
        shunts = pd.DataFrame(added).assign(step=1, in_service=True)[impedance_mva != 0]
        tables = [table for table in (net.shunt[shunts.columns], shunts) if len(table)]
        net["shunt"] = pd.concat(tables, ignore_index=True)
    return current_kva

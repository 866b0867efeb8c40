"""Other equipment in a pandapower network."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import pandapower as pp
import pandas as pd

from flexcell_sims.grid.std_types import ChangeError, new_rated_kv, rated_kv, std_type

Row = dict[str, Any]

_OF_LINE = dict.fromkeys(
    ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km", "q_mm2", "endtemp_degree"), math.nan
) | {"g_us_per_km": 0.0, "g0_us_per_km": 0.0, "type": None}
_OF_TRAFO = dict.fromkeys((
    "vk0_percent", "vkr0_percent", "mag0_percent", "mag0_rx", "si0_hv_partial", "tap_neutral",
    "rn_ohm", "xn_ohm", "tap_min", "tap_max", "tap_step_percent", "tap_step_degree", "tap_pos",
    "tap2_pos",
), math.nan) | dict.fromkeys(
    ("vector_group", "tap_side", "tap_changer_type", "tap2_changer_type")
) | {"tap_dependency_table": False}  # fmt: skip
"""What belongs to the old equipment, each with its value where the new type has none."""
_ROOM_C = 20.0


def change(net: Any, table: str, column: str, values: Mapping[int, Any]) -> None:
    """Set a column for the elements of these indices, and whatever follows from it.

    The column `new` of `line` takes `from_bus`, `to_bus`, `length_km`, `std_type` and `name`.
    """
    if (table, column) == ("line", "new"):
        for index, line in values.items():
            _add_line(net, index, **line)
        return
    if unknown := values.keys() - set(net[table].index):
        raise ChangeError(f"The network has no {table} {min(unknown)}. Check the index.")
    columns: dict[str, dict[int, Any]] = defaultdict(dict, {column: dict(values)})
    if follow := _FOLLOWING.get((table, column)):
        for index, row in net[table].loc[list(values)].to_dict("index").items():
            for name, value in follow(net, row, values[index]).items():
                columns[name][index] = value
    if column == "phase" and column not in net[table]:
        del columns[column]  # Without this column, the powers tell the phases.
    for name, cells in columns.items():
        before = net[table].reindex(columns=[name])[name]
        net[table][name] = [cells.get(index, value) for index, value in before.items()]
    if column == "in_service" and table in ("line", "trafo"):
        closed = [index for index, value in values.items() if value]
        net.switch.loc[(net.switch.et == table[0]) & net.switch.element.isin(closed), "closed"] = (
            True
        )


def _add_line(
    net: Any,
    index: int,
    from_bus: int,
    to_bus: int,
    length_km: float,
    std_type: str,
    name: str = "",
) -> None:
    if index in net.line.index:
        raise ChangeError(f"The network has a line {index}. Give the new one the next index.")
    pp.create_line_from_parameters(
        net, from_bus, to_bus, length_km, 0, 0, 0, 0, name=name or None, index=index
    )
    if "temperature_degree_celsius" in net.line:
        net.line.loc[index, "temperature_degree_celsius"] = _ROOM_C
    change(net, "line", "std_type", {index: std_type})


def _of_type(row: Row, parameters: Mapping[str, Any], unset: Mapping[str, Any]) -> Row:
    cleared = {key: value for key, value in unset.items() if key in row}
    return cleared | {key: own for key, own in parameters.items() if key in row or key in unset}


def _line_type(net: Any, row: Row, name: str) -> Row:
    return _of_type(row, std_type("line", name, net), _OF_LINE)


def _trafo_type(net: Any, row: Row, name: str) -> Row:
    """It keeps the phase shift, and stands at the tap that is nearest to the old one's."""
    new = _of_type(row, parameters := std_type("trafo", name, net), _OF_TRAFO)
    buses_kv = net.bus.vn_kv[[row["hv_bus"], row["lv_bus"]]].tolist()
    new["vn_hv_kv"], new["vn_lv_kv"] = new_rated_kv(parameters, buses_kv, rated_kv(row))
    if _number(new, "tap_step_percent") and new.get("tap_max", 0) > new.get("tap_min", 0):
        turns = tap_ratio(net, row) ** (-1 if new.get("tap_side") == "lv" else 1)
        steps = _number(new, "tap_neutral") + round(100 * (turns - 1) / new["tap_step_percent"])
        new["tap_pos"] = min(max(steps, new["tap_min"]), new["tap_max"])
        new["tap_changer_type"] = new.get("tap_changer_type") or "Ratio"
    return new | {"shift_degree": _number(row, "shift_degree")}


def tap_ratio(net: Any, row: Row) -> float:
    """The factor by which a transformer's taps raise its ratio of high to low voltage."""
    ratio = 1.0
    for tap in ("tap", "tap2"):
        factor, position = 1.0, _number(row, f"{tap}_pos", math.nan)
        if _number(row, f"{tap}_dependency_table"):
            steps = net.trafo_characteristic_table
            steps = steps[steps.id_characteristic == _number(row, "id_characteristic_table", -1)]
            factor = next(iter(steps.voltage_ratio[steps.step == position]), 1.0)
        elif str(row.get(f"{tap}_changer_type")) in ("Ratio", "Symmetrical"):
            turns = position - _number(row, f"{tap}_neutral", math.nan)
            factor = 1 + turns * _number(row, f"{tap}_step_percent") / 100
        side = {"hv": 1, "lv": -1}.get(str(row.get(f"{tap}_side")), 0)
        ratio *= factor**side if factor > 0 else 1
    return ratio


def _number(row: Row, column: str, default: float = 0.0) -> float:
    return default if pd.isna(cell := row.get(column)) else float(cell)


def _trafo_rating(net: Any, row: Row, sn_mva: float) -> Row:
    if math.isclose(sn_mva, row["sn_mva"]):
        return {}
    return {"pfe_kw": row["pfe_kw"] * sn_mva / row["sn_mva"], "std_type": None}


def _rephased(net: Any, row: Row, phase: str) -> Row:
    """All its power goes to that phase."""
    return {
        column.format(own): sum(row[column.format(p)] for p in "abc") * (own == phase)
        for column in ("p_{}_mw", "q_{}_mvar")
        for own in "abc"
    }


_FOLLOWING: dict[tuple[str, str], Callable[[Any, Row, Any], Row]] = {
    ("line", "std_type"): _line_type,
    ("trafo", "std_type"): _trafo_type,
    ("trafo", "sn_mva"): _trafo_rating,
    ("asymmetric_load", "phase"): _rephased,
    ("asymmetric_sgen", "phase"): _rephased,
}

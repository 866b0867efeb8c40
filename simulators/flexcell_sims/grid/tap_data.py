"""The taps of a pandapower network's transformers, completed where it lacks them."""

import numpy as np

from flexcell_sims.arrays import Bools
from flexcell_sims.grid.network import Network, NetworkError, flags, numbers, texts
from flexcell_sims.grid.plain import TAP_COLUMNS, has_table, table_of
from flexcell_sims.grid.tap_range import Taps


def lacks_taps(trafos: Network) -> Bools:
    """Whether each one lacks a range of positions that change its ratio."""
    has_range = numbers(trafos, "tap_max") > numbers(trafos, "tap_min")
    has_side = trafos.tap_side.isin(["hv", "lv"]).to_numpy(bool)
    has_steps = has_range & has_side & flags(trafos, "tap_step_percent")
    return np.asarray(~(has_steps | has_table(trafos)))


def _range_of_table(net: Network, index: int, low: float, high: float) -> tuple[float, ...]:
    """The ends of a tap table within the transformer's own, and its largest step in percent."""
    ratios = table_of(net, "trafo", index, TAP_COLUMNS).voltage_ratio
    ratios = ratios[~((ratios.index < low) | (ratios.index > high))]
    if not len(ratios) or (np.diff(ratios.index) != 1).any():
        raise NetworkError(
            f"the tap table of trafo {index} lacks steps from tap_min to tap_max. Add their rows"
        )
    steps = np.diff(ratios)
    if (steps > 0).any() and (steps < 0).any():
        raise NetworkError(
            f"the voltage_ratio in the tap table of trafo {index} both rises and falls. Correct it"
        )
    return ratios.index[0], ratios.index[-1], 100 * max(steps, key=abs, default=0.0)


def taps_of(net: Network, step_pct: float, steps: int) -> Taps:
    trafos, lacks, indices = net.trafo, lacks_taps(net.trafo), net.trafo.index.tolist()
    assumed = {"step_percent": step_pct, "min": -steps, "max": steps, "neutral": 0, "pos": 0}
    tap = {
        name: np.where(lacks, value, numbers(trafos, f"tap_{name}"))
        for name, value in (assumed | {"step_degree": 0}).items()
    }
    tap["side"] = np.where(lacks, "hv", trafos.tap_side.astype(object))
    acts, tabled = flags(trafos, "in_service"), has_table(trafos)
    for row in np.flatnonzero(acts & tabled):
        found = _range_of_table(net, indices[row], tap["min"][row], tap["max"][row])
        tap["min"][row], tap["max"][row], tap["step_percent"][row] = found
    # pandapower ignores taps of any other type. Those of a phase shifter stay where they are.
    kinds = texts(trafos, "tap_changer_type")
    is_known = np.isin(kinds, ["Symmetrical", "Ideal"])
    tap["changer_type"] = np.where(is_known & ~lacks, kinds, "Ratio")
    acts &= tabled | (tap["changer_type"] != "Ideal")
    middle = np.round((tap["min"] + tap["max"]) / 2)
    tap["neutral"] = np.where(np.isnan(tap["neutral"]), middle, tap["neutral"])
    first = np.where(np.isnan(tap["pos"]), tap["neutral"], tap["pos"]).clip(tap["min"], tap["max"])
    first = np.nan_to_num(first)  # An idle transformer with a table may have no range.
    columns = {f"tap_{name}": values for name, values in tap.items()}
    # A phase shifter that is given taps of ratio keeps its angle.
    turns = numbers(trafos, "tap_pos") - numbers(trafos, "tap_neutral")
    turns *= (lacks & (kinds == "Ideal")) * np.where(texts(trafos, "tap_side") == "lv", -1, 1)
    angles = np.nan_to_num(turns * numbers(trafos, "tap_step_degree"))
    columns["shift_degree"] = numbers(trafos, "shift_degree") + angles
    changes = {
        ("trafo", column): dict(zip(indices, values.tolist(), strict=True))
        for column, values in columns.items()
    }
    pu_per_tap = np.where(tap["side"] == "lv", 1, -1) * np.where(acts, tap["step_percent"], 0) / 100
    lv_buses = net.bus.index.get_indexer(trafos.lv_bus)
    return Taps(changes, indices, lv_buses, tap["min"], tap["max"], first, pu_per_tap, tabled)

"""What the homes' meters read. Here the homes lie along the last axis, so steps can be stacked."""

import numpy as np

from flexcell_sims.arrays import Floats

MEASURED = ("load_kw", "pv_kw", "battery_kw", "soc_kwh")
PER_HOME = ("net_kw", "q_kvar")
SUMS = tuple(f"total_{name}" for name in (*MEASURED, *PER_HOME))


def reactive_kvar(load_kw: Floats, power_factor: Floats) -> Floats:
    return np.asarray(load_kw * np.tan(np.arccos(power_factor)))


def readings(measured: dict[str, Floats], power_factor: Floats) -> dict[str, Floats]:
    """`PER_HOME` and `SUMS`, from the `MEASURED` quantities."""
    per_home = {
        "net_kw": measured["load_kw"] - measured["pv_kw"] + measured["battery_kw"],
        "q_kvar": reactive_kvar(measured["load_kw"], power_factor),
    }
    return per_home | {
        f"total_{name}": values.sum(axis=-1, keepdims=True)
        for name, values in (measured | per_home).items()
    }

"""The three-phase power flow: against the IEEE's published voltages, and its cost.

`python -m benchmarks.three_phases FOLDER` runs the feeder's day from the two files there.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

import flexcell
from flexcell_sims.grid import network

MINUTES = (1, 566, 1440)
STEPS, ROUNDS = 100, 7


def published_gap_pu(folder: Path | str, whole_day: bool = True) -> float:
    """The largest, over all buses and phases at the published minutes, in a run of a scenario."""
    loads = pd.read_csv(Path(folder, "ieee_eu_lv_loads_kw.csv"), index_col="minute")
    published = pd.read_csv(Path(folder, "ieee_eu_lv_published_voltages.csv"))
    loads = loads if whole_day else loads.loc[list(MINUTES)]
    times = pd.date_range("2025-01-15", periods=len(loads), freq="min", tz="UTC", name="time")
    net = network.by_name("ieee_european_lv_asymmetric")
    net.ext_grid[["s_sc_max_mva", "rx_max"]] = 57.16, 0.25  # pandapower's copy has another supply.
    with TemporaryDirectory() as work:
        grid_file, load_file = f"{work}/feeder.json", f"{work}/loads.csv"
        pp.to_json(net, grid_file)
        loads.set_index(times).to_csv(load_file)
        homes = [
            {"name": name, "bus": int(bus.removeprefix("bus")), "phase": phase}
            | {"load": {"file": load_file, "column": column, "unit": "kW"}, "power_factor": 0.95}
            for column in loads
            for name, bus, phase in [str(column).split("_")]
        ]
        grid = {"file": grid_file, "keep_loads": False, "three_phase": True}
        clock = {"start": "2025-01-15", "step": "1min", "duration": f"{len(loads)}min"}
        result = flexcell.run({**clock, "homes": homes, "grid": grid}, f"{work}/run", report=False)
        buses: Any = result.buses
    gaps_pu = [
        buses[name][buses.time == times[loads.index.get_loc(minute)]].to_numpy()
        - published[f"{name}_{minute}"].to_numpy()
        for minute in MINUTES
        for name in ("vm_a_pu", "vm_b_pu", "vm_c_pu")
    ]
    return float(np.abs(gaps_pu).max())


if __name__ == "__main__":
    print(f"The largest gap is {published_gap_pu(sys.argv[1]):.1e} pu.")

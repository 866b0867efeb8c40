"""The three-phase power flow: against the IEEE's published voltages, and its cost.

`python -m benchmarks.three_phases FOLDER` runs the feeder's day from the two files there.
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from power_grid_model import CalculationMethod, PowerGridModel

import flexcell
from benchmarks.measure import timed_ms
from flexcell_sims.adapter import Inputs
from flexcell_sims.grid import network
from flexcell_sims.grid.sequences import phase_case
from flexcell_sims.grid.simulator import Grid
from flexcell_sims.grid.three_phase import input_data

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


def side_by_side(name: str) -> dict[str, float]:
    """A whole step of the simulator, and power-grid-model's update and call on the same loads."""
    net, rng = network.by_name(name), np.random.default_rng(0)
    buses = np.append(net.load.bus, net.asymmetric_load.bus).astype(np.int64)
    net.load, net.asymmetric_load = net.load.iloc[:0], net.asymmetric_load.iloc[:0]
    phases, loads_kw = rng.integers(0, 3, len(buses)), rng.uniform(-3, 5, (STEPS, len(buses)))
    grid = Grid("grid", len(buses), 900)
    grid.setup(buses=buses, three_phase=True, phases=phases + 1, json=network.to_json(net))
    received = [Inputs({"load_kw": {"homes": row}}, len(buses)) for row in loads_kw]

    case = phase_case(net)
    data: Any = input_data(case.columns)
    data["asym_load"] = data["asym_load"][case.node_of_bus[net.bus.index.get_indexer(buses)]]
    model, updates = PowerGridModel(data), list[Any]()
    for row in loads_kw:
        p_w = 1000 * row[:, None] * np.eye(3)[phases]
        updates.append({"asym_load": {"p_specified": p_w, "q_specified": 0 * p_w}})
    wanted: Any = {"node": ["u_pu", "u_angle"], "line": ["loading"], "transformer": ["loading"]}

    def theirs(**options: Any) -> None:
        for update in updates:
            model.update(update_data=update)
            model.calculate_power_flow(symmetric=False, **options)

    def ours() -> None:
        for inputs in received:
            grid.step(0, inputs)

    fastest = {"calculation_method": CalculationMethod.iterative_current}
    fastest["output_component_types"] = wanted
    rounds = [
        (timed_ms(ours), timed_ms(theirs, **fastest), timed_ms(theirs)) for _ in range(ROUNDS)
    ]
    times_ms = (median(column) / STEPS for column in zip(*rounds, strict=True))
    return dict(zip(("ours_ms", "fastest_ms", "default_ms"), times_ms, strict=True))


if __name__ == "__main__":
    print(f"The largest gap is {published_gap_pu(sys.argv[1]):.1e} pu.")

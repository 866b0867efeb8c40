"""One network's power flows by flexcell, power-grid-model and pandapower, on the same powers."""

import copy
import logging
from itertools import product
from statistics import fmean, median
from typing import Any

import numpy as np
import pandapower as pp
import structlog
from power_grid_model import PowerGridModel, initialize_array
from power_grid_model_io.converters import PandaPowerConverter

from benchmarks import measure
from benchmarks.measure import timed_ms
from flexcell_sims.arrays import Floats
from flexcell_sims.grid import network
from flexcell_sims.grid.case import fast_case
from flexcell_sims.grid.fast import FastFlow
from flexcell_sims.grid.network import Network

STEPS = 960
RUNPP_STEPS = 24
ROUNDS = 5
KVAR_PER_KW = 0.3


def side_by_side(name: str, is_meshed: bool, strain: float | None) -> dict[str, float]:
    net, rng = _network(name, is_meshed), np.random.default_rng(0)
    buses = net.bus.index.get_indexer(net.load.bus)
    case = fast_case(net)
    assert case
    solver = FastFlow(case)
    loads_kw = rng.uniform(-1, 1, (STEPS, 1)) * 4 + rng.normal(0, 1, (STEPS, len(buses)))
    if strain:
        shares = rng.uniform(2 * strain - 1, strain, (STEPS, 1))
        loads_kw = shares * np.full(len(buses), _collapse_kw(solver, buses, len(net.bus)))
    p_kw = np.array([np.bincount(buses, row, len(net.bus)) for row in loads_kw])
    steps = list(zip(p_kw, KVAR_PER_KW * p_kw, strict=True))

    def ours() -> list[Any]:
        return [solver.solve(*step) for step in steps]

    vm_pu = np.array([flow.vm_pu for flow in ours()])
    found = {"ours_ms": median(timed_ms(ours) for _ in range(ROUNDS)) / STEPS}
    if not strain:
        found["batch_ms"] = _batch_ms(net, loads_kw, vm_pu)
    return found | _runpp(net, loads_kw[:RUNPP_STEPS], vm_pu[:RUNPP_STEPS])


def _network(name: str, is_meshed: bool) -> Network:
    """With one balanced load, of no power yet, at each of its house connections."""
    net = network.by_name(name)
    buses = (net.load if len(net.load) else net.asymmetric_load).bus.to_numpy()
    net.load, net.asymmetric_load = net.load.iloc[:0], net.asymmetric_load.iloc[:0]
    pp.create_loads(net, buses, p_mw=0.0)
    for start, end in zip(buses[::5], buses[::-5], strict=True) if is_meshed else ():
        pp.create_line(net, start, end, 0.1, "NAYY 4x50 SE")
    return net


def _collapse_kw(solver: FastFlow, buses: Any, size: int) -> float:
    """The largest load at every house that still has a solution."""
    low_kw, high_kw, houses = 0.0, 1000.0, np.bincount(buses, minlength=size).astype(float)
    while high_kw - low_kw > 1e-4:
        kw = (low_kw + high_kw) / 2
        is_solved = solver.solve(kw * houses, KVAR_PER_KW * kw * houses).converged
        low_kw, high_kw = (kw, high_kw) if is_solved else (low_kw, kw)
    return low_kw


def _batch_ms(net: Network, loads_kw: Floats, vm_pu: Floats) -> float:
    """A step of its fastest setting: either of two methods, on one thread or on all."""
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    net = copy.deepcopy(net)
    net.ext_grid["s_sc_max_mva"] = 1e9  # pandapower's supply has no impedance.
    data, _ = PandaPowerConverter().load_input_data(net, make_extra_info=False)
    data["sym_load"] = data["sym_load"][: len(net.load)]  # The rest depend on the voltage.
    update = initialize_array("update", "sym_load", loads_kw.shape)
    update["id"] = data["sym_load"]["id"]
    update["p_specified"], update["q_specified"] = 1000 * loads_kw, 1000 * KVAR_PER_KW * loads_kw
    model, times_ms = PowerGridModel(data), []
    wanted = {"node": ["u_pu", "u_angle"], "line": ["loading"], "transformer": ["loading"]}
    for method, threading in product(("iterative_current", "newton_raphson"), (-1, 0)):
        options = {
            "update_data": {"sym_load": update},
            "calculation_method": method,
            "threading": threading,
            "output_component_types": wanted,
        }
        gap_pu = np.abs(model.calculate_power_flow(**options)["node"]["u_pu"] - vm_pu).max()
        if not gap_pu < 1e-4:
            raise measure.MeasuringError(f"power-grid-model is {gap_pu:.0e} pu away.")
        rounds = (timed_ms(model.calculate_power_flow, **options) for _ in range(ROUNDS))
        times_ms.append(median(rounds))
    return min(times_ms) / len(loads_kw)


def _runpp(net: Network, loads_kw: Floats, vm_pu: Floats) -> dict[str, float]:
    pp.runpp(net)  # numba compiles pandapower's own code on first use
    times_ms, solved_pu = [], []
    for row_kw in loads_kw:
        net.load["p_mw"], net.load["q_mvar"] = row_kw / 1000, KVAR_PER_KW * row_kw / 1000
        # Its tolerance is per unit. This makes it the same power on every network.
        options = {"tolerance_mva": 1e-8 / net.sn_mva, "max_iteration": 20}
        times_ms.append(timed_ms(pp.runpp, net, **options))
        solved_pu.append(net.res_bus.vm_pu.to_numpy(copy=True))
    return {"runpp_ms": fmean(times_ms), "gap_pu": float(np.abs(solved_pu - vm_pu).max())}

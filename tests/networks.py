"""Random small pandapower networks with rare features, and pandapower's own answers for them."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd

from flexcell_sims.grid import network
from tests.builders import feeder

ZIP = [f"const_{kind}_{part}_percent" for kind in "zi" for part in "pq"]
LV_BUSES = [1, 2, 11, 12, 13, 14]


def small():
    return network.from_elements(feeder()["elements"])


def with_tap_table(net, ratio_per_step=0.02, side="hv", position=1):
    steps = np.arange(-3, 4)
    net["trafo_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 7, "step": steps, "voltage_ratio": 1 + ratio_per_step * steps}
    ).assign(angle_deg=0.0, vk_percent=8 + steps / 2, vkr_percent=2 + steps / 10)
    net.trafo = net.trafo.assign(
        tap_dependency_table=True, id_characteristic_table=7, tap_changer_type="Tabular"
    ).assign(tap_side=side, tap_pos=position, tap_min=-3, tap_max=3, tap_step_percent=np.nan)
    return net


def random_network(seed, three_phase):
    """Each has every kind of element. The values, the shape and the options are drawn."""
    rng, net = np.random.default_rng(seed), small()
    net.sn_mva = rng.choice([0.1, 1, 10])
    pp.create_buses(net, 4, 0.4, index=LV_BUSES[2:])
    ends = [(rng.choice([1, 2]), 11), (12, 13), (rng.choice([2, 11, 13]), 14), (2, 13)]
    pp.create_lines(net, *np.transpose(ends), rng.uniform(0.03, 0.12, 4), "NAYY 4x50 SE")
    net.line = net.line.assign(
        parallel=rng.integers(1, 3, 5),
        df=rng.uniform(0.7, 1, 5),
        c_nf_per_km=rng.choice([0, 200.0], 5),
        g_us_per_km=rng.uniform(0, 500, 5),
        temperature_degree_celsius=rng.uniform(50, 90, 5),
        alpha=rng.uniform(0.003, 0.005, 5),
    )
    pp.create_switches(
        net,
        [13, 11, 2, rng.integers(2)],
        [4, 12, 0, 0],
        ["l", "b", "l", "t"],
        closed=[rng.random() < 0.5, True, True, True],
        z_ohm=[0, rng.uniform(0.01, 0.04), 0, 0],
        in_ka=rng.uniform(0.02, 0.2, 4),
    )
    if rng.random() < 0.7:
        with_tap_table(net, rng.uniform(-0.02, 0.02), rng.choice(["hv", "lv"]), rng.integers(-2, 3))
    net.trafo = net.trafo.assign(tap2_pos=rng.integers(-1, 2), tap2_neutral=0, tap2_side="lv")
    net.trafo = net.trafo.assign(tap2_step_percent=1.5, tap2_changer_type="Ratio")
    pp.create_loads(net, [2, 2, 13, 14], rng.uniform(0.002, 0.01, 4), 0.002, scaling=0.8)
    net.load[ZIP] = rng.uniform(0, 50, (5, 4))
    pp.create_sgen(net, 2, 0.012, 0.004, max_p_mw=0.006, max_q_mvar=0.001)
    pp.create_shunt(net, 14, 0.001, 0.001, step=2, max_step=2)
    net["shunt_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": [1, 2], "p_mw": 0.0005, "q_mvar": [-0.002, -0.007]}
    )
    if rng.random() < 0.5:
        net.shunt = net.shunt.assign(step_dependency_table=True, id_characteristic_table=0)
    options = {"consider_line_temperature": True, "switch_rx_ratio": 0.5, "enforce_p_lims": True}
    if three_phase:
        _add_zero_sequence(net, rng)
    else:
        pp.create_storage(net, 11, 0.004, 0.01)
        pp.create_ward(net, 12, 0.002, 0.001, 0.003, 0.001)
        pp.create_motor(net, 13, 0.003, 0.85)
        options |= {"trafo_model": "pi", "voltage_depend_loads": False}
    if rng.random() < 0.3:  # Only pandapower solves a balanced flow under the first of these.
        net.user_pf_options = {"enforce_q_lims": True}
        options["trafo_loading"] = "power"
    net.user_pf_options |= {key: value for key, value in options.items() if rng.random() < 0.6}
    return net


def _add_zero_sequence(net, rng):
    net.ext_grid[["s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max"]] = 1e5, 0.1, 1.0, 0.1
    net.line = net.line.assign(r0_ohm_per_km=rng.uniform(1, 2, 5), x0_ohm_per_km=0.3)
    net.line["c0_nf_per_km"] = net.line.c_nf_per_km / 2
    net.trafo = net.trafo.assign(vector_group="Dyn", vk0_percent=5.0, vkr0_percent=1.0)
    net.trafo = net.trafo.assign(mag0_percent=1e7, mag0_rx=0.0, si0_hv_partial=0.9)
    net.trafo[["rn_ohm", "xn_ohm"]] = rng.uniform(0.01, 0.04, (1, 2))
    pp.create_asymmetric_load(net, 12, 0.004, 0.001, 0, 0.001)


def solved(net, drawn_kw):
    """By pandapower, with constant powers added: for each bus a number, or one for each phase.

    Each load follows the voltage by its own shares. pandapower would apply their mean to all
    power at the bus, so here it only ever sees constant powers.
    """
    net, three_phase = copy.deepcopy(net), np.ndim(next(iter(drawn_kw.values()))) > 0
    loads = net.load.copy()
    shares = loads[ZIP].to_numpy().T / 100 * net.user_pf_options.get("voltage_depend_loads", True)
    net.load["in_service"], net.load[ZIP] = False, 0.0
    phases = ["_a", "_b", "_c"] if three_phase else [""]
    kind, buses = ("asymmetric_load" if three_phase else "load"), [*loads.bus, *drawn_kw]
    rows = [getattr(pp, f"create_{kind}")(net, bus, 0.0) for bus in buses]
    if three_phase:  # runpp_3ph puts these on a base that is three times too large.
        net.switch["z_ohm"] *= 3
        net.trafo[["rn_ohm", "xn_ohm"]] *= 3
        net.user_pf_options.pop("trafo_loading", None)  # flexcell warns of it.
        net.sgen["type"] = "wye"  # It leaves out any other, and enforces no limits.
        for part, column in (("p", "p_mw"), ("q", "q_mvar")):
            if net.user_pf_options.get(f"enforce_{part}_lims"):
                net.sgen[column] = net.sgen[f"max_{column}"]
    options = {"numba": False, "tolerance_mva": 1e-10}
    options["switch_rx_ratio"] = net.user_pf_options.get("switch_rx_ratio", 2)  # for runpp_3ph
    vm_pu, before_pu = np.ones((len(loads), len(phases))), 0
    added_mw = np.reshape(list(drawn_kw.values()), (len(drawn_kw), -1)) / 1000
    while abs(vm_pu - before_pu).max() > 1e-5 * (10 if three_phase else 1):
        for part, unit, (z, i) in (("p", "mw", shares[::2]), ("q", "mvar", shares[1::2])):
            rated = (loads[f"{part}_{unit}"] * loads.scaling).to_numpy() / len(phases)
            own = rated * (1 - z - i + i * vm_pu.T + z * vm_pu.T**2)
            columns = [f"{part}{phase}_{unit}" for phase in phases]
            net[kind].loc[rows, columns] = np.vstack([own.T, added_mw * (part == "p")])
        (pp.runpp_3ph if three_phase else pp.runpp)(net, **options)
        results = net.res_bus_3ph if three_phase else net.res_bus
        before_pu = vm_pu
        vm_pu = results.loc[loads.bus, [f"vm{phase}_pu" for phase in phases]].to_numpy()
    return net

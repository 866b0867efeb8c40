import copy

import numpy as np
import pandapower as pp
import pytest

from flexcell_sims.grid import network
from flexcell_sims.grid.feeder import Element, Feeder, UnfitError
from flexcell_sims.grid.like_balanced import check_like_balanced
from flexcell_sims.grid.phase_case import phase_case
from flexcell_sims.grid.reference import ReferenceFlow
from flexcell_sims.grid.sequences import Sequences
from flexcell_sims.grid.symmetrical import ABC, TURNS
from flexcell_sims.grid.three_phase import ThreePhaseFlow
from tests.builders import feeder
from tests.grids import on_cable, on_each_phase


def solver_of(net):
    return ThreePhaseFlow(Sequences(net).case(), on_each_phase(len(net.bus)))


def with_zero_sequence(net, vector_group, vk0_share):
    """As `runpp_3ph` needs it. No current takes the magnetising path, except in a Yyn."""
    net.ext_grid[["s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max"]] = 1e4, 0.1, 1.0, 0.1
    lines, trafos = net.line, net.trafo
    lines["r0_ohm_per_km"], lines["x0_ohm_per_km"] = 3 * lines.r_ohm_per_km, 5 * lines.x_ohm_per_km
    lines["c0_nf_per_km"] = lines.c_nf_per_km / 2
    trafos["vk0_percent"] = vk0_share * trafos.vk_percent
    trafos["vkr0_percent"] = vk0_share * trafos.vkr_percent
    trafos[["mag0_percent", "mag0_rx", "si0_hv_partial"]] = 1e6, 0.0, 0.9
    trafos["vector_group"] = vector_group
    return net


@pytest.mark.parametrize(
    ("name", "vector_group", "vk0_share", "most_pu"),
    [("kerber_dorfnetz", "Dyn", 0.6, 1e-4), ("ieee_european_lv_asymmetric", None, 1, 3e-3)],
)
def test_random_single_phase_loads_agree_with_runpp_3ph(name, vector_group, vk0_share, most_pu):
    net, rng = network.by_name(name), np.random.default_rng(1)
    buses = np.append(net.load.bus, net.asymmetric_load.bus).astype(int)
    net.load, net.asymmetric_load = net.load.iloc[:0], net.asymmetric_load.iloc[:0]
    if vector_group:
        with_zero_sequence(net, vector_group, vk0_share)
    p_kw = np.zeros((4, len(net.bus)))
    p_kw[rng.integers(1, 4, len(buses)), buses] = rng.uniform(-3, 6, len(buses))
    flow = solver_of(net).solve(p_kw.ravel(), 0.3 * p_kw.ravel())
    for bus in buses:
        p_mw = p_kw[1:, bus] / 1000
        pp.create_asymmetric_load(net, bus, *p_mw, *0.3 * p_mw)
    pp.runpp_3ph(net, numba=False)
    expected = net.res_bus_3ph
    vm_pu = expected[["vm_a_pu", "vm_b_pu", "vm_c_pu"]].to_numpy().T
    assert np.ptp(vm_pu, axis=0).max() > 0.02
    np.testing.assert_allclose(flow.phase_vm_pu, vm_pu, rtol=0, atol=most_pu)
    np.testing.assert_allclose(flow.by_phase[3], expected.unbalance_percent, atol=0.02)
    for kind in ("line", "trafo"):
        loading_pct = net[f"res_{kind}_3ph"].loading_percent
        np.testing.assert_allclose(getattr(flow, f"{kind}_loading_pct"), loading_pct, atol=0.3)


def test_a_load_on_one_phase_sees_the_loop_of_its_phase_and_the_neutral():
    solver = solver_of(network.from_elements(on_cable(0.1, vm_pu=1)))
    p_kw = np.zeros((4, 2))
    p_kw[2, 1] = 10
    flow = solver.solve(p_kw.ravel(), np.zeros(8))
    loop_ohm, source_v = 2 * 0.1 * complex(0.642, 0.083), 400 / np.sqrt(3)
    v = source_v
    for _ in range(30):
        v = source_v - loop_ohm * np.conj(10_000 / v)
    assert flow.vm_min_pu == flow.phase_vm_pu[1, 1] == pytest.approx(abs(v) / source_v, abs=1e-7)
    assert flow.line_loading_max_pct == pytest.approx(100 * 10_000 / abs(v) / 142)
    assert flow.loss_kw == pytest.approx(loop_ohm.real * (10_000 / abs(v)) ** 2 / 1000, rel=1e-4)


def awkward():
    net = network.from_elements(feeder()["elements"])
    twin, cut_off, far = pp.create_buses(net, 3, 0.4, index=[7, 9, 20])
    pp.create_switch(net, 2, twin, "b")
    pp.create_switch(
        net, cut_off, pp.create_line(net, twin, cut_off, 0.1, "NAYY 4x50 SE"), "l", False
    )
    pp.create_line(net, twin, far, 0.1, "NAYY 4x50 SE", parallel=2, df=0.8)
    pp.create_line(net, 1, far, 0.3, "NAYY 4x50 SE")
    pp.create_line(net, 2, twin, 0.1, "NAYY 4x50 SE")
    pp.create_shunt(net, far, q_mvar=-0.005, p_mw=0.001)
    pp.create_sgen(net, far, 0.02, scaling=0.5)
    pp.create_load(net, cut_off, 0.01)
    net.trafo[["tap_pos", "parallel"]] = -1, 2
    return net


def test_even_loads_give_the_balanced_flow():
    net = awkward()
    p_kw, q_kvar = np.random.default_rng(0).normal(5, 10, (2, len(net.bus)))
    expected = ReferenceFlow(net).solve(p_kw, q_kvar)
    flow = solver_of(net).solve(*np.pad([p_kw, q_kvar], [(0, 0), (0, 3 * len(p_kw))]))
    np.testing.assert_allclose(flow.phase_vm_pu, [expected.vm_pu] * 3, atol=2e-5)
    np.testing.assert_allclose(flow.loading_pct, expected.loading_pct, atol=0.01)
    assert flow[:3] == pytest.approx(expected[:3], abs=0.01)
    assert np.nanmax(flow.by_phase[3]) < 1e-6


@pytest.mark.parametrize("p_kw", [5000, np.nan])
def test_a_step_without_a_solution_leaves_nothing_behind(p_kw):
    solver, powers = solver_of(network.from_elements(on_cable())), np.eye(8)[3]
    before = solver.solve(powers, 0 * powers)
    failed = solver.solve(p_kw * powers, 0 * powers)
    assert not failed.converged
    assert np.isnan(failed.by_phase).all()
    np.testing.assert_array_equal(solver.solve(powers, 0 * powers).by_phase, before.by_phase)


def test_what_it_cannot_model_is_refused():
    plain = network.from_elements(feeder(load=[{"bus": "end", "p_mw": 0.05}])["elements"])
    changes = {
        "no model for gen 0": lambda net: pp.create_gen(net, 2, 0.01),
        "model for gen 0": lambda net: pp.create_gen(net, 2, 0.01, scaling=0),
        "load 1 is connected in delta": lambda net: pp.create_load(net, 2, 0.01, type="delta"),
        "sgen 0 is connected in delta": lambda net: pp.create_sgen(net, 2, 0.01, type="Delta"),
        "away from the balanced flow": lambda net: pp.create_transformer_from_parameters(
            net, 0, 1, 0.4, 20, 0.4, 1, 6, 0, 0, shift_degree=152
        ),
        # A negative reactance, which shows only under load.
        r"bus \d .* pu away": lambda net: net.update(
            trafo=net.trafo.assign(vk_percent=-6.0), load=net.load.assign(p_mw=0.0)
        ),
    }
    for message, change in changes.items():
        change(net := copy.deepcopy(plain))
        with pytest.raises(UnfitError, match=message):
            check_like_balanced(net)


@pytest.mark.parametrize(
    ("data", "zero_pu"),
    [
        ({}, 0.03 + 0.04j),
        ({"vector_group": "Yzn5"}, 0.003 + 0.004j),
        ({"vector_group": "Yzn5", "vk0_percent": 1.3, "vkr0_percent": 1.2}, 0.012 + 0.005j),
        ({"vector_group": "Yyn0"}, 1j),
    ],
)
def test_a_load_on_one_phase_of_a_transformer_sees_a_third_of_its_sequences(data, zero_pu):
    trafo = {"hv_bus": "mv", "lv_bus": "lv", "sn_mva": 0.3, "vn_hv_kv": 20, "vn_lv_kv": 0.4}
    trafo |= {"vk_percent": 5, "vkr_percent": 3, "pfe_kw": 0, "i0_percent": 0}
    solver = solver_of(network.from_elements(feeder(trafo=[trafo | data])["elements"]))
    v, drawn_pu = 1, 0.1 + 0.05j
    for _ in range(30):
        v = 1 - (2 * (0.03 + 0.04j) + zero_pu) / 3 * np.conj(drawn_pu / v)
    flow = solver.solve(10 * np.eye(12)[4], 5 * np.eye(12)[4])
    assert 1 - flow.phase_vm_pu[0, 1] == pytest.approx(1 - abs(v), rel=1e-4)


def random_mesh(seed):
    """With branches of one to three phases, and ties."""
    rng, buses = np.random.default_rng(seed), 25
    source = Element("ext_grid", "", (0,), ABC, 90 * np.eye(3) + 0j, source_v=240 * TURNS)
    elements, phases = [source], {0: [1, 2, 3]}
    for end in [*range(1, buses), *rng.integers(1, buses, 3).tolist()]:
        start = int(rng.integers(end))
        own = [p for p in phases[start] if p in phases.get(end, [p]) and rng.random() < 0.9]
        if own := own or ([] if end in phases else phases[start]):
            phases.setdefault(end, own)
            ohm = rng.uniform(0.005, 0.03) * (1 + 0.3j) * (np.eye(len(own)) + rng.uniform(0, 1))
            siemens = np.kron([[1, -1], [-1, 1]], np.linalg.inv(ohm))
            siemens += rng.choice([0, 1e-9j, 1e-3j]) * np.eye(len(siemens))
            elements.append(Element("line", "", (start, end), np.array([own] * 2), siemens))
    places = np.array([(bus, rng.choice(phases[bus])) for bus in rng.integers(0, buses, 12)])
    return Feeder([], np.full(buses, 0.4), np.zeros((0, 2)), elements, 50), places, rng


@pytest.mark.parametrize("seed", range(10))
def test_a_random_mesh_has_the_voltages_and_currents_of_its_whole_matrix(seed):
    net, places, rng = random_mesh(seed)
    va = 1000 * (rng.uniform(-6, 9, 12) + 1j * rng.uniform(-2, 2, 12))
    flow = ThreePhaseFlow(phase_case(net), places).solve(va.real / 1000, va.imag / 1000)
    rows = [(3 * np.array(e.buses)[:, None] + e.conductors - 1).ravel() for e in net.elements]
    matrix, fed = np.zeros((75, 75), complex), np.append(90 * 240 * TURNS, np.zeros(72))
    for element, own in zip(net.elements, rows, strict=True):
        matrix[np.ix_(own, own)] += element.siemens
    is_there, at = matrix.diagonal() != 0, 3 * places[:, 0] + places[:, 1] - 1
    impedance = np.linalg.inv(matrix + np.diag(~is_there))
    v = idle_v = impedance @ fed
    for _ in range(100):
        v = idle_v - impedance[:, at] @ np.conj(va / v[at])
    expected_v = np.where(is_there, abs(v), np.nan).reshape(-1, 3).T
    np.testing.assert_allclose(flow.phase_vm_pu * 400 / 3**0.5, expected_v, atol=1e-5)
    currents_a = [abs(e.siemens @ v[own]).max() for e, own in zip(net.elements, rows, strict=True)]
    np.testing.assert_allclose(flow.current_a.max(axis=0), currents_a[1:], atol=1e-3)


def test_a_load_is_solved_until_just_before_the_voltage_collapses():
    solver, loop_ohm = solver_of(network.from_elements(on_cable(0.1, 1))), 0.2 * (0.642 + 0.083j)
    most_kw = 400**2 / 3 / (2 * (abs(loop_ohm) + loop_ohm.real)) / 1000
    near, past = (solver.solve(n * most_kw * np.eye(8)[3], np.zeros(8)) for n in (0.999, 1.001))
    assert (near.vm_min_pu, past.converged) == (pytest.approx(0.517, abs=1e-3), False)


@pytest.mark.parametrize("vector_group", ["Dy", "Yd", "YNd"])
def test_without_a_neutral_a_load_on_all_phases_is_between_them(vector_group):
    net = network.from_elements(feeder()["elements"])
    net.trafo["vector_group"], p_kw = vector_group, 80 * np.eye(12)[2]
    expected = ReferenceFlow(net).solve(p_kw[:3], p_kw[:3] / 3)
    flow = solver_of(net).solve(p_kw, p_kw / 3)
    np.testing.assert_allclose(flow.phase_vm_pu, [expected.vm_pu] * 3, atol=2e-5)

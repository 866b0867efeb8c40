import copy
import importlib

import numpy as np
import pandapower as pp
import pytest

from flexcell_sims.grid import network
from flexcell_sims.grid.case import fast_case
from flexcell_sims.grid.fast import FastFlow
from flexcell_sims.grid.newton import Newton
from flexcell_sims.grid.reference import ReferenceFlow
from tests.builders import feeder


def power_flow(net):
    return FastFlow(case) if (case := fast_case(net)) else ReferenceFlow(net)


def small():
    return network.from_elements(feeder()["elements"])


def switched():
    """With a closed coupler, an open line, an island and a second transformer."""
    net = small()
    joined, cut_off, _island = pp.create_buses(net, 3, 0.4)
    pp.create_switch(net, 2, joined, "b")
    line = pp.create_line(net, joined, cut_off, 0.1, "NAYY 4x50 SE")
    pp.create_switch(net, cut_off, line, "l", closed=False)
    net.trafo["parallel"] = 2
    return net


def with_reactive_limits():
    net = small()
    pp.create_gen(net, 2, 0.01, min_q_mvar=-0.001, max_q_mvar=0.001)
    net.user_pf_options = {"enforce_q_lims": True}
    return net


def twice_supplied():
    """With a second supply, a load at the first, and a line whose ends a switch joins."""
    net = switched()
    pp.create_ext_grid(net, 2, vm_pu=1.01, va_degree=-150)
    pp.create_load(net, 0, 0.02, 0.01)
    pp.create_line(net, 2, 3, 0.1, "NAYY 4x50 SE")
    return net


def random_network(seed, ties):
    rng, net = np.random.default_rng(seed), small()
    buses = [2, *pp.create_buses(net, 25, 0.4)]
    ends = [(rng.choice(buses[:n]), buses[n]) for n in range(1, 26)]
    ends += [rng.choice(buses, 2, replace=False) for _ in range(ties)]
    pp.create_lines(net, *np.transpose(ends), rng.uniform(0.01, 0.1, len(ends)), "NAYY 4x50 SE")
    return net


@pytest.fixture
def newton_steps(monkeypatch):
    steps, solve = [], Newton.solve
    monkeypatch.setattr(Newton, "solve", lambda *given: steps.append(1) or solve(*given))
    return steps


@pytest.mark.parametrize(
    ("build", "kind"),
    [
        (switched, FastFlow),
        (twice_supplied, FastFlow),
        (lambda: random_network(0, ties=0), FastFlow),
        (lambda: random_network(1, ties=3), FastFlow),
        (lambda: random_network(2, ties=30), FastFlow),
        (lambda: network.by_name("cigre_network_lv"), FastFlow),
        (lambda: network.by_name("example_multivoltage"), FastFlow),
        (lambda: network.by_name("case14"), FastFlow),
        (with_reactive_limits, ReferenceFlow),
    ],
)
def test_random_powers_give_what_runpp_gives(build, kind):
    net = build()
    solver = power_flow(net)
    assert isinstance(solver, kind)
    rng = np.random.default_rng(0)
    for _ in range(3):
        p_kw, q_kvar = rng.normal(0, 4, (2, len(net.bus)))
        assert_like_runpp(solver.solve(p_kw, q_kvar), net, p_kw, q_kvar)


def assert_like_runpp(flow, net, p_kw, q_kvar):
    net = copy.deepcopy(net)
    pp.create_sgens(net, net.bus.index, p_mw=-p_kw / 1000, q_mvar=-q_kvar / 1000)
    pp.runpp(net, numba=False, tolerance_mva=1e-10, max_iteration=30)
    vm_pu, supply = net.res_bus.vm_pu, 1000 * net.res_ext_grid.sum()
    np.testing.assert_allclose(flow.vm_pu, vm_pu, rtol=0, atol=1e-7)
    np.testing.assert_allclose(flow.va_degree, net.res_bus.va_degree, rtol=0, atol=1e-5)
    assert [flow.p_kw, flow.q_kvar] == pytest.approx([supply.p_mw, supply.q_mvar], abs=1e-3)
    lines_pct = net.res_line.loading_percent.fillna(0)
    np.testing.assert_allclose(flow.line_loading_pct, lines_pct, atol=1e-3)
    trafos_pct = [*net.res_trafo.loading_percent, *net.res_trafo3w.loading_percent]
    np.testing.assert_allclose(flow.trafo_loading_pct, trafos_pct, atol=1e-3)
    extremes = flow.vm_min_pu, flow.vm_max_pu, flow.line_loading_max_pct, flow.trafo_loading_max_pct
    wanted = vm_pu.min(), vm_pu.max(), lines_pct.max(), max(trafos_pct)
    assert extremes == pytest.approx(wanted, abs=1e-3)


def test_the_907_buses_of_the_ieee_feeder_need_no_fallback(newton_steps):
    net = network.by_name("ieee_european_lv_asymmetric")
    solver, p_kw = power_flow(net), np.random.default_rng(0).uniform(0, 0.4, 907)
    assert isinstance(solver, FastFlow)
    assert_like_runpp(solver.solve(p_kw, p_kw / 3), net, p_kw, p_kw / 3)
    assert not newton_steps


@pytest.mark.parametrize("ties", [0, 5])
def test_up_to_collapse_the_iteration_or_newtons_method_gives_runpps_answer(ties, newton_steps):
    net = random_network(3, ties)
    solver, houses = power_flow(net), 1.0 * (net.bus.index > 2)
    low_kw, high_kw = 0, 1000
    while high_kw - low_kw > 1e-4:
        kw = (low_kw + high_kw) / 2
        is_solved = solver.solve(kw * houses, kw * houses / 3).converged
        low_kw, high_kw = (kw, high_kw) if is_solved else (low_kw, kw)
    for share, needs_newton in ((0.5, False), (0.9, False), (0.999, True)):
        newton_steps.clear()
        p_kw = share * low_kw * houses
        assert_like_runpp(flow := solver.solve(p_kw, p_kw / 3), net, p_kw, p_kw / 3)
        assert bool(newton_steps) == needs_newton
    assert flow.vm_min_pu < 0.55
    beyond_kw = 1.001 * high_kw * houses
    assert not ReferenceFlow(net).solve(beyond_kw, beyond_kw / 3).converged


def test_a_network_that_the_trial_gets_wrong_is_left_to_pandapower(monkeypatch):
    monkeypatch.setattr("flexcell_sims.grid.case.LOSSY", ("line", "trafo", "trafo3w", "xward"))
    assert isinstance(power_flow(network.by_name("example_multivoltage")), ReferenceFlow)


def test_no_bit_depends_on_how_pandapowers_linear_solver_rounds(monkeypatch):
    """That differs between processors, through BLAS."""
    net, p_kw = random_network(4, ties=3), np.linspace(0, 5, 28)
    pp.create_load(net, 5, 0.01)
    plain = power_flow(net)
    solving = importlib.import_module("pandapower.pypower.newtonpf")
    spsolve = solving.spsolve
    monkeypatch.setattr(solving, "spsolve", lambda *a, **k: spsolve(*a, **k) * (1 + 1e-9))
    rounded = power_flow(net)
    assert not np.array_equal(plain._case.solved_v, rounded._case.solved_v)
    np.testing.assert_equal(*(tuple(solver.solve(p_kw, p_kw / 3)) for solver in (plain, rounded)))


def test_one_resistive_cable_meets_the_closed_form():
    line = {"from_bus": "a", "to_bus": "b", "length_km": 1, "max_i_ka": 0.2, "c_nf_per_km": 0}
    elements = {
        "bus": [{"name": name, "vn_kv": 0.4} for name in "ab"],
        "ext_grid": [{"bus": "a"}],
        "line": [line | {"r_ohm_per_km": 0.2, "x_ohm_per_km": 1e-6}],
    }
    flow = power_flow(network.from_elements(elements)).solve(np.array([0, 50.0]), np.zeros(2))
    volts = (400 + np.sqrt(400**2 - 4 * 0.2 * 50e3)) / 2
    assert flow.vm_pu[1] == pytest.approx(volts / 400)
    assert flow.loss_kw == pytest.approx((50e3 / volts) ** 2 * 0.2 / 1000)
    assert np.isnan(flow.trafo_loading_max_pct)
    assert flow.line_loading_pct[0] == pytest.approx(100 * 50e3 / volts / np.sqrt(3) / 200)


@pytest.mark.parametrize("build", [small, with_reactive_limits])
def test_a_step_that_diverges_leaves_nothing_behind(build):
    solver, nothing = power_flow(build()), np.zeros(3)
    before, failed, after = (solver.solve(np.array([0, 0, kw]), nothing) for kw in (9, 5e3, 9))
    assert not failed.converged
    assert np.isnan([failed.p_kw, failed.loss_kw, *failed.vm_pu, *failed.line_loading_pct]).all()
    np.testing.assert_allclose(after.vm_pu, before.vm_pu, rtol=0, atol=1e-12)


def test_a_pandapower_with_other_private_parts_still_solves(monkeypatch):
    runpp = pp.runpp

    def renamed(net, **options):
        runpp(net, **options)
        net._ppc["internal"]["Y"] = net._ppc["internal"].pop("Ybus")

    monkeypatch.setattr(pp, "runpp", renamed)
    solver = power_flow(small())
    assert isinstance(solver, ReferenceFlow)
    assert solver.solve(np.array([0, 0, 9.0]), np.zeros(3)).p_kw > 9

import copy

import numpy as np
import pandapower as pp
import pytest

from flexcell_sims.grid import network
from flexcell_sims.grid.model import FastFlow, ReferenceFlow, power_flow
from tests.builders import feeder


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


def voltage_dependent():
    net = small()
    pp.create_load(net, 2, 0.05, const_z_p_percent=100)
    return net


@pytest.mark.parametrize(
    ("build", "kind"),
    [
        (switched, FastFlow),
        (lambda: network.by_name("cigre_network_lv"), FastFlow),
        (lambda: network.by_name("example_multivoltage"), FastFlow),
        (lambda: network.by_name("case14"), FastFlow),
        (voltage_dependent, ReferenceFlow),
    ],
)
def test_random_powers_give_what_runpp_gives(build, kind):
    net = build()
    solver = power_flow(net)
    assert isinstance(solver, kind)
    rng = np.random.default_rng(0)
    for _ in range(3):
        p_kw, q_kvar = rng.normal(0, 4, (2, len(net.bus)))
        flow = solver.solve(p_kw, q_kvar)
        other = copy.deepcopy(net)
        pp.create_sgens(other, net.bus.index, p_mw=-p_kw / 1000, q_mvar=-q_kvar / 1000)
        pp.runpp(other, numba=False, lightsim2grid=False)
        np.testing.assert_allclose(flow.vm_pu, other.res_bus.vm_pu, rtol=0, atol=1e-6)
        assert flow.p_kw == pytest.approx(1000 * other.res_ext_grid.p_mw.sum(), abs=1e-2)
        lines_pct = other.res_line.loading_percent.fillna(0)
        np.testing.assert_allclose(flow.line_loading_pct, lines_pct, atol=1e-3)
        trafos_pct = [*other.res_trafo.loading_percent, *other.res_trafo3w.loading_percent]
        np.testing.assert_allclose(flow.trafo_loading_pct, trafos_pct, atol=1e-3)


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
    assert flow.line_loading_pct[0] == pytest.approx(100 * 50e3 / volts / np.sqrt(3) / 200)


@pytest.mark.parametrize("build", [small, voltage_dependent])
def test_a_step_that_diverges_leaves_nothing_behind(build):
    solver, nothing = power_flow(build()), np.zeros(3)
    before, failed, after = (solver.solve(np.array([0, 0, kw]), nothing) for kw in (9, 5e3, 9))
    assert not failed.converged
    assert np.isnan([failed.p_kw, failed.loss_kw, *failed.vm_pu, *failed.line_loading_pct]).all()
    np.testing.assert_allclose(after.vm_pu, before.vm_pu, rtol=0, atol=1e-12)

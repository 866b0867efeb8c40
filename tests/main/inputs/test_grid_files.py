"""Whatever a grid file holds is honoured, refused, or named in a warning."""

import copy
import os

import numpy as np
import pandapower as pp
import pytest

from flexcell.errors import KeyProblemError
from flexcell.inputs.grid_doubts import doubts
from flexcell.inputs.network_tables import own_flow
from flexcell.report.verdict import lead
from tests.builders import feeder, inputs_of, refusal, scenario
from tests.networks import LV_BUSES, random_network, small, solved, with_tap_table

SEEDS = range(int(os.environ.get("FLEXCELL_GRID_SEEDS", "0")))
"""Without them, a few that together have most features, and reach all three solvers."""


def one_hour(net, homes, **grid):
    pp.to_json(net, "net.json")
    return scenario(*homes, duration="1h", grid={"file": "net.json", "keep_loads": True} | grid)


def home_at(bus, power_kw, **keys):
    power = {"constant_kw": abs(float(power_kw))}
    devices = {"load": power} if power_kw > 0 else {"load": {"constant_kw": 0}, "pv": power}
    return {"name": f"at{bus}", "bus": bus, **devices, **keys}


@pytest.mark.parametrize("seed", SEEDS or [2, 5])
def test_a_run_on_a_random_network_gives_what_runpp_gives(run, seed):
    net = random_network(seed, three_phase=False)
    drawn_kw = dict(zip(LV_BUSES, np.random.default_rng(seed).uniform(-12, 25, 6), strict=True))
    right = solved(net, drawn_kw)
    net.user_pf_options |= {
        "ac": False,
        "only_v_results": True,
        "tolerance_mva": 0.1,
        "init": "flat",
    }
    result = run(one_hour(net, [home_at(*own) for own in drawn_kw.items()]))

    np.testing.assert_allclose(result.buses.vm_pu, right.res_bus.vm_pu, rtol=0, atol=2e-6)
    switches = right.res_switch[net.switch.closed]
    loadings = [right.res_line, right.res_trafo, switches]
    loading_pct = np.concatenate([table.loading_percent for table in loadings])
    np.testing.assert_allclose(result.branches.loading_pct, loading_pct, rtol=1e-4, atol=1e-3)
    loss_mw = right.res_line.pl_mw.sum() + right.res_trafo.pl_mw.sum()
    loss_mw += (switches.p_from_mw + switches.p_to_mw).sum()
    assert result.kpis["loss_kwh"] == pytest.approx(1000 * loss_mw, abs=1e-3)
    assert result.grid.p_kw[0] == pytest.approx(1000 * right.res_ext_grid.p_mw[0], abs=1e-3)
    assert result.grid.branches_violated[0] == (loading_pct > 100).sum()
    for kind, table in zip(("line", "trafo", "switch"), loadings, strict=True):
        worst_pct = table.loading_percent.max()
        assert result.kpis[f"{kind}_loading_max_pct"] == pytest.approx(worst_pct, rel=1e-4)
        broken = result.violations.query(f"element == '{kind}'")["index"]
        assert set(broken) == set(table.index[table.loading_percent > 100])
    assert any("not used: ac=False, only_v_results" in text for text in result.warnings)
    is_slow = any("pandapower solved every step" in text for text in result.warnings)
    assert is_slow == ("enforce_q_lims" in net.user_pf_options)


@pytest.mark.parametrize("seed", SEEDS or [4])
def test_a_run_on_a_random_unbalanced_network_gives_what_runpp_3ph_gives(run, seed):
    net, rng = random_network(seed, three_phase=True), np.random.default_rng(seed)
    homes = list(zip(LV_BUSES, rng.uniform(-4, 9, 6), rng.choice([0, 0, 1, 2], 6), strict=True))
    right = solved(net, {bus: kw * np.eye(3)[phase] for bus, kw, phase in homes})
    homes = [home_at(bus, kw, phase="abc"[phase]) for bus, kw, phase in homes]
    result = run(one_hour(net, homes, three_phase=True))

    columns = ["vm_a_pu", "vm_b_pu", "vm_c_pu"]
    assert np.ptp(right.res_bus_3ph[columns].to_numpy(), axis=1).max() > 0.005
    np.testing.assert_allclose(result.buses[columns], right.res_bus_3ph[columns], rtol=0, atol=1e-4)
    found = result.branches.set_index(["element", "index"]).loading_pct
    for kind in ("line", "trafo"):
        loading_pct = right[f"res_{kind}_3ph"].loading_percent
        np.testing.assert_allclose(found[kind], loading_pct, atol=0.1)
    line_ka = right.res_line_3ph.filter(regex="^i_[abc]_ka").loc[0].max()
    assert found["switch", 2] == pytest.approx(100 * line_ka / net.switch.in_ka[2], abs=0.2)
    assert result.kpis["switch_loading_max_pct"] == pytest.approx(found["switch"].max())


def test_a_home_has_constant_power_in_the_place_of_a_voltage_dependent_load(run):
    net = small()
    net.load = net.load.assign(p_mw=0.01, const_z_p_percent=60.0, const_i_p_percent=40.0)
    pp.create_ward(net, 1, 0.003, 0, 0, 0)
    result = run(one_hour(net, [home_at(2, 150)], keep_loads=False))
    assert result.kpis["vm_min_pu"] < 0.96
    assert result.grid.p_kw[0] - result.grid.loss_kw[0] == pytest.approx(153, abs=1e-5)
    assert any("keep their power and set points: ward 0." in text for text in result.warnings)


@pytest.mark.parametrize(("three_phase", "ratio_per_step"), [(False, 0.02), (True, -0.02)])
def test_a_tap_changer_follows_the_transformers_table(run, three_phase, ratio_per_step):
    net = with_tap_table(small(), ratio_per_step, position=0)
    net.ext_grid["vm_pu"] = 1.05
    keys = {"three_phase": three_phase, "measures": {"tap_changer": True}}
    result = run(one_hour(net, [home_at(2, 100)], **keys))
    net.trafo["tap_pos"] = position = 2 * np.sign(ratio_per_step)
    assert result.taps.tap_pos.tolist() == [position]
    np.testing.assert_allclose(result.buses.vm_pu, solved(net, {2: 100}).res_bus.vm_pu, atol=2e-5)
    assert not any("without tap data" in text for text in result.warnings)


def test_a_tap_changer_refuses_a_table_with_a_gap():
    net = with_tap_table(small())
    net.trafo_characteristic_table = net.trafo_characteristic_table.query("step != 2")
    source = one_hour(net, [home_at(2, 1)], measures={"tap_changer": True})
    assert "the tap table of trafo 0 lacks steps" in refusal(source)


def test_transformers_that_share_a_table_keep_their_own_positions():
    net = small()
    pp.create_transformer(net, 0, pp.create_bus(net, 0.4), "0.4 MVA 20/0.4 kV")
    with_tap_table(net, position=[-2, 3])
    assert own_flow(net).vm_pu[[1, 3]] == pytest.approx([1 / 0.96, 1 / 1.06], abs=2e-4)


@pytest.mark.parametrize("three_phase", [False, True])
def test_envelopes_keep_a_switch_within_its_rating(run, three_phase):
    net = small()
    pp.create_switch(net, 2, pp.create_bus(net, 0.4), "b", z_ohm=0.01, in_ka=0.02, name="fuse")
    source = one_hour(net, [home_at(3, -30)], three_phase=three_phase)
    free = run(source)
    current_a = 30 / (np.sqrt(3) * 0.4 * free.kpis["vm_max_pu"])
    assert free.kpis["switch_loading_max_pct"] == pytest.approx(100 * current_a / 20, rel=1e-5)
    assert free.kpis["violation_h"] == 1
    assert f"switch fuse carries {current_a:.1f} A" in lead(free)
    assert any(text.startswith("A switch is overloaded") for text in free.warnings)
    held = run(source, overrides={"grid.measures.envelopes": True})
    assert 97 < held.kpis["switch_loading_max_pct"] <= 100


def test_a_line_that_is_rated_0_has_no_loading():
    net = changed(small(), "line", max_i_ka=0.0)
    net.load["p_mw"] = 0.01
    assert own_flow(net).line_loading_max_pct == 0


def test_a_files_own_limits_are_named_until_the_scenarios_are_as_strict():
    net = small()
    net.bus = net.bus.assign(min_vm_pu=[0, 0.92, 0.95], max_vm_pu=[2, 1.1, 1.1])
    net.line["max_loading_percent"] = 60.0
    source = one_hour(net, [home_at(2, 1)])
    low, loading = inputs_of(source).warnings
    assert "min_vm_pu of 0.92 to 0.95 is not used: grid.limits.vm_min_pu" in low
    assert "Set it to 60 " in loading
    assert not inputs_of(source, {"grid.limits": {"vm_min_pu": 0.95, "loading_pct": 50}}).warnings


def test_a_listed_transformer_on_a_tap_that_its_type_lacks_gets_a_warning():
    source = scenario(grid=feeder())
    (warning,) = inputs_of(source, {"grid.elements.trafo.0.tap_pos": 3}).warnings
    assert "trafo 0 has tap_pos 3, and taps from -2 to 2" in warning


def changed(net, kind, **columns):
    net[kind] = net[kind].assign(**columns)
    return net


def test_each_doubt_is_named_only_where_it_applies():
    net = small()
    pp.create_switches(net, [1, 2], [0, pp.create_bus(net, 0.4)], ["l", "b"])
    changed(net, "trafo", vector_group="YNyn")
    assert not doubts(net, three_phase=True)
    for part, kind, columns in (
        ("trafo 0 has 0.445 kV at bus 1 of 0.4 kV", "trafo", {"vn_lv_kv": 0.445}),
        ("trafo 0 has 18 kV at bus 0 of 20 kV", "trafo", {"vn_hv_kv": 18}),
        ("ideal transformers: line 0.", "bus", {"vn_kv": [20, 0.4, 0.23, 0.23]}),
        ("loading is unknown: line 0.", "line", {"max_i_ka": np.nan}),
        ("not checked: switch 1.", "switch", {"in_ka": 0.1}),
        ("no effect, as in pandapower: switch 0.", "switch", {"z_ohm": [0.1, 0]}),
        ("tap_pos of trafo 0.", "trafo", {"tap_pos": 1, "tap_changer_type": "Tabular"}),
        ("tap2_pos of trafo 0.", "trafo", {"tap2_pos": 1}),
        ("load.const_z_percent", "load", {"const_z_percent": 40}),
        ("si0_hv_partial are not used for trafo 0", "trafo", {"mag0_percent": 100}),
        ("r0x0_max is not used for ext_grid 0", "ext_grid", {"r0x0_max": 0.5}),
        ("count in full, for trafo 0", "trafo", {"xn_ohm": 0.1}),
    ):
        (doubt,) = doubts(changed(copy.copy(net), kind, **columns), three_phase=True)
        assert part in doubt
    net.user_pf_options = {"trafo_loading": "power", "tdpf": False, "ac": True}
    assert not doubts(net)
    assert "not used: trafo_loading=power. " in doubts(net, three_phase=True)[0]


def test_the_cell_that_keeps_a_network_from_its_power_flow_is_named():
    net = with_tap_table(small())
    for part, kind, columns in (
        (
            "in a.json, these buses are rated 0 kV, or have no vn_kv: 1, 2.",
            "bus",
            {"vn_kv": [20, 0, 0]},
        ),
        ("trafo 0 has tap_pos 9, for which its characteristic table", "trafo", {"tap_pos": 9}),
        ("trafo 0 has a tap table but no tap_side", "trafo", {"tap_side": None}),
        ("line 0 has no length_km", "line", {"length_km": np.nan}),
        ("line 0 has no reactance", "line", {"length_km": 0.0}),
        ("load 0 has bus 5", "load", {"bus": 5}),
    ):
        with pytest.raises(KeyProblemError) as caught:
            own_flow(changed(copy.copy(net), kind, **columns), "a.json")
        assert part in caught.value.text

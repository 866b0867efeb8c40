"""Whatever a grid file holds is honoured, refused, or named in a warning."""

import os

import numpy as np
import pandapower as pp
import pytest

from tests.builders import scenario
from tests.networks import LV_BUSES, random_network, solved

SEEDS = range(int(os.environ.get("FLEXCELL_GRID_SEEDS", "2")))


def one_hour(net, homes, **grid):
    pp.to_json(net, "net.json")
    return scenario(*homes, duration="1h", grid={"file": "net.json", "keep_loads": True} | grid)


def home_at(bus, power_kw, **keys):
    power = {"constant_kw": abs(float(power_kw))}
    devices = {"load": power} if power_kw > 0 else {"load": {"constant_kw": 0}, "pv": power}
    return {"name": f"at{bus}", "bus": bus, **devices, **keys}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_on_a_random_network_gives_what_runpp_gives(run, seed):
    net = random_network(seed, three_phase=False)
    drawn_kw = dict(zip(LV_BUSES, np.random.default_rng(seed).uniform(-12, 25, 6), strict=True))
    right = solved(net, drawn_kw)
    net.user_pf_options |= {"ac": False, "only_v_results": True, "tolerance_mva": 0.1}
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


@pytest.mark.parametrize("seed", SEEDS)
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

"""Envelopes keep the grid's limits, and waste little. The benchmarks have larger feeders."""

import pytest

from benchmarks.replays import against_runpp
from flexcell_sims.grid.network import from_elements
from tests.builders import feeder, scenario
from tests.grids import on_cable
from tests.hubs import campus
from tests.main.wiring.test_power_measures import (
    assert_within_limits,
    village,
)

LIMITS = {"vm_min_pu": 0.9, "vm_max_pu": 1.06, "loading_pct": 100}


def ring():
    elements = on_cable(4, 1.0, 5)
    elements["line"].append(elements["line"][0] | {"from_bus": "1", "to_bus": "5"})
    return elements


def two_feeders():
    """A transformer, with a short thin cable that overloads and a long one."""
    elements = feeder()["elements"]
    thin = on_cable(0.02)["line"][0] | {"from_bus": "lv", "to_bus": "near", "max_i_ka": 0.02}
    elements["bus"].append({"name": "near", "vn_kv": 0.4})
    return elements | {"line": [*elements["line"], thin], "load": [{"bus": "end"}, {"bus": "near"}]}


def sunny(**keys):
    pv = {"constant_kw": {"between": [2, 40]}, "share": 0.8}
    homes = {"name": "home", "count": 10, "load": {"constant_kw": 1}, "pv": pv}
    return scenario(homes, duration="1h", control={"strategy": "none"}) | keys


def test_on_a_weak_ring_runpp_finds_no_broken_limit_and_no_better_equal_one():
    found = against_runpp(sunny(), from_elements(ring()), LIMITS)
    assert found["broken"] == {"equal": 0, "most_energy": 0}
    assert 0.99 * found["best_equal"] <= found["equal"] <= found["most_energy"] < found["offered"]


def test_homes_that_have_no_bearing_on_a_bottleneck_get_no_limit(run):
    grid = {"elements": two_feeders(), "measures": {"envelopes": True}}
    limits_kw = run(sunny(grid=grid), report=False).home_limits.export_limit_kw
    assert limits_kw[::2].isna().all()
    assert limits_kw[1::2].nunique(dropna=False) == 1 < limits_kw[1]


@pytest.mark.parametrize("load_kw", [60, 6000])
def test_a_limit_that_load_alone_breaks_curtails_nothing(run, load_kw):
    study = sunny(grid={"elements": on_cable(0.4, 1.0, 2), "measures": {"envelopes": True}})
    study["homes"][0] |= {"count": 3, "pv": {"constant_kw": 5}, "bus": "1"}
    study["homes"].append({"name": "mill", "load": {"constant_kw": load_kw}, "bus": "2"})
    kpis = run(study | {"grid": study["grid"] | {"limits": {"vm_min_pu": 0.95}}}, report=False).kpis
    assert (kpis["violation_h"], kpis["curtailed_kwh"]) == (1, 0)


def test_a_collapse_is_avoided_even_if_no_limit_is_near(run):
    limits = {"vm_min_pu": 0.1, "loading_pct": 900}
    grid = {"elements": on_cable(12, 1.0, 3), "limits": limits, "measures": {"envelopes": True}}
    kpis = run(village({}, "none", duration="4h", grid=grid), report=False).kpis
    assert (kpis["steps_not_converged"], kpis["vm_min_pu"] < 0.6) == (0, True)


@pytest.mark.parametrize(
    ("other", "sharing"),
    [("three_phase", "equal"), ("volt_var", "most_energy"), ("tap_changer", "equal")],
)
def test_they_hold_and_are_tight_beside_the_grids_other_features(run, other, sharing):
    elements = feeder()["elements"]
    elements["line"][0] |= {"length_km": 0.9, "std_type": "NAYY 4x50 SE"}
    elements["trafo"][0] = {"hv_bus": "mv", "lv_bus": "lv", "sn_mva": 0.25, "vk_percent": 4} | {
        "vn_hv_kv": 20, "vn_lv_kv": 0.4, "vkr_percent": 1.5, "pfe_kw": 0, "i0_percent": 0,
    }  # fmt: skip
    grid = {"elements": elements, "limits": {"vm_min_pu": 0.93, "vm_max_pu": 1.065}}
    grid["measures"] = {"envelopes": {"sharing": sharing}}
    study = village({}, duration="24h", step="2h", grid=grid)
    grid["limits"]["loading_pct"] = loading_pct = 10 if other == "three_phase" else 100
    if other == "three_phase":
        grid["three_phase"], study["homes"][0]["phase"] = True, "in_turn"
    else:
        narrow = {"vm_min_pu": 0.9995, "vm_max_pu": 1.0005, "step_pct": 0.1}
        grid["measures"][other] = narrow if other == "tap_changer" else True
    result = run(study, report=False)
    assert result.kpis["violation_h"] == 0
    assert other != "tap_changer" or result.taps.tap_pos.nunique() > 1
    assert_within_limits(result)
    flows = result.grid[result.total.curtailed_kw > 0]
    assert len(flows)
    is_full = (flows.vm_max_pu > 1.063) | (flows.vm_min_pu < 0.932)
    assert (is_full | (flows.line_loading_max_pct > 0.98 * loading_pct)).all()
    assert other != "three_phase" or result.kpis["line_loading_max_pct"] > 9.8


def test_they_leave_room_for_what_other_sites_draw_and_feed_in(run):
    hub = campus(pv={"profile": "bell", "peak_kw": 60}, bus="1")
    hub["supply"]["electricity"] |= {"sell": 0.1}
    grid = {"elements": on_cable(0.2, 1.0, 2), "measures": {"envelopes": True}}
    study = sunny(duration="1d", step="3h", hubs=[hub], grid=grid)
    study["homes"][0]["count"] = 30
    result = run(study, report=False)
    assert result.sites.net_kw.max() - result.sites.net_kw.min() > 10
    assert result.grid.line_loading_max_pct.between(99, 100).all()

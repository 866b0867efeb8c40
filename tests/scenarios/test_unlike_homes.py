"""Peak shaving on homes that differ, beside a joint LP and the simpler strategies."""

import numpy as np
import pytest

from flexcell_sims.coordinator import per_device
from tests.builders import home, inputs_of, scenario
from tests.fleets import least_export_kw, unlike_street
from tests.invariants import assert_physical, assert_same_tables

COORDINATED = {"strategy": "coordinated"}
FORESEEN = COORDINATED | {"forecast": "perfect"}


@pytest.mark.parametrize("seed", range(6))
def test_coordination_is_near_a_joint_lp_and_never_worse_than_local(run, seed):
    street = unlike_street(seed, homes=(2, 5, 12)[seed % 3])
    foreseen, coordinated, local = (
        run(street | {"control": control}, report=False)
        for control in (FORESEEN, COORDINATED, {"strategy": "local"})
    )
    assert_physical(coordinated)
    assert foreseen.kpis["peak_export_kw"] <= 1.03 * least_export_kw(foreseen) + 1e-6
    assert coordinated.kpis["daily_swing_kw"] <= 1.01 * local.kpis["daily_swing_kw"]


@pytest.mark.report
@pytest.mark.parametrize("homes", [3, 30])
def test_with_foresight_the_export_peak_is_that_of_a_joint_lp(run, homes):
    result = run(unlike_street(7, homes, control=FORESEEN))
    least_kw = least_export_kw(result)
    assert result.kpis["peak_export_kw"] == pytest.approx(least_kw, rel=0.005)
    assert 0.97 * least_kw <= result.bound["peak_export_kw"] <= least_kw + 1e-6


def test_groups_of_like_stores_cost_a_town_under_a_hundredth_of_its_peaks(run, monkeypatch):
    town = unlike_street(0, homes=320, control=COORDINATED, duration="2d")
    grouped = run(town, report=False)
    assert (grouped.ratings.capacity_kwh > 0).sum() > per_device.MOST_UNGROUPED
    assert_physical(grouped)
    monkeypatch.setattr(per_device, "MOST_UNGROUPED", 320)
    kpis = run(town, report=False).kpis
    assert all(grouped.kpis[k] <= 1.01 * kpis[k] for k in ("peak_export_kw", "daily_swing_kw"))


@pytest.mark.parametrize("delay_steps", [0, 1])
def test_instances_and_processes_change_no_bit(run, delay_steps):
    """One instance has no battery, and one has a single home."""
    street = unlike_street(1, homes=5, duration="1d")
    street["control"] = COORDINATED | {"delay_steps": delay_steps}
    street["homes"][0]["battery"]["target_kwh"] = 2
    street["homes"][1]["battery"] = street["homes"][2]["battery"] = None
    street["homes"][4]["battery"] = {"capacity_kwh": 5, "power_kw": 3}
    launch = "process" if delay_steps else "inprocess"
    split = run(street | {"instances": {"optimizer": 3}}, launch=launch, report=False)
    assert_same_tables(split, run(street, report=False))


def test_the_coordinator_fills_a_battery_to_its_target(run):
    battery = {"capacity_kwh": 50, "power_kw": 5, "efficiency": 1, "target_kwh": 50}
    homes = home(pv={"constant_kw": 0.5}, battery=battery), home(name="other")
    result = run(scenario(*homes, duration="4h", control=COORDINATED), report=False)
    assert result.homes.soc_kwh[::2].tolist() == pytest.approx([0.5, 1, 1.5, 2])


PLANNERS = [
    {"strategy": "local"},
    {"strategy": "local", "forecast": "profile", "solver": "highs"},
    COORDINATED,
    COORDINATED | {"coordinator": "pooled"},
]


@pytest.mark.report
@pytest.mark.parametrize("control", PLANNERS, ids=["local", "highs", "per_device", "pooled"])
def test_with_grid_charging_a_battery_without_pv_shaves_its_import_peak(run, control):
    shop = {"name": "shop", "load": {"profile": "g1", "annual_kwh": 100_000}}
    shop["battery"] = {"capacity_kwh": 100, "power_kw": 50}
    result = run(
        scenario(shop, duration="1d", step="3h", control=control | {"grid_charging": True})
    )
    assert_physical(result)
    assert (result.warnings, result.bound["grid_charging"]) == ([], True)
    assert result.bound["share_pct"]["peak_import_kw"] > 90


def test_a_community_battery_takes_up_its_neighbours_export(run):
    battery = {"name": "community", "battery": {"capacity_kwh": 50, "power_kw": 25}}
    control = COORDINATED | {"grid_charging": True}
    result = run(scenario(home(count=4, battery=None), battery, control=control))
    assert result.kpis["peak_export_reduction_pct"] > 50
    assert result.kpis["peak_export_kw"] <= 1.03 * least_export_kw(result, from_grid=True)


@pytest.mark.parametrize(
    ("keys", "strategy", "remedy"),
    [
        ({"pv": None}, "local", "Set control.grid_charging: true."),
        ({"pv": {"constant_kw": 0}}, "price", "Set control.grid_charging: true."),
        ({"pv": None, "load": None}, "coordinated", "Set control.grid_charging: true."),
        ({"pv": None}, "self_consumption", "or price, with control.grid_charging: true."),
        ({"pv": None, "load": None}, "local", "coordinated, with control.grid_charging: true."),
        ({"battery": {"capacity_kwh": 5, "power_kw": 0}}, "local", "Give power_kw or charge_kw."),
    ],
)
def test_a_battery_that_can_never_charge_gets_a_warning(keys, strategy, remedy):
    homes = home(name="sunny"), home(**keys)
    study = scenario(*homes, control={"strategy": strategy}, tariff={"buy": 0.3})
    (warning,) = inputs_of(study).warnings
    assert warning.startswith("homes.1.battery can never charge")
    assert warning.endswith(remedy)


@pytest.mark.parametrize(
    ("control", "is_pooled"),
    [
        ({}, False),
        ({"forecast": "perfect"}, False),
        *(({"forecast": name}, True) for name in ("profile", "average", "persistence")),
        ({"forecast": "profile", "coordinator": "per_device"}, False),
        ({"coordinator": "pooled"}, True),
    ],
)
def test_the_pool_warns_of_batteries_that_differ(control, is_pooled):
    for capacity_kwh in (10, 5):
        other = home(name="other", battery={"capacity_kwh": capacity_kwh, "power_kw": 30})
        warnings = inputs_of(scenario(home(), other, control=COORDINATED | control)).warnings
        named = np.any(["control.coordinator: per_device" in text for text in warnings])
        assert named == (is_pooled and capacity_kwh != 10)

"""Cars and heat pumps under the strategies, and beside the bound."""

import numpy as np
import pytest

from tests.builders import SCENARIOS, feeder, heated, inputs_of, refusal
from tests.fleets import mixed_street
from tests.influx import assert_whole
from tests.invariants import assert_physical, assert_same_tables
from tests.test_dashboards import assert_boards

TARIFF = {"buy": {"00:00": 0.2, "06:00": 0.3, "17:00": 0.45, "22:00": 0.2}, "sell": 0.08}
CONTROLS = {
    "self_consumption": {"strategy": "self_consumption"},
    "min_max": {"strategy": "min_max", "import_limit_kw": 3, "export_limit_kw": 3},
    "cells": {"strategy": "cells"},
    "local": {"strategy": "local"},
    "coordinated": {"strategy": "coordinated"},
    "late": {"strategy": "coordinated", "delay_steps": 1},
    "pooled": {"strategy": "coordinated", "coordinator": "pooled"},
    "foresight": {"strategy": "coordinated", "forecast": "perfect", "grid_charging": True},
    "one step": {"strategy": "coordinated", "horizon": "1h"},
    "price": {"strategy": "price"},
    "price with foresight": {"strategy": "price", "forecast": "perfect"},
}


@pytest.mark.report
@pytest.mark.parametrize(("seed", "name"), list(enumerate(CONTROLS)))
def test_every_strategy_keeps_the_balance_the_comfort_and_the_charge(run, seed, name):
    study = mixed_street(seed, tariff=TARIFF)
    free = run(study | {"control": {"strategy": "none"}}, report=False)
    result = run(study | {"control": CONTROLS[name]})
    assert_physical(result)
    assert result.homes.indoor_c.min() >= 20 - 1e-6
    assert result.homes.indoor_c.max() <= 22.2  # On a mild day, gains can warm a full building.
    assert result.kpis["discomfort_kh"] == 0
    assert result.kpis["car_unmet_kwh"] == pytest.approx(free.kpis["car_unmet_kwh"], abs=1e-6)
    for goal, without in (
        ("peak_import_kw", "peak_import_without_battery_kw"),
        ("cost", "cost_without_battery"),
    ):
        assert result.kpis[without] == pytest.approx(free.kpis[goal])
        assert result.bound[goal] <= result.kpis[goal] + 1e-5
    has_plans = CONTROLS[name]["strategy"] in ("local", "coordinated", "price")
    is_steered = has_plans or name == "cells"
    for column in ("car_kw", "heat_pump_kw"):
        assert np.allclose(result.homes[column], free.homes[column]) != is_steered
    if has_plans:
        setpoints_kw = result.plans.net_setpoint_kw[: len(result.homes)]
        np.testing.assert_allclose(setpoints_kw, result.homes.net_kw, atol=1e-6)


def test_cells_never_heat_a_building_that_gains_have_warmed_past_its_comfort(run):
    study = mixed_street(2, tariff=TARIFF, control=CONTROLS["cells"])
    for own in study["homes"]:
        if own.get("heat_pump"):
            own["heat_pump"] = own["heat_pump"] | {"hot_water_kwh_per_day": 0, "tank_kwh": None}
    too_warm = run(study).homes.query("indoor_c > 22.000001")
    assert len(too_warm)
    assert too_warm.heat_pump_kw.max() < 1e-6


@pytest.mark.report
def test_price_moves_the_cars_to_the_cheap_hours_and_nears_the_bound_with_foresight(run):
    study = mixed_street(3, tariff=TARIFF)
    plain = run(study | {"control": {"strategy": "self_consumption"}}, report=False)
    result = run(study | {"control": CONTROLS["price"]}, report=False)
    assert result.kpis["cost"] < 0.95 * plain.kpis["cost"]
    is_dear = result.prices.buy > 0.4
    assert result.total.car_kw[is_dear].sum() < 0.3 * plain.total.car_kw[is_dear].sum()
    best = run(study | {"control": CONTROLS["price with foresight"]})
    assert best.bound["share_pct"]["cost"] > 90


@pytest.mark.parametrize("name", ["late", "price"])
def test_processes_and_instances_give_the_same_tables(run, name):
    study = mixed_street(1, duration="20h", tariff=TARIFF, control=CONTROLS[name])
    split = study | {"instances": {"optimizer": 3, "hems": 2}}
    launch = "process" if name == "late" else "inprocess"
    assert_same_tables(run(study, report=False), run(split, launch=launch, report=False))


def test_coordination_cuts_the_villages_winter_peak_at_no_cost_in_charge_or_comfort(run):
    kpis = run(SCENARIOS / "village.yaml", overrides={"grid": None}, report=False).kpis
    assert kpis["peak_import_reduction_pct"] >= 30
    assert (kpis["car_unmet_kwh"], kpis["discomfort_kh"]) == (0, 0)


def test_a_guest_may_be_called_car_unless_a_home_has_one():
    study = heated()
    study["simulators"][0]["name"] = "car"
    study["homes"][-1]["load"] = {"simulator": "car.house.power_kw"}
    assert not inputs_of(study).flexible
    study["homes"][0]["car"] = {"power_kw": 11, "annual_kwh": 2000}
    assert 'simulators.0.name is "car", which flexcell uses itself' in refusal(study)


@pytest.mark.influxd
def test_influxdb_and_the_dashboard_show_cars_and_heat_pumps(run, influx):
    study = mixed_street(2, duration="1d", grid=feeder(), control=CONTROLS["coordinated"])
    result = run(study, influx=influx.url, grafana="http://localhost:3000", report=False)
    assert_whole(influx, result)
    total, homes = result.total.set_index("time"), result.homes.set_index("time")
    mine = homes[homes.home == "h0"]
    lines = {
        title: {"Power": total[f"{key}_kw"], "Uncontrolled": total[f"{key}_uncontrolled_kw"]}
        for title, key in (("Cars", "car"), ("Heat pumps", "heat_pump"))
    }
    own = {"Car": mine.car_kw, "Heat pump": mine.heat_pump_kw, "Indoors": mine.indoor_c}
    lines["Car and heat pump of $home"] = own
    lines["Indoor temperature"] = {"Mean": homes.groupby("time").indoor_c.mean()}
    assert_boards(influx, result, ["-loads"], {"home": homes.home}, {"home": "h0"}, lines)


def test_a_larger_share_of_cars_adds_homes_and_leaves_the_others_as_they_were(run):
    keys = {"grid": None, "duration": "2d", "step": "1h", "control.strategy": "none"}
    few, many = (
        run(SCENARIOS / "village.yaml", overrides=keys | {"homes.0.car.share": share}, report=False)
        for share in (0.2, 0.6)
    )
    owners = few.ratings.home[few.ratings.car_power_kw.notna()]
    assert (len(owners), many.ratings.car_power_kw.count()) == (11, 34)
    kept = few.homes.home.isin(owners)
    assert few.homes[kept].equals(many.homes[kept])
    assert few.homes.heat_pump_kw.equals(many.homes.heat_pump_kw)

"""A home's own limit on its export, which needs no grid."""

import numpy as np
import pytest

from flexcell.gym import StreetEnv
from flexcell.results.bound import GOALS
from tests.agreement import assert_tables_agree, close
from tests.builders import SHARED, feeder, file_source, home, scenario
from tests.communities import by_home
from tests.controllers import decide
from tests.invariants import assert_physical, assert_same_tables

TARIFF = {"buy": {"00:00": 0.2, "17:00": 0.4}, "sell": 0.08}
LIMITS_KW = np.array([3, 0, 2, np.inf])


def unlike(strategy, **keys):
    load, small = {"profile": "household", "annual_kwh": 4000}, {"capacity_kwh": 4, "power_kw": 2}
    car = {"power_kw": 11, "min_power_kw": 4, "annual_kwh": 5000}
    homes = [
        home(name="a", load=load, feed_in_limit_kw=3),
        home(name="b", load=load, feed_in_limit_kw=0, battery=small, car=car),
        home(name="c", load=load, feed_in_limit_kw=2, battery=None),
        home(name="d", load=load, battery=small),
    ]
    return scenario(*homes, **{"tariff": TARIFF, "control": {"strategy": strategy}} | keys)


@pytest.mark.parametrize(
    "strategy",
    ["none", "self_consumption", "local", "coordinated", "price", "market", "cells", decide],
)
def test_it_holds_under_each_strategy_and_only_what_exceeds_it_is_curtailed(run, strategy):
    keys = (
        {"cells": {"children": [{"home": name} for name in "abcd"]}} if strategy == "cells" else {}
    )
    result = run(unlike(strategy, **keys))
    export_kw, is_cut = -by_home(result), by_home(result, "curtailed_kw") > 1e-9
    assert (export_kw <= LIMITS_KW + 1e-9).all()
    assert is_cut.any(axis=0).tolist() == [True, True, True, False]
    close((export_kw - LIMITS_KW)[is_cut], 0)
    assert result.kpis["car_unmet_kwh"] == 0
    result.flows = None  # Those of cells are as planned, before any limit.
    assert_physical(result)
    assert_tables_agree(result)


def test_the_figures_without_control_keep_it_too(run):
    result = run(unlike("none"))
    for kpi in ("cost", "bills"):
        assert result.kpis[f"{kpi}_without_battery"] == pytest.approx(result.kpis[kpi])
    assert result.kpis["peak_export_reduction_pct"] == pytest.approx(0)
    close(result.uncontrolled_kw, result.total.net_kw)


def test_an_environments_rewards_follow_it():
    study = unlike("none")
    del study["control"]
    env, rewards = StreetEnv(study, reward="cost"), []
    env.reset(seed=0)
    for _ in range(24):
        rewards.append(env.step(-np.ones(env.action_space.shape, np.float32))[1])
    assert env.kpis()["curtailed_kwh_by_home"].keys() == {"a", "b", "c"}
    assert -sum(rewards) == pytest.approx(env.kpis()["cost"])


def test_the_tighter_of_it_and_the_operators_cap_holds(run):
    pv = {"constant_kw": 10}
    homes = (
        home(name=f"h{kw}", pv=pv, load=None, battery=None, feed_in_limit_kw=kw) for kw in (4, 8)
    )
    result = run(scenario(*homes, grid=feeder() | {"measures": {"feed_in_cap": {"share": 0.6}}}))
    close(by_home(result), [[-4, -6]] * 24)
    assert result.kpis["curtailed_kwh_by_home"] == pytest.approx({"h4": 6 * 24, "h8": 4 * 24})


def test_a_plan_keeps_room_for_noon_and_reaches_the_bound(run):
    """Of 4 kWh over the limit, a battery that is still empty takes all, and gives them at night."""
    study = scenario(
        home(
            load=file_source([0, 0, 0, 2, 2], "load.csv"),
            pv=file_source([2, 2, 6, 0, 0], "pv.csv"),
            battery={"capacity_kwh": 4, "power_kw": 4, "efficiency": 1},
            feed_in_limit_kw=2,
        ),
        duration="5h",
        tariff={"buy": 0.3, "sell": 0.1},
    )
    rule = run(study, report=True)
    plan = run(study | {"control": {"strategy": "price", "forecast": "perfect"}})
    assert (rule.kpis["curtailed_kwh"], plan.kpis["curtailed_kwh"]) == pytest.approx((4, 0))
    costs = rule.kpis["cost_without_battery"], rule.kpis["cost"], plan.kpis["cost"]
    assert costs == pytest.approx((0.6, -0.2, -0.6))
    assert (rule.bound["cost"], rule.bound["cost_is_exact"]) == (pytest.approx(-0.6), True)
    assert rule.bound["share_pct"]["cost"] == pytest.approx(100 * 0.8 / 1.2)


@pytest.mark.parametrize("strategy", ["price", "market"])
@pytest.mark.parametrize("sell", [0.08, {"00:00": 0.08, "11:00": -0.2, "14:00": 0.1}])
def test_no_run_beats_the_bound(run, strategy, sell):
    control = {"strategy": strategy, "forecast": "perfect"}
    result = run(unlike(strategy, tariff=TARIFF | {"sell": sell}, control=control), report=True)
    for goal in GOALS:
        assert result.bound[goal] <= result.kpis[goal] + 1e-6
    assert sell != 0.08 or result.bound["share_pct"]["cost"] > 90


def test_processes_give_the_same_tables_with_an_inverter_and_a_car_on_surplus(run):
    study = unlike("self_consumption", duration="14h")
    study["homes"][1]["car"]["charging"] = "surplus"
    study["homes"][3]["inverter_kw"] = 8
    assert_same_tables(run(study), run(study, launch="process"))


@pytest.mark.shared
def test_measured_homes_lose_what_a_plain_sum_says(run):
    def measured(name, **keys):
        file = {"file": SHARED / "street" / "homes_konstanz_2016.csv", "unit": "kW"}
        load, pv = (file | {"column": f"{name}_{key}_kw"} for key in ("load", "pv"))
        return {"name": name, "load": load, "pv": pv} | keys

    period = {"start": "2016-06-01", "duration": "14d"}
    free = run(scenario(measured("r1"), measured("r4"), **period))
    limits = {"inverter_kw": 6, "feed_in_limit_kw": 4}
    kpis = run(scenario(measured("r1", **limits), measured("r4", **limits), **period)).kpis
    load_kw, pv_kw = by_home(free, "load_kw"), by_home(free, "pv_kw")
    assert 0 < kpis["clipped_kwh"] == pytest.approx((pv_kw - 6).clip(0).sum())
    assert (
        0 < kpis["curtailed_kwh"] == pytest.approx((pv_kw.clip(max=6) - load_kw - 4).clip(0).sum())
    )

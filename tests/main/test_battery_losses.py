import numpy as np
import pytest

import flexcell
from benchmarks import battery_losses as measured
from flexcell.inputs.battery_ratings import resized_batteries
from flexcell_sims.ess.losses import Losses
from flexcell_sims.ess.model import WITH_LOSSES, Battery, stored_kwh
from tests.builders import file_source, home, inputs_of, refusal, scenario
from tests.controllers import by_home
from tests.hubs import campus, hubs, random_hub
from tests.invariants import assert_physical, assert_same_tables
from tests.variety import VARIETY

CURVES = {"charge_w": [100, 40, 30], "discharge_w": [160, 20, 40]}
TESTED = CURVES | {"cells_round_trip": 0.9604, "standby_w": 15}
"""The cells keep 98 % each way."""
BATTERY = {"capacity_kwh": 10, "power_kw": 4, "losses": TESTED}
UNLIKE = ["typical", TESTED | {"coupling": "dc", "empty_standby_w": 50}, None, TESTED]


def one_home(run, net_kw, pv_kw=0, **battery):
    load = file_source(np.clip(net_kw, 0, None) + pv_kw)
    pv = file_source(pv_kw - np.clip(net_kw, None, 0), "pv.csv")
    study = scenario(home(load=load, pv=pv, battery=BATTERY | battery), duration=f"{len(net_kw)}h")
    assert_physical(result := run(study))
    return result


def with_losses(study):
    """The homes that have a battery get unlike ones."""
    entries = [entry for entry in study["homes"] if entry.get("battery")]
    for entry, losses in zip(entries, UNLIKE, strict=False):
        entry["battery"] = entry["battery"] | {"losses": losses, "reserve_kwh": 1.5}
        for key in ("efficiency", "initial_kwh"):
            entry["battery"].pop(key, None)
    return study


def test_the_plant_follows_the_measured_curves_and_stands_by_below_the_idle_loss(run):
    result = one_home(run, [0.5, -2, -0.025, 1, 0.035, -9])
    assert list(result.homes.battery_kw) == pytest.approx([0.015, 2, 0.015, -1, 0.015, 4])
    gained_kwh = [0, 0.98 * (2 - 0.075), 0, -(1 + 0.055) / 0.98, 0, 0.98 * (4 - 0.17)]
    assert list(result.homes.soc_kwh) == pytest.approx(np.cumsum(gained_kwh))
    assert result.kpis["battery_loss_kwh"] == pytest.approx(5.045 - sum(gained_kwh))
    assert result.kpis["battery_cycles"] == pytest.approx(1.055 / 0.98 / 10)


def test_it_fills_and_empties_to_the_end_and_draws_another_standby_when_empty(run):
    losses = TESTED | {"empty_standby_w": 7}
    result = one_home(run, [-4, -4, 4, 4], capacity_kwh=3, losses=losses)
    assert list(result.homes.soc_kwh) == pytest.approx([3, 3, 0, 0], abs=1e-12)
    assert list(result.homes.battery_kw[1::2]) == [0.015, 0.007]


def test_dc_coupling_shares_the_inverter_s_idle_loss_with_the_pv(run):
    ac, dc = (
        one_home(run, [1, 1], np.array([0.5, 0]), initial_kwh=5, losses=TESTED | {"coupling": kind})
        for kind in ("ac", "dc")
    )
    assert list(ac.homes.battery_loss_kw - dc.homes.battery_loss_kw) == pytest.approx(
        [0.04 / 0.98, 0]
    )


def test_dc_coupling_charges_from_the_grid_through_the_inverter():
    battery = BATTERY | {"losses": TESTED | {"coupling": "dc"}}
    losses = Losses(inputs_of(scenario(home(battery=battery))).homes.battery)
    from_pv, from_grid = (losses.gain_kw(np.array([2.0]), np.array([pv_kw])) for pv_kw in (3, 0))
    assert from_pv - from_grid == pytest.approx(0.98 * 0.09)


def test_a_reserve_is_never_touched_and_a_battery_starts_with_it(run):
    battery = {"capacity_kwh": 10, "power_kw": 5, "reserve_kwh": 3, "efficiency": 1}
    homes = (
        home(name=name, load={"constant_kw": 0.5}, pv=None, battery=battery | own)
        for name, own in (("full", {"initial_kwh": 10}), ("new", {"self_discharge_pct_per_day": 9}))
    )
    result = run(scenario(*homes, tariff={"buy": 0.3}))
    full_kwh, new_kwh = by_home(result, "soc_kwh").T
    assert list(full_kwh) == pytest.approx(np.maximum(10 - 0.5 * np.arange(1, 25), 3))
    assert set(new_kwh) == {3}
    assert result.kpis["charge_left_value"] == 0


@pytest.mark.parametrize("name", [name for name in VARIETY if "_cells" not in name])
def test_energy_balances_and_limits_hold_under_every_strategy(run, name):
    study = with_losses(VARIETY[name]() | {"duration": "27h"})
    if name == "cells":  # Their flows are those before any limit.
        del study["grid"]
    assert_physical(result := run(study))
    assert result.kpis["battery_loss_kwh"] > 0
    if "export_limit_kw" in result.homes and name != "three_phases":
        assert (-result.homes.net_kw <= result.homes.export_limit_kw + 1e-9).all()


def test_processes_and_instances_give_the_same_tables(run):
    study = with_losses(VARIETY["self_consumption"]() | {"duration": "6h", "grid": None})
    split = study | {"instances": {"ess": 2, "hems": 2}}
    assert_same_tables(run(study), run(split, launch="process"))


@pytest.mark.parametrize("strategy", ["greedy", "equal_soc", "optimal"])
def test_the_flows_of_cells_count_the_standby(run, strategy):
    net_kw = np.random.default_rng(1).normal(0, 1, 24) ** 3
    children = [
        {"name": "roof", "producer": file_source(-net_kw.clip(max=0), "pv.csv")},
        {"name": "flats", "consumer": file_source(net_kw.clip(0))},
        {"name": "one", "storage": BATTERY | {"reserve_kwh": 1}},
        {"name": "two", "storage": {"capacity_kwh": 2, "power_kw": 1, "min_power_kw": 0.2}},
    ]
    tree = {"name": "block", "strategy": strategy, "children": children}
    assert_physical(result := run({"start": "2025-01-15", "step": "1h", "cells": tree}))
    assert 0.015 in set(result.homes.battery_kw)
    assert result.kpis["battery_cycles"] > 0.2


def test_a_hub_s_store_follows_the_curves_and_its_standby_is_bought(run):
    store = {"name": "battery", "carrier": "electricity", "reserve_kwh": 2, **BATTERY}
    supply = {"electricity": {"buy": {"00:00": 0.1, "01:00": 0.2, "23:00": 0.5}}}
    hub = campus(demand={"electricity": {"constant_kw": 2}}, supply=supply, converters=[])
    assert_physical(result := run(hubs(hub | {"storages": [store]})))
    rows = result.dispatch[result.dispatch.device == "battery"]
    assert (rows.power_kw.iloc[0], rows.power_kw.iloc[-1]) == pytest.approx((-4, 2))
    assert rows.soc_kwh.iloc[0] == pytest.approx(2 + 0.98 * (4 - 0.17))
    assert -0.015 in set(rows.power_kw)
    assert not result.hubs[["unmet_kw", "surplus_kw"]].any(axis=None)


@pytest.mark.parametrize("seed", range(2))
def test_random_hubs_with_losses_meet_their_demand(run, seed):
    hub = random_hub(np.random.default_rng(seed))
    hub["storages"][0]["losses"] = UNLIKE[seed]
    assert_physical(result := run(hubs(hub)))
    assert not result.hubs[["unmet_kw", "surplus_kw"]].any(axis=None)


@pytest.mark.parametrize("losses", [own for own in UNLIKE if own] + [{"charge_w": [-10, 99, 0]}])
def test_the_bound_s_linear_battery_can_follow_every_step_of_a_real_one(losses):
    rng, count = np.random.default_rng(0), 4000
    battery = {"capacity_kwh": 20, "power_kw": {"between": [0.7, 9]}, "losses": losses}
    ratings = inputs_of(scenario(home(count=count, battery=battery))).homes.battery
    real = Battery.fleet(count, **{key: ratings[key] for key in WITH_LOSSES})
    asked_kw, pv_kw = rng.normal(0, 1.3, count) ** 3, rng.normal(0, 1.3, count).clip(0) ** 3
    power_kw, soc_kwh = real.step(asked_kw, np.full(count, 10.0), 1, pv_kw)
    linear = real.losses.relaxed()
    assert np.all(linear.waste_kw < 0.35 + 0.1 * ratings["charge_kw"])
    most_kw = power_kw - linear.standby_kw
    least_kw = np.maximum(most_kw - linear.waste_kw, -linear.discharge_kw)
    assert np.all(stored_kwh(least_kw, linear.efficiency, 1) <= soc_kwh - 10 + 1e-6)
    assert np.all(stored_kwh(most_kw, linear.efficiency, 1) >= soc_kwh - 10 - 1e-6)


def wasteful(now):
    """Just above the idle loss, a battery takes power and stores next to none."""
    return {"battery_kw": np.full(len(now.names), 0.06)}


@pytest.mark.report
@pytest.mark.parametrize("strategy", [wasteful, "price"])
def test_no_run_beats_the_bound_even_by_wasting_energy_at_negative_prices(run, strategy):
    battery = BATTERY | {"capacity_kwh": 0.5, "losses": TESTED | {"charge_w": [100, 40, 58]}}
    sunny = home(load=None, pv={"constant_kw": 1}, battery=battery | {"discharge_kw": 0})
    tariff = {"buy": 0.3, "sell": -0.1, "wear_per_kwh": 0.02}
    result = run(scenario(sunny, tariff=tariff, control={"strategy": strategy}))
    for goal in ("cost", "peak_import_kw", "peak_export_kw", "daily_swing_kw"):
        assert result.bound[goal] <= result.kpis[goal]
    assert not result.bound["cost_is_exact"]


@pytest.mark.parametrize("strategy", ["local", "coordinated"])
def test_a_planner_does_not_run_a_battery_that_would_lose_more_than_half(run, strategy):
    load = file_source(1 + 0.05 * np.sin(np.arange(48)))
    control = {"strategy": strategy, "forecast": "perfect", "grid_charging": True}
    study = scenario(home(load=load, pv=None, battery=BATTERY), control=control)
    real, ideal = (run(study, overrides={"homes.0.battery.losses": own}) for own in (TESTED, None))
    assert ideal.homes.battery_kw.between(0.031, 0.06).any()
    assert not real.homes.battery_kw.between(0.016, 0.06).any()


def test_another_size_has_the_ratings_of_a_scenario_with_that_size():
    def ratings(kwh):
        battery = {"capacity_kwh": kwh, "power_kw": kwh / 2, "losses": "typical", "reserve_kwh": 2}
        return inputs_of(
            scenario(home(battery=battery), home(name="bare", battery=None))
        ).homes.battery

    for key, values in resized_batteries(ratings(10), 4, 1).items():
        assert values == pytest.approx(ratings(4)[key]), key
    assert not resized_batteries(ratings(10), 0, 1)["standby_w"].any()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"losses": "usual"}, 'battery.losses is "usual", but must be typical, or keys'),
        ({"losses": {"charge_w": [1, 2]}}, "losses.charge_w is a list, but must be a, b and c"),
        ({"losses": {"charge_w": [10, -50, 9]}}, "a negative loss at 100% of the power"),
        ({"losses": {"discharge_w": [1, 2, 3500]}}, "Give the losses in W, and the power in kW."),
        ({"losses": {"cells_round_trip": 96}}, "losses.cells_round_trip is 96"),
        ({"losses": {"standby": 9}}, 'Did you mean "standby_w"?'),
        ({"reserve_kwh": 12}, "reserve_kwh is 12, more than capacity_kwh"),
        ({"reserve_kwh": 3, "initial_kwh": 1}, "initial_kwh is less than reserve_kwh"),
        ({"min_soc": 0.3}, "Give the least charge as reserve_kwh."),
    ],
)
def test_a_bad_battery_is_refused(keys, words):
    assert words in refusal(scenario(home(battery=BATTERY | keys)))


@pytest.mark.shared
@pytest.mark.parametrize(("name", "system"), [("Konstanz r4", "S2"), ("Fontana 2", "S4")])
def test_the_saving_of_a_measured_home_is_within_2_pct_of_bslib_s(name, system):
    load_kw, pv_kw = measured.measured(name)
    theirs, pv_kw = measured.by_bslib(system, load_kw, pv_kw)
    (ours,) = measured.savings(load_kw, pv_kw, [measured.battery_of(system)])
    assert ours == pytest.approx(theirs, rel=0.02)


@pytest.mark.shared
@pytest.mark.parametrize(
    ("buy", "forecast"), [(0.35, "adaptive"), ({"00:00": 0.29, "06:00": 0.35}, "perfect")]
)
def test_price_costs_no_more_than_self_consumption_on_measured_homes(buy, forecast):
    homes = []
    for number, name in enumerate(measured.HOMES):
        load, pv = (
            file_source(kw[:400], f"{number}{n}.csv")
            for n, kw in enumerate(measured.measured(name))
        )
        battery = BATTERY | {"losses": UNLIKE[number % 2]}
        homes.append(home(name=f"h{number}", load=load, pv=pv, battery=battery))
    costs, price = [], {"strategy": "price", "grid_charging": True, "forecast": forecast}
    for control in (price, {"strategy": "self_consumption"}):
        study = scenario(*homes, duration="14d", tariff={"buy": buy, "sell": 0.08}, control=control)
        with flexcell.Simulation(study, tables=False) as simulation:
            simulation.run()
            costs.append(np.array(list(simulation.kpis["bills"].values())))
    assert np.all(costs[0] <= costs[1] + 1e-9)

"""Shared batteries, the market and the bound, under each rule of sharing."""

from itertools import count

import numpy as np
import pytest

import flexcell
from flexcell.results.cost_bound import least_cost
from tests.builders import SHARED, file_source, scenario
from tests.invariants import assert_same_tables

TARIFF = {"buy": 0.3, "sell": 0.08}
START = "2025-01-01 00:00"
BATTERY = {"capacity_kwh": 20, "power_kw": 10, "efficiency": 1.0}
STATIC = {"allocation": "static", "shares": "equal", "price": 0.1}
_FILES = count()


def hourly(values):
    return file_source(list(values), f"{next(_FILES)}.csv", START)


def street(community, strategy="self_consumption", pv_kw=(10, 0, 0), apart=True, **keys):
    """Two flats that draw 1 and 3 kW, a plant, and a battery."""
    homes = [{"name": name, "load": {"constant_kw": kw}} for name, kw in (("a", 1), ("b", 3))]
    plant, store = {"name": "plant", "pv": hourly(pv_kw)}, {"name": "store", "battery": {**BATTERY}}
    usual = {"start": START, "step": "1h", "duration": f"{len(pv_kw)}h", "tariff": TARIFF}
    control = {"strategy": strategy} | ({"forecast": "perfect"} if strategy == "market" else {})
    assets = [plant, store] if apart else [store | plant]
    return scenario(*homes, *assets, community=community, control=control, **usual | keys)


def battery_kw(study):
    with flexcell.Simulation(study) as simulation:
        table = simulation.run().tables()["homes"]
    return table.pivot(index="time", columns="home", values="battery_kw")


def shared_kw(study):
    return pytest.approx(list(battery_kw(study).sum(axis=1)), abs=1e-5)


def with_bound(study, folder):
    run = flexcell.run(study, folder, report=False, overwrite=True)
    grid_charging = study["control"].get("grid_charging", False)
    return run, *least_cost(run, [], grid_charging, np.zeros(len(run.total), np.int64))


@pytest.mark.parametrize("apart", [True, False])
@pytest.mark.parametrize(
    "key", [{}, {"allocation": "priority"}, STATIC | {"allocation": "static_then_dynamic"}]
)
def test_a_shared_battery_stores_the_joint_surplus_and_serves_the_joint_deficit(key, apart):
    assert shared_kw(street(key | {"price": 0.1}, apart=apart)) == [6, -4, -2]


def test_under_a_static_key_it_feeds_in_only_what_most_shares_pass_on():
    """Beyond 2 kW, half of each kWh would go to the flat that is served already."""
    assert shared_kw(street(STATIC)) == [6, -2, -2]
    assert shared_kw(street(STATIC, apart=False)) == [8, -2, -2]


def test_it_comes_after_the_members_own_batteries_and_shares_the_work_with_another():
    study = street({}, pv_kw=(16, 0, 0))
    study["homes"][1]["battery"] = BATTERY | {"initial_kwh": 6}
    study["homes"][3] |= {"count": 2, "battery": BATTERY | {"capacity_kwh": 8}}
    powers_kw = battery_kw(study)
    assert list(powers_kw.b) == [-3, -3, 0]
    assert powers_kw.filter(like="store").to_numpy().tolist() == [[8, 7], [-1, 0], [0, -4]]


def test_it_keeps_its_reserve_and_its_feed_in_limit_and_meets_the_deficit_despite_losses():
    study = street({}, pv_kw=(14, 0, 0, 0), apart=False)
    study["homes"][2] |= {"feed_in_limit_kw": 3}
    study["homes"][2]["battery"] |= {"reserve_kwh": 2, "initial_kwh": 2, "power_kw": 12}
    assert shared_kw(study) == [11, -3, -3, -3]
    study = street({}, pv_kw=(12, 0))
    study["homes"][3]["battery"] = {"capacity_kwh": 20, "power_kw": 10, "losses": "typical"}
    assert shared_kw(study) == [8, -4]


@pytest.mark.parametrize("strategy", ["self_consumption", "market"])
def test_a_member_that_has_left_is_not_served(strategy):
    study = street({"membership": {"b": {"leaves": "2025-01-02"}}}, strategy, [4] * 22 + [24, 4, 0])
    study["homes"][3]["battery"] |= {"capacity_kwh": 1.5 if strategy == "market" else 20}
    study["tariff"] = TARIFF | {"sell": 0, "wear_per_kwh": 0.01}
    assert battery_kw(study).store.iloc[-1] == pytest.approx(-1)


@pytest.mark.parametrize("strategy", ["self_consumption", "market"])
def test_feed_in_from_earlier_in_the_interval_serves_before_the_battery(strategy):
    study = street({"interval": "2h"}, strategy, (9, 0, 0, 0), tariff=TARIFF | {"sell": 0})
    study["homes"][3]["battery"] |= {"initial_kwh": 20}
    study["tariff"] |= {"wear_per_kwh": 0.01}
    assert shared_kw(study) == [0, 0, -4, -4]


@pytest.mark.parametrize("strategy", ["self_consumption", "market"])
def test_under_virtual_sharing_only_a_battery_behind_the_plants_meter_works(strategy):
    assert shared_kw(street({"country": "it"}, strategy, tariff=TARIFF | {"buy": 0.4})) == [0, 0, 0]
    assert battery_kw(street({"country": "it"}, strategy, apart=False)).plant.iloc[0] == 6


def test_the_market_stores_nothing_where_the_margin_and_vat_take_the_gain():
    assert battery_kw(street({"price": 0.1}, "market")).store.iloc[0] == pytest.approx(6)
    for rule in ({"price": {"buy": 0.22, "sell": 0.1}}, {"price": 0.25, "vat_pct": 50}):
        assert shared_kw(street(rule, "market")) == [0, 0, 0]


@pytest.mark.parametrize("rule", [{"country": "it"}, {"vat_pct": 20}, STATIC])
def test_no_later_price_changes_what_the_market_does(rule):
    rng = np.random.default_rng(0)
    pv_kw, prices = rng.uniform(0, 9, 40).tolist(), rng.uniform(0.02, 0.18, (2, 40))
    prices[1, :29] = prices[0, :29]
    powers_kw = []
    for own in prices:
        tariff = {"buy": hourly(2 * own), "sell": hourly(own)}
        for source in tariff.values():
            source |= {"unit": "EUR/kWh"}
        study = street(rule | {"interval": "2h"}, "market", pv_kw, apart=False, tariff=tariff)
        powers_kw.append(battery_kw(study | {"control": {"strategy": "market"}}).plant)
    assert list(powers_kw[0][:29]) == list(powers_kw[1][:29])
    assert list(powers_kw[0]) != list(powers_kw[1])


@pytest.mark.parametrize(
    ("rule", "strategy", "words"),
    [
        ({}, "price", "does not serve the community: under price"),
        ({"country": "it"}, "self_consumption", "can never charge: under virtual sharing"),
        ({"fee_per_kwh": 0.15}, "self_consumption", "loses money on the members' surplus"),
        ({"interval": "1d"}, "self_consumption", "control counts only what has been metered"),
        ({}, "self_consumption", None),
    ],
)
def test_a_shared_battery_that_is_of_no_use_is_warned_of(rule, strategy, words):
    with flexcell.Simulation(street(rule, strategy)) as simulation:
        found = [text for text in simulation.warnings if "battery" in text]
    assert [words in text for text in found] == [True] * bool(words)


def test_the_bound_of_a_static_key_has_its_closed_form(tmp_path):
    """Of 10 kWh, 2 in each hour reach both flats, and the other 4 only the larger one by half."""
    rule = STATIC | {"owners": {"plant": {"a": 0.5, "b": 0.25}}}
    run, cost, is_exact = with_bound(street(rule, "market", apart=False), tmp_path)
    assert (cost, is_exact) == (pytest.approx((12 - 8) * 0.3 - 2 * 0.08), True)
    assert run.kpis["cost"] == pytest.approx(cost, abs=0.23)


def random_community(rng):
    steps, pick = 30, lambda *options: options[rng.integers(len(options))]
    homes = [{"name": f"m{n}", "load": hourly(rng.uniform(0, n + 1, steps))} for n in range(4)]
    homes[0]["pv"] = hourly(rng.uniform(-3, 3, steps).clip(0))
    homes[1] |= pick({}, {"battery": {"capacity_kwh": 3, "power_kw": 2}})
    homes[2] |= pick({}, {}, {"tariff": {"buy": 0.24, "sell": 0.12}})
    plant = {"name": "plant", "pv": hourly(rng.uniform(-12, 14, steps).clip(0))}
    plant |= pick({}, {}, {"feed_in_limit_kw": 6})
    store = {"name": "store", "battery": {"capacity_kwh": 10, "power_kw": 4}}
    homes += pick([plant, store], [store | plant], [plant])
    rule = pick({}, {"allocation": "priority"}, *[{"allocation": "static"}] * 3)
    if rule.get("allocation") == "static":
        rule |= {"shares": pick("equal", "annual_use", {"m0": 0.2, "m1": 0.3, "m3": 0.4})}
    incentive = {"incentive": {"per_kwh": pick(0.05, 0.3)}}
    margin = {"price": {"buy": 0.15, "sell": pick(0.12, 0.17)}}
    own = {"surplus": "member"} if "shares" in rule else {}
    rule |= pick(
        {"sharing": pick("mid_market", "clearing_price", "supply_demand_ratio", "pro_rata")},
        margin,
        margin | own,
        incentive | own,
        incentive | {"virtual": True},
    )
    rule |= pick({}, {"interval": "3h"}) | pick({}, {"owners": {"plant": {"m1": 0.5, "m3": 0.4}}})
    dates = {pick("m1", "m3", "plant"): {pick("joins", "leaves"): "2025-01-02"}}
    rule |= pick({}, {"membership": dates}) | pick({}, {"fee_per_kwh": 0.03})
    tariff = {"buy": pick(0.3, {"00:00": 0.2, "07:00": 0.35}), "sell": 0.08}
    tariff |= pick({}, {"vat_pct": 20, "network_fee": {"per_kwh": 0.05}})
    tariff |= pick({}, {"demand_charge_per_kw": 0.3, "standing_charge_per_day": 0.2})
    control = pick({"strategy": "self_consumption"}, {"strategy": "market", "forecast": "perfect"})
    clock = {"start": START, "step": "1h", "duration": f"{steps}h"}
    return scenario(*homes, community=rule, tariff=tariff, control=control, **clock)


@pytest.mark.parametrize("seed", range(24))
def test_no_run_of_a_random_community_beats_the_bound(seed, tmp_path):
    study = random_community(np.random.default_rng(seed))
    run, cost, is_exact = with_bound(study, tmp_path)
    assert cost <= run.kpis["cost"] + 1e-6
    if is_exact and not run.ratings.capacity_kwh.any() and "feed_in_limit_kw" not in run.ratings:
        assert cost == pytest.approx(run.kpis["cost"])


@pytest.mark.parametrize("strategy", ["self_consumption", "market"])
def test_other_processes_and_a_copy_within_an_interval_give_the_same(strategy, tmp_path):
    rule = STATIC | {"interval": "2h", "incentive": {"per_kwh": 0.01}, "fee_per_kwh": 0.02}
    study = street(rule, strategy, (12, 0, 3, 9, 0, 0))
    study["homes"][1]["battery"] = BATTERY | {"initial_kwh": 4}
    here = flexcell.run(study, tmp_path / "here", report=False)
    apart = study | {"instances": {"hems": 2}}
    assert_same_tables(
        here, flexcell.run(apart, tmp_path / "apart", launch="process", report=False)
    )
    with flexcell.Simulation(study) as simulation:
        simulation.step()
        assert simulation.copy().run().kpis["cost"] == pytest.approx(here.kpis["cost"])


@pytest.mark.shared
@pytest.mark.parametrize("rule", ["static, equal shares", "at", "it"])
def test_on_measured_homes_the_market_is_no_dearer_and_near_the_bound(rule):
    from benchmarks.communities import CONTROLS, savings_of, with_shared_battery

    study = with_shared_battery(SHARED / "five_homes.csv", "summer", rule, "at the plant")
    simple, market, best = savings_of(study | {"duration": "14d"}, CONTROLS[::2])
    assert 0 < simple <= market + 1e-6
    assert 0.75 * best < market <= best + 1e-6

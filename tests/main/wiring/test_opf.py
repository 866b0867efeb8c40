"""The strategy opf, and planners that foresee their import limits."""

import copy

import numpy as np
import pandas as pd
import pytest

import flexcell
from tests.builders import file_source, home, refusal, scenario
from tests.cars import sessions_file
from tests.grids import on_cable
from tests.invariants import assert_physical, assert_same_tables
from tests.main.wiring.test_power_measures import assert_within_limits, village

NIGHT = {"buy": {"00:00": 0.1, "02:00": 0.2, "06:00": 0.4}, "sell": 0.05}


def kpis(study):
    return flexcell.Simulation(study).run().kpis


def tables(study):
    return flexcell.Simulation(study).run().tables()


def tight(strategy="opf", forecast="adaptive", **keys):
    control = {"strategy": strategy, "forecast": forecast, "grid_charging": True}
    return village({"envelopes": True}, duration="48h") | {"control": control} | keys


def two_batteries(strategy="opf"):
    """Each would charge 10 kWh in the two cheapest hours, but the cable carries 6 kW."""
    battery = {"capacity_kwh": 10, "power_kw": 5, "efficiency": 1}
    homes = home(count=2, load={"constant_kw": 1}, pv=None, battery=battery)
    grid = {"elements": on_cable(0.001, 1.0, 1), "measures": {"envelopes": True}}
    for line in grid["elements"]["line"]:
        line["max_i_ka"] = 6 / 3**0.5 / 400
    control = {"strategy": strategy, "forecast": "perfect", "grid_charging": True}
    return scenario(homes, step="1h", duration="24h", grid=grid, tariff=NIGHT, control=control)


@pytest.mark.report
def test_the_price_of_a_limit_is_what_the_next_cheapest_hour_costs_more(run):
    result = run(two_batteries())
    # 4 kW are free for charging: 8 kWh at 0.1 and 12 at 0.2, and 16 kWh are still bought at 0.4.
    least = 0.1 * 12 + 0.2 * (8 + 12) + 0.4 * 16
    assert result.kpis["cost"] == pytest.approx(least, rel=3e-3)
    assert result.kpis["violation_h"] == 0
    prices = result.congestion.congestion_price.to_numpy().reshape(24, 2)
    np.testing.assert_allclose(prices[:2], 0.1, atol=0.015)
    np.testing.assert_allclose(prices[2:], 0, atol=0.015)
    costs = (prices * result.homes.net_kw.to_numpy().reshape(24, 2)).sum(axis=0)
    assert list(result.kpis["congestion_rent_by_home"].values()) == pytest.approx(costs)
    assert "Congestion rent, by home" in (result.path / "report.html").read_text()


@pytest.mark.parametrize("forecast", ["adaptive", "perfect"])
def test_where_no_limit_binds_it_is_price(forecast):
    grid = {"elements": on_cable(0.01, 1.0, 3), "limits": {"loading_pct": 1000}}
    ours, theirs = (tables(tight(name, forecast, grid=grid)) for name in ("opf", "price"))
    assert not ours["congestion"].congestion_price.any()
    for name in ("homes", "buses", "plans"):
        pd.testing.assert_frame_equal(
            ours[name][list(theirs[name])], theirs[name], check_exact=True
        )


def test_with_foresight_it_is_price_also_for_heat_pumps_as_the_weather_turns():
    grid = {"elements": on_cable(0.01, 1.0, 3), "limits": {"loading_pct": 1000}}
    grid["measures"] = {"envelopes": True}
    keys = {"grid": grid, "start": "2025-09-05 00:00", "duration": "5d"}
    ours, theirs = (kpis(tight(name, "perfect", **keys)) for name in ("opf", "price"))
    assert ours["cost"] == theirs["cost"]


def test_it_keeps_the_limits_at_less_cost_than_envelopes_alone(run):
    result, cut = run(tight(forecast="perfect"), report=False), kpis(tight("price", "perfect"))
    assert_physical(result)
    assert_within_limits(result)
    assert result.kpis["violation_h"] == 0 < result.kpis["congestion_h"]
    assert result.kpis["cost"] < cut["cost"]
    assert result.kpis["lost_sales"] == pytest.approx(0.08 * result.kpis["curtailed_kwh"])
    assert result.kpis["lost_sales_by_home"].keys() == result.kpis["curtailed_kwh_by_home"].keys()
    assert result.kpis["car_unmet_kwh"] <= cut["car_unmet_kwh"] + 0.1


def test_with_foresight_it_stores_for_what_lies_beyond_the_homes_horizon():
    """The cheap hours fill the batteries only in part, so the next cheapest ones must help."""
    study = two_batteries() | {"duration": "16h"}
    study["control"]["horizon"] = "8h"
    study["tariff"] = {"buy": {"00:00": 0.1, "02:00": 0.2, "08:00": 0.4}}
    # The 8 kWh that the cable has room for at 0.1 are used at 0.4, and as many are bought at 0.2.
    assert kpis(study)["cost"] == pytest.approx(0.1 * 12 + 0.2 * (12 + 8), rel=5e-3)


def test_before_its_pv_forecast_is_tested_no_battery_waits_for_a_congested_noon():
    """The first day is bright and the second dull, and neither strategy can know that."""
    hours = np.arange(72)
    pv_kw = np.sin((hours % 24 - 6) * np.pi / 12).clip(0) * np.where(hours // 24 == 1, 2, 12)
    study = two_batteries() | {"duration": "48h", "tariff": {"buy": 0.4, "sell": 0.05}}
    study["homes"][0]["pv"] = file_source(pv_kw)
    study["control"] = {"strategy": "opf"}
    second_day = tables(study)["total"][24:]
    assert second_day.net_kw.min() > -1e-6 < second_day.battery_kw.max() - 1


def test_it_minds_losses_reserves_feed_in_limits_own_tariffs_and_dimming(run):
    study = tight()
    other = copy.deepcopy(study["homes"][0]) | {"name": "other", "count": 2, "feed_in_limit_kw": 3}
    other["battery"] = {"capacity_kwh": 10, "power_kw": 5, "reserve_kwh": 2, "losses": "typical"}
    study["homes"].append(other | {"tariff": {"buy": 0.3, "demand_charge_per_kw": 2}})
    study["grid"]["measures"]["dimming"] = {"hours": ["17:00-19:00"]}
    result = run(study, report=False)
    assert_physical(result)
    others = result.homes[result.homes.home.str.startswith("other")]
    assert others.net_kw.min() >= -3 - 1e-9
    assert result.kpis["violation_h"] == 0 < result.kpis["congestion_h"]


@pytest.mark.parametrize("communication", [None, {"delay": {"between": ["0s", "2h"]}, "loss": 0.3}])
def test_a_copy_goes_on_alike(communication):
    sim = flexcell.Simulation(tight(communication=communication))
    sim.step(13)
    twin = sim.copy()
    assert twin.run().kpis == sim.run().kpis


def test_processes_and_instances_give_the_same(run):
    study = tight(duration="8h")
    alone = run(study, report=False)
    assert_same_tables(
        run(study | {"instances": {"hems": 2}}, launch="process", report=False), alone
    )


def test_a_perfect_channel_changes_nothing_and_a_dead_one_leaves_price():
    perfect = tables(tight(communication={"loss": 0}))
    pd.testing.assert_frame_equal(perfect["homes"], tables(tight())["homes"], check_exact=True)
    grid = tight()["grid"] | {"measures": {"envelopes": {"sharing": "most_energy"}}}
    ours, own = (tables(tight(n, communication={"loss": 1}, grid=grid)) for n in ("opf", "price"))
    pd.testing.assert_frame_equal(ours["homes"], own["homes"], check_exact=True)


def test_no_home_has_a_price_before_a_report_and_an_order_have_arrived():
    study = two_batteries() | {"communication": {"delay": "1h"}}
    study["tariff"] = {"buy": {"00:00": 0.2, "02:00": 0.1, "04:00": 0.2, "08:00": 0.4}}
    prices = tables(study)["congestion"].congestion_price.to_numpy().reshape(24, 2)
    assert not prices[:2].any()
    assert (prices[2:4] > 0.05).all()


def test_a_limit_that_cannot_be_kept_is_broken_least_with_a_warning(run):
    study = two_batteries()
    study["homes"][0]["load"] = {"constant_kw": 4}
    result = run(study, report=False)
    assert result.total.net_kw.max() == pytest.approx(8)
    assert any(text.startswith("opf could not keep") for text in result.warnings)


def test_it_needs_a_grid_and_a_tariff():
    for key, words in (("grid", "there is no grid"), ("tariff", "there are no prices")):
        assert words in refusal({name: own for name, own in tight().items() if name != key})


@pytest.mark.parametrize("strategy", ["price", "market", "opf"])
def test_a_car_charges_around_the_hours_of_dimming(strategy):
    """Its cheapest hours are dimmed to 4.2 kW, and it leaves at their end."""
    stay = sessions_file("2025-01-15 00:00,2025-01-15 08:00,30")
    homes = home(
        load={"constant_kw": 0}, pv=None, battery=None, car={"power_kw": 11, "sessions": stay}
    )
    grid = {"elements": on_cable(0.01, 1.0, 1), "measures": {"dimming": {"hours": ["04:00-08:00"]}}}
    tariff = {"buy": {"00:00": 0.3, "04:00": 0.1}}
    study = scenario(homes, step="1h", duration="12h", grid=grid, tariff=tariff)
    found = kpis(study | {"control": {"strategy": strategy}})
    assert found["car_unmet_kwh"] == pytest.approx(0, abs=1e-6)
    assert found["cost"] == pytest.approx(0.1 * 16.8 + 0.3 * 13.2)


def test_price_learns_the_envelopes_of_its_import():
    study = two_batteries("price") | {"duration": "96h"}
    study["tariff"] = {"buy": {"00:00": 0.2, "04:00": 0.1, "06:00": 0.4}}
    soc_kwh = tables(study)["total"].soc_kwh.to_numpy().reshape(4, 24)[:, 5]
    assert soc_kwh[0] < 9 < 18 < soc_kwh[-1]

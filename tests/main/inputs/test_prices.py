import numpy as np
import pandas as pd
import pytest

from tests.builders import file_source, inputs_of, refusal, scenario


def buy(price, **keys):
    return inputs_of(scenario(tariff={"buy": price}, **keys)).rates.buy.values.tolist()


def test_a_table_follows_the_local_clock_and_a_step_gets_its_mean():
    table = {"6:30": 0.4, "03:00": 0.2}
    keys = {"start": "2025-03-30 00:00", "timezone": "Europe/Berlin", "duration": "7h"}
    assert buy(table, **keys) == [0.4, 0.4, 0.2, 0.2, 0.2, 0.3, 0.4]


def test_the_weekend_can_have_its_own_table():
    week = {"weekday": {"00:00": 0.3}, "weekend": {"00:00": 0.1}}
    assert buy(week, start="2025-01-17", step="1d", duration="4d") == [0.3, 0.1, 0.1, 0.3]


def test_saturday_and_sunday_can_differ():
    week = {"weekday": 0.3, "saturday": {"00:00": 0.3, "12:00": 0.1}, "sunday": 0}
    assert buy(week, start="2025-01-17", step="1d", duration="4d") == [0.3, 0.2, 0, 0.3]


def test_seasons_follow_the_local_calendar_around_the_new_year():
    winter = {"weekday": {"07:00": 0.4, "21:00": 0.3}, "saturday": 0.2, "sunday": 0.1}
    seasons = {"seasons": {"10-15": winter, "02-29": 0.5, "04-01": {"00:00": 0.6, "12:00": 0.7}}}
    keys = {"start": "2023-12-01 00:00", "timezone": "Australia/Sydney", "duration": "500d"}
    tariff = {"buy": seasons, "sell": seasons, "network_fee": {"per_kwh": seasons}}
    rates = inputs_of(scenario(tariff=tariff, **keys)).rates

    def price(time):
        if (2, 29) <= (time.month, time.day) < (4, 1):
            return 0.5
        if time.month >= 4 and (time.month, time.day) < (10, 15):
            return 0.6 if time.hour < 12 else 0.7
        return {5: 0.2, 6: 0.1}.get(time.weekday(), 0.4 if 7 <= time.hour < 21 else 0.3)

    times = pd.date_range(keys["start"], periods=500 * 24, freq="h", tz=keys["timezone"])
    for values in (rates.sell.values, rates.network_fee, rates.buy.values / 2):
        np.testing.assert_allclose(values, list(map(price, times)))


def test_a_stored_scenario_keeps_its_seasons(run):
    week = {"weekday": {"07:00": 0.4, "21:00": 0.3}, "saturday": 0.2, "sunday": 0.1}
    result = run(scenario(tariff={"buy": {"seasons": {"01-16": 0.5, "10-01": week}}}), report=False)
    assert set(result.prices.buy) == {0.3, 0.4}
    assert run(result.path / "scenario.yaml", report=False).kpis == result.kpis


@pytest.mark.parametrize(("unit", "value"), [("EUR/MWh", 100), ("ct/kWh", 10), ("CHF/kWh", 0.1)])
def test_a_file_becomes_whole_currency_per_kwh(unit, value):
    source = file_source([value, -value], unit=unit, scale=2, add=0.05)
    assert buy(source, duration="2h") == pytest.approx([0.25, -0.15])


@pytest.mark.parametrize(
    ("price", "part"),
    [
        ("cheap", 'tariff.buy is "cheap". Use a number'),
        ({"25:00": 1}, '"25:00" is not a time of day'),
        ({"7:00": 1, "07:00": 2}, "07:00 stands twice"),
        ({"07:00": "high"}, 'tariff.buy.07:00 is "high"'),
        ({"weekday": {"07:00": 1}}, 'needs the key "weekend"'),
        ({"weekday": 1, "saturday": 1}, "tariff.buy leaves the price of Sunday open. Add sunday."),
        ({"weekday": 1, "weekend": 1, "sunday": 1}, "tariff.buy.sunday gives Sunday two prices"),
        ({"saturday": 1, "sunday": 1}, 'needs the key "weekday"'),
        ({"seasons": [1]}, "not a table of seasons"),
        ({"seasons": {"31-03": 1}}, '"31-03" is not a month and a day'),
        ({"seasons": {"04-01": {"weekday": 1}}}, 'tariff.buy.seasons.04-01 needs the key "week'),
        ({"seasons": {"04-01": {"file": "meter.csv"}}}, "which a season cannot have"),
        ({"seasons": {"04-01": 1}, "weekday": 1}, 'has no key "weekday"'),
        ({"file": "meter.csv", "unit": "kW"}, "holds kW. Name a column of prices"),
        ({"file": "meter.csv", "noise_kw": 1}, "has no meaning for prices"),
        ({"file": "meter.csv", "unit": "EUR/MWh"}, "but the run needs"),
    ],
)
def test_an_unclear_price_is_refused(price, part):
    file_source([1, 2])
    assert part in refusal(scenario(tariff={"buy": price}))


def test_the_strategy_price_needs_a_tariff():
    assert "Add a tariff" in refusal(scenario(control={"strategy": "price"}))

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

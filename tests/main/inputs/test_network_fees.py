import numpy as np
import pytest

from tests.builders import file_source, home, inputs_of, refusal, scenario

BY_TIME = {"01:00": 0.03, "04:00": 0.09, "17:00": 0.12, "19:00": 0.09}


def test_the_fee_follows_the_local_clock_in_its_quarters_only():
    fee = {"per_kwh": BY_TIME, "quarters": [1, 4], "standard_per_kwh": 0.08}
    keys = {"start": "2025-03-31 00:00", "duration": "2d", "timezone": "Europe/Berlin"}
    rates = inputs_of(scenario(tariff={"buy": 0.2, "network_fee": fee}, **keys)).rates
    march = [0.09] + [0.03] * 3 + [0.09] * 13 + [0.12] * 2 + [0.09] * 5
    assert rates.buy.values - 0.2 == pytest.approx(march + [0.08] * 24)
    assert not rates.sell.values.any()


@pytest.mark.parametrize("strategy", ["price", "market"])
def test_a_planner_knows_the_fee_ahead_although_it_does_not_know_the_price(run, strategy):
    buy = file_source([0.2] * 48, "prices.csv", unit="EUR/kWh")
    battery = {"capacity_kwh": 3, "power_kw": 2, "efficiency": 1}
    house = home(count=2, load={"constant_kw": 1}, pv=None, battery=battery)
    study = scenario(house, tariff={"buy": buy, "network_fee": {"per_kwh": BY_TIME}})
    result = run(study | {"control": {"strategy": strategy, "grid_charging": True}}, report=False)
    assert result.total.soc_kwh[3] == pytest.approx(6)
    assert result.total.net_kw[17:19].tolist() == pytest.approx([0, 0])
    prices = result.prices
    assert (prices.buy - prices.network_fee).tolist() == pytest.approx([0.2] * 24)
    assert result.kpis["cost"] == pytest.approx(np.dot(result.total.net_kw, prices.buy))


@pytest.mark.parametrize(
    ("fee", "words"),
    [
        ({"per_kwh": 0.1, "quarters": [1]}, "Add standard_per_kwh."),
        ({"per_kwh": 0.1, "standard_per_kwh": 0.1}, "Add quarters."),
        ({"per_kwh": 0.1, "quarters": [5], "standard_per_kwh": 0.1}, "at most 4."),
        ({"per_kwh": {"file": "fees.csv"}}, "Use a number or a table"),
        ({"per_kwh": {"25:00": 0.1}}, "not a time of day"),
    ],
)
def test_a_bad_fee_is_refused(fee, words):
    text = refusal(scenario(tariff={"buy": 0.2, "network_fee": fee}))
    assert "tariff.network_fee" in text
    assert words in text

"""Five homes in California from the CityLearn Challenge 2022, doi:10.18738/T8/0YLJ6Q."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import measured_homes, measured_tariffs
from flexcell.results import bound
from tests.builders import SHARED, home, scenario
from tests.invariants import assert_physical

FILE = SHARED / "five_homes.csv"


def mean_swing_kw(power_kw):
    """A day's largest import plus its largest export, from the second week on."""
    days = power_kw.to_numpy().reshape(-1, 24)[7:]
    return np.mean(days.max(axis=1, initial=0) - days.min(axis=1, initial=0))


@pytest.mark.report
@pytest.mark.shared
def test_a_coordinated_year_reaches_its_share_of_the_best_cut_in_swing(run, monkeypatch):
    monkeypatch.setattr(bound, "QUICK_EXACT_WORK", 0)
    homes = {
        "name": "home",
        "load": {"file": FILE, "columns": "load_*", "unit": "kW"},
        "pv": {"file": FILE, "columns": "pv_*", "unit": "kW"},
        "battery": {"capacity_kwh": 6.4, "power_kw": 5, "efficiency": 0.95},
    }
    control = {"strategy": "coordinated"}
    result = run(scenario(homes, start="2016-08-01", duration="364d", control=control))
    assert_physical(result)
    total = result.total
    np.testing.assert_allclose(total.load_kw, pd.read_csv(FILE).filter(like="load").sum(axis=1))
    assert mean_swing_kw(total.load_kw - total.pv_kw) == pytest.approx(14.89, abs=0.01)
    # 3.80 kW is an independent LP's bound for the pool, which leaves out the first week.
    assert result.bound["daily_swing_kw"] == pytest.approx(3.80, abs=0.05)
    assert (14.89 - mean_swing_kw(total.net_kw)) / (14.89 - 3.80) >= 0.80


@pytest.mark.shared
@pytest.mark.parametrize("fleet", measured_homes.FLEETS[1:])
def test_unlike_homes_reach_their_share_of_the_exact_bound(fleet):
    kpis, _ = measured_homes.simulate(str(FILE), {"strategy": "coordinated"}, 0, 91, fleet)
    assert kpis["share_pct"] >= 78


@pytest.mark.report
@pytest.mark.shared
@pytest.mark.parametrize("add", [0, 0.15])
def test_with_foresight_price_comes_within_a_hundredth_of_the_bound_on_a_real_week(run, add):
    prices = {"file": SHARED / "exports" / "smard_prices.csv", "column": 3}
    load = {"file": FILE, "column": "load_1", "unit": "kW", "align": "weekday"}
    mine = home(
        load=load, pv={"profile": "bell", "peak_kw": 4}, battery={"capacity_kwh": 10, "power_kw": 5}
    )
    week = {"start": "2024-10-24", "timezone": "Europe/Berlin", "duration": "169h"}
    control = {"strategy": "price", "forecast": "perfect", "grid_charging": True}
    result = run(
        scenario(
            mine, tariff={"buy": prices | {"add": add}, "sell": prices}, control=control, **week
        )
    )
    assert result.prices.sell.mean() == pytest.approx(0.111823964)
    assert -1e-6 <= result.kpis["cost"] - result.bound["cost"] <= 0.01 * abs(result.bound["cost"])
    assert result.kpis["cost"] < 0.9 * result.kpis["cost_without_battery"]


@pytest.mark.report
@pytest.mark.shared
@pytest.mark.parametrize(
    ("season", "tariff", "least_share"),
    [
        ("spring", "flat", 0.99),
        ("spring", "time of use", 0.95),
        ("spring", "dynamic, not published", 0.9),
        ("winter", "time of use", 0.9),
        ("winter", "dynamic", 0.82),
    ],
)
def test_price_pays_no_more_than_self_consumption(run, tmp_path, season, tariff, least_share):
    prices = SHARED / "street" / "prices_de_lu_2024.csv"
    study = measured_tariffs.study(FILE, prices, season, tariff, tmp_path)
    price = run(study)
    rule = run(study | {"control": {"strategy": "self_consumption"}}, report=False)
    assert price.kpis["cost"] <= 1.003 * rule.kpis["cost"]
    assert price.bound["share_pct"]["cost"] >= 100 * least_share

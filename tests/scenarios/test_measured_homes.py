"""Five homes in California from the CityLearn Challenge 2022, doi:10.18738/T8/0YLJ6Q."""

import numpy as np
import pandas as pd
import pytest

from tests.builders import SHARED, home, scenario
from tests.invariants import assert_physical

FILE = SHARED / "five_homes.csv"


def mean_swing_kw(power_kw):
    """A day's largest import plus its largest export, from the second week on."""
    days = power_kw.to_numpy().reshape(-1, 24)[7:]
    return np.mean(days.max(axis=1, initial=0) - days.min(axis=1, initial=0))


@pytest.mark.shared
def test_a_coordinated_year_reaches_its_share_of_the_best_cut_in_swing(run):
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
    # 3.80 kW is an independent LP's bound, which leaves out the first week.
    assert result.bound["daily_swing_kw"] == pytest.approx(3.80, abs=0.05)
    assert (14.89 - mean_swing_kw(total.net_kw)) / (14.89 - 3.80) >= 0.78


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

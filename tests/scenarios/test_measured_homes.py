"""Five homes in California from the CityLearn Challenge 2022, doi:10.18738/T8/0YLJ6Q."""

import numpy as np
import pandas as pd
import pytest

from tests.builders import SHARED, scenario
from tests.invariants import assert_physical

FILE = SHARED / "five_homes.csv"


def mean_swing_kw(power_kw):
    """A day's largest import plus its largest export, from the second week on."""
    days = power_kw.to_numpy().reshape(-1, 24)[7:]
    return np.mean(days.max(axis=1, initial=0) - days.min(axis=1, initial=0))


@pytest.mark.shared
def test_a_coordinated_year_with_learned_forecasts_halves_the_daily_swing(run):
    homes = {
        "name": "home",
        "load": {"file": FILE, "columns": "load_*", "unit": "kW"},
        "pv": {"file": FILE, "columns": "pv_*", "unit": "kW"},
        "battery": {"capacity_kwh": 6.4, "power_kw": 5, "efficiency": 0.95},
    }
    control = {"strategy": "coordinated", "forecast": "average"}
    result = run(scenario(homes, start="2016-08-01", duration="364d", control=control))
    assert (result.status, result.summary["steps"]) == ("finished", 364 * 24)
    assert_physical(result)
    total = result.total
    np.testing.assert_allclose(total.load_kw, pd.read_csv(FILE).filter(like="load").sum(axis=1))
    assert mean_swing_kw(total.load_kw - total.pv_kw) == pytest.approx(14.89, abs=0.01)
    assert mean_swing_kw(total.net_kw) == pytest.approx(7.17, abs=0.05)

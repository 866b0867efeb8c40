import numpy as np
import pytest

from flexcell_sims.predictor.fitted import Fitted
from flexcell_sims.predictor.learned import Learned
from flexcell_sims.timeseries.model import Series

HOURS = np.arange(24)


def hump(hours):
    return np.exp(-((hours % 24 - 13) ** 2) / 8)


@pytest.mark.parametrize(("shift_h", "level"), [(0, 1), (1, 1), (-0.6, 1.2), (2, 0.7)])
def test_a_profile_is_shifted_and_scaled_to_fit_by_noon(shift_h, level):
    hours = np.arange(192) / 4
    fitted = Fitted(Series("pv", 1, 900, table={"a": hump(hours)}), 1, 48, 0.25)
    real = level * hump(hours - shift_h)
    for tick in range(53):
        forecast = fitted.predict(tick, real[tick : tick + 1])
    np.testing.assert_allclose(forecast[0], real[52:100], atol=0.03)


def last_forecast(values, is_pv=False):
    learned = Learned(1, 24, 1.0, HOURS, np.arange(168) >= 120, is_pv)
    return [learned.predict(tick, np.array([value])) for tick, value in enumerate(values)][-1][0]


@pytest.mark.parametrize("is_pv", [False, True])
def test_days_that_repeat_are_learned(is_pv):
    values = hump(np.arange(24 * 14))
    np.testing.assert_allclose(last_forecast(values, is_pv), hump(HOURS + 23), atol=0.01)


def test_a_weekend_is_told_from_a_weekday():
    hours = np.arange(168 * 12 + 120)
    noon_on_saturday = last_forecast(1 + hump(hours) * (hours % 168 >= 120))[14]
    noon_on_friday = last_forecast((1 + hump(hours) * (hours % 168 >= 120))[:-24])[14]
    assert (noon_on_saturday, noon_on_friday) == pytest.approx((2, 1), abs=0.15)


@pytest.mark.parametrize(("sky", "low", "high"), [(0.3, 0.1, 0.5), (2, 0.99, 1)])
def test_a_dull_morning_lowers_the_pv_and_a_bright_one_stays_below_the_clear_sky(sky, low, high):
    values = hump(np.arange(24 * 5 + 12))
    values[-12:] *= sky
    assert low <= last_forecast(values, is_pv=True)[2] <= high + 1e-9

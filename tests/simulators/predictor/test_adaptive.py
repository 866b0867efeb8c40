import numpy as np
import pytest

from flexcell_sims.predictor.fitted import Fitted
from flexcell_sims.predictor.learned import Learned
from flexcell_sims.timeseries.model import Series
from tests.simulators.predictor.plain import fitted_forecasts, learned_forecasts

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


@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_fit_equals_the_plain_one(seed):
    rng, size = np.random.default_rng(seed), 5
    step_h, steps = rng.choice([0.25, 1, 3]), int(rng.integers(1, 40))
    hours = np.arange(round(72 / step_h)) * step_h
    table = {"a": hump(hours), "b": 1 + hump(hours + 5), "none": 0 * hours}
    columns, scale = list(rng.choice(list(table), size)), rng.uniform(0.5, 9, size)
    profiles = np.array([table[name] for name in columns]) * scale[:, None]
    shifted = np.array([np.roll(row, rng.integers(-2, 3)) for row in profiles]).T
    measured = rng.uniform(0.7, 1.3, size) * shifted + rng.normal(0, 0.03 * seed, shifted.shape)
    known = Series("load", size, 3600 * step_h, table=table, column=columns, scale=scale)
    fitted = Fitted(known, size, steps, step_h)
    for tick, wanted in enumerate(fitted_forecasts(profiles, measured, steps, step_h)):
        np.testing.assert_allclose(fitted.predict(tick, measured[tick]), wanted, rtol=0, atol=1e-7)


@pytest.mark.parametrize("is_pv", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_learning_equals_the_plain_one(seed, is_pv):
    rng, steps = np.random.default_rng(seed), (1, 24, 40)[seed]
    calendar = HOURS, np.arange(168) >= 120
    measured = hump(np.arange(24 * 16))[:, None] * rng.gamma(4, 1, (24 * 16, 3))
    learned = Learned(3, steps, 1.0, *calendar, is_pv)
    for tick, wanted in enumerate(learned_forecasts(measured, steps, 1.0, *calendar, is_pv)):
        np.testing.assert_allclose(learned.predict(tick, measured[tick]), wanted, atol=1e-10)

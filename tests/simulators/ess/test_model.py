import numpy as np
import pytest

from flexcell_sims.ess.model import Battery

RATINGS = {"capacity_kwh": 10, "charge_kw": 4, "discharge_kw": 6, "efficiency": 0.9}


@pytest.mark.parametrize(
    ("setpoint_kw", "soc_kwh", "power_kw", "after_kwh"),
    [
        (2, 5, 2, 5.9),
        (-2, 5, -2, 3.9),
        (9, 5, 4, 6.8),
        (-9, 5, -6, 1.7),
        (4, 9.55, 1, 10),
        (-4, 0.55, -1, 0),
    ],
)
def test_a_half_hour_follows_the_losses_and_limits(setpoint_kw, soc_kwh, power_kw, after_kwh):
    result = Battery.fleet(1, **RATINGS).step(np.array([setpoint_kw]), np.array([soc_kwh]), 0.5)
    assert np.ravel(result) == pytest.approx([power_kw, after_kwh])


def test_random_set_points_never_break_a_limit_or_make_energy():
    rng = np.random.default_rng(1)
    ratings = {key: rng.uniform(0, 10, 200) * (rng.random(200) > 0.1) for key in RATINGS}
    battery = Battery.fleet(200, **ratings | {"efficiency": rng.uniform(0.5, 1, 200)})
    soc_kwh = np.zeros(200)
    for _ in range(200):
        power_kw, after_kwh = battery.step(rng.normal(0, 10, 200), soc_kwh, 0.25)
        assert np.all((after_kwh >= 0) & (after_kwh <= battery.capacity_kwh))
        assert np.all((-battery.discharge_kw <= power_kw) & (power_kw <= battery.charge_kw))
        assert np.all(after_kwh - soc_kwh <= power_kw * 0.25 + 1e-12)
        soc_kwh = after_kwh


@pytest.mark.parametrize(
    ("key", "value"),
    [("capacity_kwh", np.nan), ("charge_kw", -1), ("efficiency", 1.1), ("discharge_kw", [1, 2])],
)
def test_a_bad_rating_is_refused_by_name(key, value):
    with pytest.raises(ValueError, match=key):
        Battery.fleet(3, **RATINGS | {key: value})

import numpy as np
import pytest

from flexcell_sims.ess.model import Batteries, Battery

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


def test_the_plant_reports_its_conversion_loss_and_its_self_discharge():
    plant = Batteries(3, 12, initial_kwh=5, self_discharge_pct_per_day=[0, 0, 19], **RATINGS)
    plant.step(np.array([0.2, -0.3, 0]))
    assert plant.loss_kw == pytest.approx([0.02, 0.03, 0.5 / 12])


def test_the_planning_view_allows_just_what_the_plant_can_do():
    rng = np.random.default_rng(2)
    ratings = {key: rng.uniform(0.5, 10, 50) for key in RATINGS}
    plant = Batteries(50, 0.5, **ratings | {"efficiency": rng.uniform(0.5, 1, 50)})
    view = plant.battery.stores.charged(plant.soc_kwh, np.zeros(50), 1)
    for _ in range(50):
        least_kw = np.maximum(view.min_kw, view.floor_kwh / view.drain / 0.5)
        most_kw = np.minimum(view.max_kw, view.ceiling_kwh / view.gain / 0.5)
        np.testing.assert_allclose(np.hstack([least_kw, most_kw]).T, plant.power_range(), atol=1e-9)
        view = view.after(plant.step(rng.normal(0, 5, 50)), 0.5)

import numpy as np
import pytest

from flexcell_sims.solvers.daily import DailyPeaks
from flexcell_sims.solvers.kernel import shave
from flexcell_sims.solvers.stores import Stores


def swing_kw(net_kw):
    return net_kw.max(axis=1, initial=0) - net_kw.min(axis=1, initial=0)


def test_with_a_true_forecast_a_day_gets_its_least_swing():
    rng, size = np.random.default_rng(0), 200
    demand_kw, max_kw = rng.uniform(-5, 5, (size, 24)), rng.uniform(0, 4, (size, 24))
    min_kw, capacity_kwh = -rng.uniform(1, 4, (size, 1)), rng.uniform(1, 15, (size, 1))
    soc_kwh, efficiency = capacity_kwh * rng.random((size, 1)), rng.uniform(0.8, 1, size)
    today = np.s_[:, :12]
    rates = efficiency[:, None], 2 - efficiency[:, None]
    stores = Stores(min_kw, max_kw[today], -soc_kwh, capacity_kwh - soc_kwh, *rates)
    best_kw = demand_kw[today] + shave(demand_kw[today], stores, 1.0)
    daily, net_kw = DailyPeaks(np.arange(24) // 12, size), np.zeros((size, 12))
    for tick in range(12):
        stores = Stores(min_kw, max_kw[:, tick:], -soc_kwh, capacity_kwh - soc_kwh, *rates)
        power_kw = daily.decide(tick, demand_kw[:, tick:], stores, 1.0)
        net_kw[:, tick] = demand_kw[:, tick] + power_kw
        daily.note(tick, net_kw[:, tick])
        soc_kwh = soc_kwh + (power_kw * np.where(power_kw > 0, efficiency, 2 - efficiency))[:, None]
        assert np.all((soc_kwh > -1e-8) & (soc_kwh < capacity_kwh + 1e-8))
    np.testing.assert_allclose(swing_kw(net_kw), swing_kw(best_kw), atol=1e-7)


@pytest.mark.parametrize(("days", "expected_kw"), [([0, 0, 0], 0), ([0, 1, 1], -1)])
def test_no_energy_is_spent_below_a_peak_of_the_same_day(days, expected_kw):
    daily = DailyPeaks(np.array(days), 1)
    daily.note(0, np.array([6.0]))
    store = Stores(*np.array([-9.0, 0, -2, 0, 1, 1])[:, None, None])
    assert daily.decide(1, np.array([[5.0, 5]]), store, 1.0) == pytest.approx(
        [expected_kw], abs=1e-8
    )


def test_a_kernel_takes_any_slice_in_a_record_but_no_other_numbers():
    limits = np.array([-9.0, 0, -2, 0, 1, 1]) * np.ones((1, 2, 1))
    demand_kw, stores = np.array([[5.0, 5]]), Stores(*limits.transpose(2, 0, 1))
    assert shave(demand_kw, stores, 1.0)[0] == pytest.approx([-1, -1])
    with pytest.raises(TypeError, match="No matching definition"):
        shave(demand_kw, stores._replace(gain=np.ones((1, 1), int)), 1.0)

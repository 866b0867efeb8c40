import numpy as np
import pytest

from flexcell_sims.solvers.peaks import least_peaks
from flexcell_sims.solvers.reservoirs import Reservoir, pooled
from flexcell_sims.solvers.shifting import LoadPlans, Metered
from flexcell_sims.solvers.stores import Stores
from tests.fleets import assert_within, varying_stores


def sessions(rng, count, steps):
    """Cars that each want some energy between an arrival and a departure."""
    first = rng.integers(0, steps // 2, (count, 1))
    ticks = np.arange(steps)
    is_home = (ticks >= first) & (ticks < first + rng.integers(3, steps // 2, (count, 1)))
    max_kw = is_home * rng.choice([3.7, 11], (count, 1))
    reach_kwh = max_kw.cumsum(axis=1)
    need_kwh = reach_kwh[:, -1:] * rng.uniform(0.1, 0.6, (count, 1))
    floor_kwh = (need_kwh - reach_kwh[:, -1:] + reach_kwh).clip(0)
    ones = np.ones(max_kw.shape)
    return Stores(0 * ones, max_kw, floor_kwh, np.minimum(reach_kwh, need_kwh), ones, ones)


def least_peak_kw(demand_kw, stores):
    whole_run = np.zeros(len(demand_kw), np.int64)
    return least_peaks(stores, demand_kw, 1.0, whole_run, (1,))


@pytest.mark.parametrize("seed", range(8))
def test_cars_plans_keep_their_limits_and_come_near_the_least_peak_of_an_lp(seed):
    rng = np.random.default_rng(seed)
    stores, demand_kw = sessions(rng, 6, 24), rng.uniform(2, 20, 24)
    plans, net_kw = LoadPlans(1.0), demand_kw[None].copy()
    plans.flatten({"car": Metered(np.zeros(6, np.int64), stores)}, net_kw)
    assert_within(stores, plans.power_kw["car"])
    np.testing.assert_allclose(net_kw[0], demand_kw + plans.power_kw["car"].sum(axis=0))
    least_kw = least_peak_kw(demand_kw, list(map(Reservoir, map(Stores, *stores))))
    assert least_kw - 1e-6 <= net_kw.max() <= 1.01 * least_kw


@pytest.mark.parametrize("seed", range(8))
def test_any_stores_at_several_meters_keep_their_limits(seed):
    rng = np.random.default_rng(seed)
    stores, meters, plans = varying_stores(rng, 5, 12), rng.integers(0, 3, 5), LoadPlans(1.0)
    for _ in range(2):
        plans.flatten({"any": Metered(meters, stores)}, rng.normal(0, 5, (3, 12)), share=0.7)
        assert_within(stores, plans.power_kw["any"])


@pytest.mark.parametrize("seed", range(8))
def test_pooling_unlike_buildings_never_raises_their_least_peak(seed):
    rng = np.random.default_rng(seed)
    shape = count, steps = 7, 30
    gain = rng.uniform(2, 4, (count, 1)) * rng.uniform(0.8, 1.2, shape)
    outflow_kwh, backup_kw = rng.uniform(0, 6, shape), 6.0 * (rng.random(shape) < 0.1)
    max_kw, floor_kwh = np.where(backup_kw, 1.0, 4.0), -rng.uniform(2, 6, (count, 1)) + 0 * gain
    kept, ceiling_kwh = rng.uniform(0.9, 1, count), floor_kwh + rng.uniform(6, 15, (count, 1))
    limits = map(Stores, 0 * gain, max_kw, floor_kwh, ceiling_kwh, gain, gain)
    stores = list(map(Reservoir, limits, range(count), kept, outflow_kwh, backup_kw))
    demand_kw = rng.uniform(5, 15, steps)
    exact_kw = least_peak_kw(demand_kw, stores)
    assert 0.8 * exact_kw < least_peak_kw(demand_kw, pooled(stores)) <= exact_kw + 1e-6


def test_a_leaking_store_without_room_draws_its_steady_loss():
    store = Reservoir(Stores(*np.outer([0, 9, 0, 0, 3, 3], np.ones(10))), kept=0.9, outflow_kwh=6.0)
    assert least_peak_kw(np.ones(10), [store]) == pytest.approx(1 + 6 / 3)

"""A fleet that is large enough for threads, short plans and packed arrays."""

import numba
import numpy as np
import pandas as pd
import pytest

from flexcell.control import planners
from flexcell_sims import threads
from tests.builders import SCENARIOS
from tests.invariants import assert_physical, assert_same_tables

HOMES = 4 * threads.ROWS_PER_THREAD + 7


@pytest.fixture
def town(run):
    def town(keys=None, **options):
        small = {"homes.0.count": HOMES, "step": "2h", "homes.0.load.noise_kw": 1}
        overrides = small | (keys or {})
        return run(SCENARIOS / "town.yaml", overrides=overrides, report=False, **options)

    return town


@pytest.mark.parametrize(
    "control",
    [{}, {"control.delay_steps": 1}, {"control.forecast": "adaptive", "duration": "2d"}],
    ids=["profile", "delayed", "adaptive"],
)
def test_threads_and_shards_change_no_bit(town, monkeypatch, control):
    pools = []
    pool = threads.ThreadPoolExecutor
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda n: pools.append(n) or pool(n))
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    alone = town(control)
    assert_physical(alone)
    assert alone.kpis["battery_cycles"] > 0
    assert not pools

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    assert_same_tables(town(control), alone)
    assert set(pools) == {2}  # beside the calling thread
    shards = {"timeseries": 2, "predictor": 5, "optimizer": 3, "hems": 2, "ess": 4}
    assert_same_tables(town(control | {"instances": shards}), alone)


def test_shards_in_processes_change_no_bit(town):
    assert_same_tables(town({"instances.optimizer": 2}, launch="process"), town())


def test_short_plans_give_the_tables_of_whole_ones(town, monkeypatch):
    short = town()
    monkeypatch.setattr(planners, "WHOLE_PLANS_UP_TO", HOMES)
    assert_same_tables(short, town())


def test_the_coordinator_is_offered_the_sum_of_the_plans(town):
    result = town()
    plans_kw = result.plans.groupby("time").plan_kw.sum()
    outlook = result.coordination.set_index("time")
    pd.testing.assert_index_equal(outlook.index, plans_kw.index)
    np.testing.assert_allclose(outlook.total_plan_kw, plans_kw, rtol=0, atol=1e-8)

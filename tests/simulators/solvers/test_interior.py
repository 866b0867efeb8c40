"""The interior point method against HiGHS's simplex, on the programs of the bound."""

import numpy as np
import pytest

from flexcell_sims.program import Program
from flexcell_sims.solvers import SolverError, bill, cholesky, interior, linear, peaks
from flexcell_sims.solvers.reservoirs import Reservoir, merged, pooled
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.tariff import Tariff
from tests.fleets import varying_stores

STEPS = 60


@pytest.fixture(autouse=True)
def both_ways(monkeypatch):
    """Each program is solved by both, in short windows and in many calls of the kernels."""

    def least_cost(program):
        wanted = linear.least_cost(program)
        found = interior.least_cost(program.arrays())
        assert found == pytest.approx(wanted, rel=1e-6, abs=1e-6)
        return wanted

    for module in (bill, peaks):
        monkeypatch.setattr(module, "least_cost", least_cost)
    monkeypatch.setattr(linear, "QUICK_COLUMNS", np.inf)
    monkeypatch.setattr(cholesky, "_LEAST_WINDOW_STEPS", 11)
    monkeypatch.setattr(cholesky, "_WORK_PER_CALL", 20_000)


def unlike_stores(rng):
    """A battery that leaks, a building with a backup, and a store whose limits vary."""
    capacity_kwh, sun_kw = rng.uniform(1, 15), rng.normal(1, 2, STEPS).clip(0)
    losses = *rng.choice([(0.9, 1.1), (1, 1)]), rng.choice([0.99, 1])
    battery = Reservoir.battery(sun_kw, 3, capacity_kwh, capacity_kwh * rng.random(), *losses)
    gain, ones = rng.uniform(2, 4, STEPS), np.ones(STEPS)
    limits = Stores(0 * ones, 3 * ones, -4 * ones, rng.uniform(0, 9) * ones, gain, gain)
    building = Reservoir(limits, 0, rng.uniform(0.9, 1), rng.uniform(0, 6, STEPS), sun_kw > 3)
    other = Stores(*(np.broadcast_to(table[0], STEPS) for table in varying_stores(rng, 1, STEPS)))
    return [battery, building._replace(backup_kw=2.0 * building.backup_kw), Reservoir(other)]


def any_tariff(rng):
    """Prices may be negative, and selling may beat buying."""
    charges = rng.random(3) * (rng.random(3) < 0.5) * [2, 0.05, 4]
    buy, sell = rng.uniform(rng.choice([-0.1, 0.2]), 0.5, STEPS), rng.uniform(0, 0.2, STEPS)
    return Tariff(buy, sell, np.arange(STEPS) // 35, *charges)


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_least_peaks(seed):
    rng = np.random.default_rng(seed)
    stores = [store for _ in range(seed + 1) for store in unlike_stores(rng)]
    demand_kw, days = rng.normal(0, 6 * seed + 1, STEPS), np.arange(STEPS) // 24 - 1
    for periods, sides in ((0 * days, (1,)), (0 * days, (-1,)), (days, (1, -1))):
        exact_kw = peaks.least_peaks(stores, demand_kw, 1.0, periods, sides)
        pools = stores[::3] + pooled(stores[1::3]) + pooled(stores[2::3])
        assert peaks.least_peaks(pools, demand_kw, 1.0, periods, sides) <= exact_kw + 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_least_bills_and_sharing_never_raises_them(seed):
    rng, groups, alone = np.random.default_rng(seed), [], 0
    for _ in range(1 + seed % 3):
        homes = [(rng.normal(0, 3, STEPS), unlike_stores(rng)[: n + 1]) for n in range(3)]
        tariff, fee = any_tariff(rng), np.full(STEPS, 0.03 * (seed % 2))
        groups.append(bill.Group(homes, *rng.uniform(0, 2, (2, STEPS)), tariff, fee))
        alone += sum(bill.least_bill(*home, tariff, 1.0).cost for home in homes)
    assert bill.least_joint_bill(groups, None, 1.0).cost <= alone + 1e-6
    bill.least_joint_bill(groups, rng.uniform(0, 4, STEPS), 1.0)


@pytest.mark.parametrize("seed", range(3))
def test_members_without_a_fee_pay_what_one_meter_would(seed):
    rng, battery = np.random.default_rng(seed), unlike_stores(np.random.default_rng(9))[0]
    homes = [(rng.normal(0, 3, STEPS), [battery, *unlike_stores(rng)]) for _ in range(3)]
    assert len(merged(store for _, stores in homes for store in stores)) == 10
    tariff = Tariff(rng.uniform(0.2, 0.5, STEPS), rng.uniform(-0.1, 0.2, STEPS), np.zeros(STEPS))
    others_kw, supply_kw = rng.uniform(0, 2, (2, STEPS)), rng.uniform(0, 9, STEPS)
    as_one, apart = (
        bill.least_joint_bill([bill.Group(homes, *others_kw, tariff, fee)], supply_kw, 1.0).cost
        for fee in (np.zeros(STEPS), np.full(STEPS, 1e-12))
    )
    assert as_one == pytest.approx(apart, abs=1e-6)


def test_a_large_program_without_a_solution_is_an_error_with_a_remedy(monkeypatch):
    monkeypatch.setattr(linear, "QUICK_COLUMNS", 1)
    program = Program()
    program.rows(3, 3, (program.columns(5, 0, 1, 1), 1), (program.columns(5, 0, 1), 1))
    with pytest.raises(SolverError, match="Check the powers"):
        linear.least_cost(program)


def test_a_program_whose_rows_are_all_shared_is_solved():
    """A community without any store has such a one."""
    program, need_kw = Program(), np.linspace(1, 3, STEPS)
    cheap, dear = program.columns(STEPS, 0, 2, 0.1), program.columns(STEPS, 0, 5, 0.3)
    program.rows(need_kw, need_kw, (cheap, 1), (dear, 1), shared=True)
    least = 0.1 * need_kw.clip(max=2).sum() + 0.3 * (need_kw - 2).clip(0).sum()
    assert interior.least_cost(program.arrays()) == pytest.approx(least, rel=1e-6)

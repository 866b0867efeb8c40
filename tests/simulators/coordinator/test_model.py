import numpy as np
import pytest

from flexcell_sims.coordinator import lp, model
from flexcell_sims.coordinator.model import Offer
from flexcell_sims.solvers.kernel import shave
from flexcell_sims.solvers.programs import ProgramSolver
from tests.builders import MILP_SOLVERS
from tests.simulators.optimizer import plain
from tests.simulators.optimizer.test_model import CASES, random_problem


def solve(pooled, step_h):
    return shave(pooled.plan_kw, pooled.store(), step_h)[0]


def random_offers(case, seed):
    problem = random_problem(case, seed, steps=24)
    plan = plain.plan(problem, plain.solve(problem))
    flexible = Offer(**vars(plan), capacity_kwh=problem.battery.capacity_kwh[:, None])
    fixed = Offer.fixed(random_problem(case, seed + 100, steps=24).demand_kw)
    return [flexible, fixed], problem.step_h


@pytest.mark.parametrize("solver", MILP_SOLVERS)
@pytest.mark.parametrize("case", CASES)
def test_the_kernel_finds_the_lps_optimum_and_its_schedule(case, solver):
    for seed in range(4):
        offers, step_h = random_offers(case, seed)
        pooled = model.pool(offers, delay_steps=seed % 2)
        exact_kw = solve(pooled, step_h)
        lp_kw = lp.solve(ProgramSolver(solver, 120), pooled, step_h)
        exact, other = (np.ptp(np.append(pooled.plan_kw + kw, 0)) for kw in (exact_kw, lp_kw))
        assert exact == pytest.approx(other, abs=1e-5)
        np.testing.assert_allclose(exact_kw, lp_kw, rtol=0, atol=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_requests_add_up_to_the_change_and_stay_within_each_margin(case):
    offers, step_h = random_offers(case, seed=0)
    pooled = model.pool(offers, delay_steps=0)
    flex_kw = solve(pooled, step_h)
    offer = offers[0]
    for step in range(24):
        change_kw = model.request_kw(offer, pooled, flex_kw, step) - offer.plan_kw[:, step]
        assert change_kw.sum() == pytest.approx(flex_kw[step], abs=1e-9)
        assert np.all(change_kw >= offer.flex_min_kw[:, step] - 1e-9)
        assert np.all(change_kw <= offer.flex_max_kw[:, step] + 1e-9)


def test_a_delayed_request_counts_on_no_change_in_the_present_step():
    offers, step_h = random_offers("full", seed=0)
    assert model.pool(offers, delay_steps=0).flex_min_kw[0, 0] < 0
    assert solve(model.pool(offers, delay_steps=1), step_h)[0] == 0

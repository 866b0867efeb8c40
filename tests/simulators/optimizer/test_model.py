import numpy as np
import pytest

from flexcell_sims import threads
from flexcell_sims.ess.model import Battery
from flexcell_sims.optimizer import milp, model
from flexcell_sims.solvers.programs import ProgramSolver
from tests.builders import MILP_SOLVERS
from tests.simulators.optimizer import plain

CASES = (
    "any", "empty", "full", "no capacity", "no pv", "all export",
    "weak charger", "weak discharger", "lossless", "target", "request",
)  # fmt: skip


def random_problem(case, seed, homes=4, steps=None):
    rng = np.random.default_rng([seed, CASES.index(case)])
    shape = (homes, steps or rng.integers(1, 25))
    load_kw = rng.uniform(0, 10, shape)
    pv_kw = rng.uniform(0, 15, shape) * (rng.random(shape) < 0.6) * (case != "no pv")
    if case == "all export":
        pv_kw += load_kw
    battery = Battery.fleet(
        homes,
        capacity_kwh=rng.uniform(0.5, 25, homes) * (case != "no capacity"),
        charge_kw=rng.uniform(0, 1 if case == "weak charger" else 15, homes),
        discharge_kw=rng.uniform(0, 1 if case == "weak discharger" else 15, homes),
        efficiency=1 if case == "lossless" else rng.uniform(0.7, 1, homes),
    )
    step_h = rng.choice([0.25, 1])
    soc_kwh = battery.capacity_kwh * {"empty": 0, "full": 1}.get(case, rng.random(homes))
    target_kwh = battery.capacity_kwh * rng.random(homes) * (case == "target")
    batteries, now_kw = model.PlannedBatteries(battery, target_kwh, step_h, False), None
    if case == "request":
        wanted_kw = rng.normal(0, 5, homes) - (load_kw - pv_kw)[:, 0]
        now_kw = batteries.grant(soc_kwh, pv_kw[:, 0], wanted_kw)
    return batteries.pose(soc_kwh, load_kw, pv_kw, now_kw)


def peaks_kw(problem, battery_kw):
    net_kw = problem.demand_kw + battery_kw
    return net_kw.max(axis=1, initial=0) - net_kw.min(axis=1, initial=0)


def one_home(load_kw, pv_kw, soc_kwh=0, target_kwh=0, efficiency=1):
    battery = Battery.fleet(1, capacity_kwh=4, charge_kw=5, discharge_kw=6, efficiency=efficiency)
    curves = (np.array([values], dtype=float) for values in (load_kw, pv_kw))
    batteries = model.PlannedBatteries(battery, np.array([target_kwh * 1.0]), 1.0, False)
    return batteries.pose(np.array([soc_kwh * 1.0]), *curves)


@pytest.mark.parametrize("solver", MILP_SOLVERS)
@pytest.mark.parametrize("case", CASES)
def test_the_kernel_finds_the_milps_optimum_and_its_schedule(case, solver):
    for seed in range(3):
        problem = random_problem(case, seed)
        exact_kw = plain.solve(problem)
        milp_kw = milp.solve(ProgramSolver(solver, 120), problem)
        assert peaks_kw(problem, exact_kw) == pytest.approx(peaks_kw(problem, milp_kw), abs=1e-5)
        np.testing.assert_allclose(exact_kw, milp_kw, rtol=0, atol=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_a_battery_can_carry_out_the_kernels_schedule(case):
    problem = random_problem(case, seed=0, homes=500, steps=96)
    battery_kw = plain.solve(problem)
    assert np.all((problem.min_kw <= battery_kw) & (battery_kw <= problem.max_kw))
    soc_kwh = problem.soc_kwh
    for wanted_kw in battery_kw.T:
        power_kw, soc_kwh = problem.battery.step(wanted_kw, soc_kwh, problem.step_h)
        np.testing.assert_allclose(power_kw, wanted_kw, rtol=0, atol=1e-7)
    assert np.all(soc_kwh >= problem.final_kwh - 1e-7)


def test_threads_change_no_bit(monkeypatch):
    problem = random_problem("any", seed=0, homes=50, steps=96)
    alone_kw = plain.solve(problem)
    monkeypatch.setattr(threads, "ROWS_PER_THREAD", 10)
    np.testing.assert_array_equal(plain.solve(problem), alone_kw)


def test_the_battery_idles_until_it_must_act():
    problem = one_home(load_kw=[0, 0, 0, 1, 7, 7], pv_kw=[1, 6, 4, 0, 0, 0])
    assert plain.solve(problem)[0] == pytest.approx([0, 3, 1, 0, -2, -2], abs=1e-8)


def test_a_target_out_of_reach_is_approached():
    problem = one_home(load_kw=[3, 3, 3], pv_kw=[1, 0, 0.5], target_kwh=4)
    assert plain.solve(problem)[0] == pytest.approx([1, 0, 0.5], abs=1e-8)


def test_margins_use_the_charge_at_the_start_of_the_step_and_the_efficiency():
    problem = one_home(load_kw=[0, 0], pv_kw=[9, 1], soc_kwh=2.4, efficiency=0.8)
    plan = plain.plan(problem, np.array([[1.5, 0.0]]))
    assert plan.plan_soc_kwh[0] == pytest.approx([3.6, 3.6])
    assert plan.flex_min_kw[0] == pytest.approx([-2 - 1.5, -3])
    assert plan.flex_max_kw[0] == pytest.approx([2 - 1.5, 0.5])

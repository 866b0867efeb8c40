import os
import signal
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

from flexcell_sims.solvers import SolverError
from flexcell_sims.solvers.programs import ProgramSolver, peak_program
from tests.builders import MILP_SOLVERS


def market_split():
    """Any choice is feasible, and the best takes hours to prove (Cornuejols and Dawande)."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50)).tolist()
    model = peak_program(50)
    model.x = pyo.Var(model.t, within=pyo.Binary)
    model.rules = pyo.ConstraintList()
    for row in weights:
        excess = sum(weight * model.x[t] for t, weight in enumerate(row)) - sum(row) // 2
        model.rules.add(excess <= model.import_cap)
        model.rules.add(-excess <= model.export_cap)
    return model


@pytest.mark.parametrize("name", MILP_SOLVERS)
def test_at_the_time_limit_the_best_schedule_is_used_with_a_warning(name):
    solver, model = ProgramSolver(name, 2), market_split()
    solver.shave(model, [model.x[t] for t in model.t])
    assert all(min(abs(x.value), abs(x.value - 1)) < 1e-5 for x in model.x.values())
    assert all(rule.uslack() > -1e-4 for rule in model.rules.values())
    assert f"{name} hit its time limit of 2 s" in solver.warnings()[0]


@pytest.mark.parametrize("name", MILP_SOLVERS)
def test_ctrl_c_ends_a_solve_that_would_take_hours_and_leaves_nothing_running(name):
    threads, model = set(threading.enumerate()), market_split()
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        ProgramSolver(name, 60).solve(model)
    for thread in set(threading.enumerate()) - threads:
        thread.join(20)
        assert not thread.is_alive()
    assert model.import_cap.value is None


@pytest.mark.parametrize("name", MILP_SOLVERS)
def test_no_schedule_in_time_is_an_error_with_a_remedy(name):
    model = market_split()
    model.import_cap.setub(0)
    model.export_cap.setub(0)
    with pytest.raises(
        SolverError, match=r"no schedule within 0\.2 s\. Raise control\.solver_time"
    ):
        ProgramSolver(name, 0.2).shave(model, [model.x[t] for t in model.t])

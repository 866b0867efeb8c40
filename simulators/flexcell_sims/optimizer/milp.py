"""A home's peak shaving as the thesis writes it: the MILP (3.5) to (3.14) in Pyomo."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from flexcell_sims.arrays import Floats
from flexcell_sims.ess.model import drain_of
from flexcell_sims.optimizer.model import Problem
from flexcell_sims.solvers.programs import ProgramSolver, peak_program


def build(problem: Problem, home: int) -> Any:
    """The MILP of one home."""
    battery = problem.battery.select(home)
    capacity_kwh, efficiency = float(battery.capacity_kwh), float(battery.efficiency)
    demand_kw = problem.demand_kw[home].tolist()
    min_kw, max_kw = problem.min_kw[home].tolist(), problem.max_kw[home].tolist()

    model = peak_program(len(demand_kw))
    # Only a step that a request has fixed has a range without 0.
    model.charge = pyo.Var(model.t, bounds=lambda _, t: (max(min_kw[t], 0), max(max_kw[t], 0)))
    model.discharge = pyo.Var(model.t, bounds=lambda _, t: (max(-max_kw[t], 0), max(-min_kw[t], 0)))
    model.charging = pyo.Var(model.t, within=pyo.Binary)
    model.soc = pyo.Var(model.t, bounds=(0, capacity_kwh))
    model.soc[model.t.last()].setlb(float(problem.final_kwh[home]))
    model.rules = pyo.ConstraintList()
    before_kwh = float(problem.soc_kwh[home])
    for t in model.t:
        charge, discharge = model.charge[t], model.discharge[t]
        net_kw = demand_kw[t] + charge - discharge  # (3.6)
        model.rules.add(net_kw <= model.import_cap)  # (3.7)
        model.rules.add(-net_kw <= model.export_cap)  # (3.8)
        model.rules.add(charge <= charge.ub * model.charging[t])  # (3.9), (3.14)
        model.rules.add(discharge <= discharge.ub * (1 - model.charging[t]))  # (3.10)
        gained_kwh = (efficiency * charge - drain_of(efficiency) * discharge) * problem.step_h
        model.rules.add(model.soc[t] == before_kwh + gained_kwh)  # (3.11), (3.12)
        before_kwh = model.soc[t]
    return model


def solve(solver: ProgramSolver, problem: Problem) -> Floats:
    """The battery's power per home and step, from one MILP for each home with a battery."""
    battery_kw = np.zeros(problem.demand_kw.shape)
    for home in np.flatnonzero(problem.battery.capacity_kwh).tolist():
        model = build(problem, home)
        gain, drain = float(problem.battery.efficiency[home]), float(problem.battery.drain[home])
        solver.shave(model, [gain * model.charge[t] + drain * model.discharge[t] for t in model.t])
        battery_kw[home] = [model.charge[t].value - model.discharge[t].value for t in model.t]
    return battery_kw

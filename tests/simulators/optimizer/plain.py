"""The plans and their margins in plain numpy, to hold the compiled pass to."""

import numpy as np

from flexcell_sims.ess.model import stored_kwh
from flexcell_sims.optimizer.model import Plan
from flexcell_sims.solvers.kernel import shave


def plan(problem, battery_kw):
    battery = problem.battery.select(np.s_[:, None])
    gained_kwh = stored_kwh(battery_kw, battery.efficiency, problem.step_h)
    soc_kwh = np.column_stack([problem.soc_kwh, gained_kwh]).cumsum(axis=1)
    soc_kwh = soc_kwh.clip(0, battery.capacity_kwh)
    lowest_kw, highest_kw = battery.power_range(soc_kwh[:, :-1], problem.step_h)
    return Plan(
        plan_kw=problem.demand_kw + battery_kw,
        plan_soc_kwh=soc_kwh[:, 1:],
        flex_min_kw=np.minimum(np.maximum(lowest_kw, problem.min_kw) - battery_kw, 0.0),
        flex_max_kw=np.maximum(np.minimum(highest_kw, problem.max_kw) - battery_kw, 0.0),
    )


def open_plan(problem):
    """A plan that leaves all to a coordinator: idle, with the battery's whole power as its margins.

    Only a home with a target for its charge plans for itself.
    """
    battery_kw = np.clip(0.0, problem.min_kw, problem.max_kw)
    if (has_target := problem.final_kwh > 0).any():
        battery_kw[has_target] = solve(problem)[has_target]
    found = plan(problem, battery_kw)
    rows = (problem.battery.capacity_kwh > 0) & ~has_target
    found.flex_min_kw[rows, 1:] = problem.min_kw[rows, 1:]
    found.flex_max_kw[rows, 1:] = problem.max_kw[rows, 1:]
    return found


def solve(problem):
    return shave(problem.demand_kw, problem.stores(), problem.step_h)

"""The coordinator's problem as the thesis writes it: the LP (3.24) to (3.28) in Pyomo."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from flexcell_sims.arrays import Floats
from flexcell_sims.coordinator.model import Offer
from flexcell_sims.solvers.programs import ProgramSolver, peak_program


def build(pooled: Offer, step_h: float) -> Any:
    """The LP. The change is split into `more` and `less`, so that its size can break ties."""
    plan_kw, soc_kwh = pooled.plan_kw[0].tolist(), pooled.plan_soc_kwh[0].tolist()
    capacity_kwh = pooled.capacity_kwh.item()

    model = peak_program(len(plan_kw))
    low_kw, high_kw = pooled.flex_min_kw[0].tolist(), pooled.flex_max_kw[0].tolist()  # (3.26)
    model.more = pyo.Var(model.t, bounds=lambda _, t: (max(low_kw[t], 0), max(high_kw[t], 0)))
    model.less = pyo.Var(model.t, bounds=lambda _, t: (max(-high_kw[t], 0), max(-low_kw[t], 0)))
    model.shifted = pyo.Var(  # (3.28)
        model.t, bounds=lambda _, t: (-soc_kwh[t], max(capacity_kwh - soc_kwh[t], 0))
    )
    model.rules = pyo.ConstraintList()
    before_kwh = 0.0
    for t in model.t:
        flex_kw = model.more[t] - model.less[t]
        # (3.25) as printed bounds the change alone. It is the result that must keep the caps.
        model.rules.add(plan_kw[t] + flex_kw <= model.import_cap)
        model.rules.add(-plan_kw[t] - flex_kw <= model.export_cap)
        model.rules.add(model.shifted[t] == before_kwh + flex_kw * step_h)  # (3.27)
        before_kwh = model.shifted[t]
    return model


def solve(solver: ProgramSolver, pooled: Offer, step_h: float) -> Floats:
    """The change to ask for at each step."""
    model = build(pooled, step_h)
    solver.shave(model, [model.more[t] + model.less[t] for t in model.t])
    return np.array([model.more[t].value - model.less[t].value for t in model.t], dtype=np.float64)

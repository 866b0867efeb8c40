"""Solve programs written in Pyomo, with CBC or HiGHS."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from flexcell_sims.solvers import SolverError, SolverName, cbc_path, require

_CAP_SLACK = 6e-8
"""Relative room on the caps in the second stage: CBC reports only eight digits."""
_CAP_SLACK_KW = 5e-7
"""Absolute room, for the solvers' feasibility tolerance."""


def peak_program(steps: int) -> Any:
    """A model with the steps `t`, both caps and their sum as the objective `peaks`."""
    model = pyo.ConcreteModel()
    model.t = pyo.RangeSet(0, steps - 1)
    model.import_cap = pyo.Var(within=pyo.NonNegativeReals)
    model.export_cap = pyo.Var(within=pyo.NonNegativeReals)
    model.peaks = pyo.Objective(expr=model.import_cap + model.export_cap)
    return model


class ProgramSolver:
    """Runs one solver under a time limit per solve, and counts how often that was hit."""

    changing = ("_timeouts",)

    def __init__(
        self,
        name: SolverName,
        time_limit_s: float,
        gap: float = 0,
        instead: str = "the solver exact",
    ) -> None:
        """`gap` is relative, and `instead` is what a message offers if this solver fails."""
        require(name)
        self._gap, self._instead = gap, instead
        self._name = name
        self._time_limit_s = time_limit_s
        self._timeouts = 0

    def shave(self, model: Any, effort: list[Any]) -> None:
        """Load the least peaks into a `peak_program`, and the laziest schedule that keeps them.

        `effort` is the energy that the store moves at each step. The laziest schedule has moved
        the least by every step, so it alone minimises a sum whose weights fall with time.
        """
        if not self.solve(model):
            raise SolverError(
                f"{self._name} found no schedule within {self._time_limit_s:g} s. "
                "Raise control.solver_time_limit_s, or use the solver exact."
            )
        for cap in (model.import_cap, model.export_cap):
            cap.setub(max(cap.value, 0) * (1 + _CAP_SLACK) + _CAP_SLACK_KW)
        model.peaks.deactivate()
        weights = np.linspace(len(effort), 1, len(effort)).tolist()
        model.laziness = pyo.Objective(expr=pyo.sum_product(weights, effort, index=model.t))
        self.solve(model)  # If this one runs out of time, the first schedule stands.

    def solve(self, model: Any) -> bool:
        """Load the best solution found in time into `model`, and say if there was one."""
        if self._name == "cbc":
            solver = pyo.SolverFactory("cbc", executable=cbc_path())
            options = {"seconds": self._time_limit_s, "ratioGap": self._gap, "increment": 1e-9}
        else:
            solver = pyo.SolverFactory("appsi_highs")
            options = {
                "time_limit": self._time_limit_s,
                "mip_rel_gap": self._gap,
                "mip_abs_gap": 1e-9,
            }
            # Looser than the room on the caps, it gives a bound that no schedule ever reaches.
            options["mip_feasibility_tolerance"] = 1e-8
        results = solver.solve(model, options=options, load_solutions=False)
        outcome = results.solver.termination_condition
        if outcome != TerminationCondition.optimal:
            if outcome not in _OUT_OF_TIME:
                raise SolverError(
                    f'{self._name} ended with the status "{outcome}". Use {self._instead}.'
                )
            self._timeouts += 1
            if outcome != TerminationCondition.maxTimeLimit or not len(results.solution):
                return False
            results.solver.status = pyo.SolverStatus.ok  # or Pyomo logs a warning of its own
        model.solutions.load_from(results)
        return True

    def warnings(self) -> list[str]:
        if not self._timeouts:
            return []
        return [
            f"{self._name} hit its time limit of {self._time_limit_s:g} s in {self._timeouts} "
            "solves, and the best schedule found by then was used. "
            f"Raise control.solver_time_limit_s, or use {self._instead}."
        ]


_OUT_OF_TIME = (TerminationCondition.maxTimeLimit, TerminationCondition.intermediateNonInteger)

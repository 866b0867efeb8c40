"""The thesis's way to shave peaks: programs written in Pyomo, for CBC or HiGHS."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from flexcell_sims.program import Program
from flexcell_sims.solvers import SolverError
from flexcell_sims.solvers.linear import Solver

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


class ProgramSolver(Solver):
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
        program, variables = Program(), list(model.component_data_objects(pyo.Var))
        low, high = np.array([_range(variable) for variable in variables]).T
        columns = program.columns(len(low), low, high, whole=[v.is_integer() for v in variables])
        places = {id(variable): n for n, variable in enumerate(variables)}

        def linear(expression: Any) -> tuple[list[int], Any, float]:
            form = generate_standard_repn(expression, quadratic=False)
            return [places[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant

        for rule in model.component_data_objects(pyo.Constraint):
            found, factors, constant = linear(rule.body)
            least, most = _range(rule)
            program.row(least - constant, most - constant, found, factors)
        found, factors, _ = linear(next(model.component_data_objects(pyo.Objective, True)).expr)
        program.charge(columns[found], factors)
        if (values := self.best(program)) is None:
            return False
        for variable, value in zip(variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        return True


def _range(part: Any) -> tuple[float, float]:
    return -np.inf if part.lb is None else part.lb, np.inf if part.ub is None else part.ub

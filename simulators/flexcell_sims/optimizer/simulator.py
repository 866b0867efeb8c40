"""The optimizer simulator: plans once per step, and follows a coordinator's request."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.ess.model import RATINGS, Battery
from flexcell_sims.optimizer import model
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S, SolverName

OFFER = ("plan_kw", "plan_soc_kwh", "flex_min_kw", "flex_max_kw", "capacity_kwh")
"""Sent once per step. As events, they wake a coordinator once, which ends a same-time loop."""


class PeakShaver(Entity):
    params = (*RATINGS, "target_kwh", "solver", "time_limit_s")
    attrs = ("load_forecast_kw", "pv_forecast_kw", "soc_kwh", "request_kw", "net_setpoint_kw")
    attrs += OFFER  # type: ignore[assignment]
    description: ClassVar = {"trigger": ["request_kw"], "non-persistent": list(OFFER)}

    def setup(
        self,
        target_kwh: ArrayLike = 0.0,
        solver: SolverName = "exact",
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
        **ratings: ArrayLike,
    ) -> None:
        self._battery = Battery.fleet(self.size, **ratings)
        self._target_kwh = self._battery.charge("target_kwh", target_kwh)
        self._planned_tick = -1
        self._requested: tuple[int, Any] = (-1, None)
        self._programs = None
        if solver == "exact":
            self._solve = model.exact_solver()
        else:
            from flexcell_sims.optimizer import milp
            from flexcell_sims.solvers.programs import ProgramSolver

            self._programs = ProgramSolver(solver, time_limit_s)
            self._solve = partial(milp.solve, self._programs)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        request_kw = self._request(tick, inputs)
        if tick != self._planned_tick:
            self._planned_tick = tick
            return self._plan(inputs, request_kw)
        if request_kw is None:
            return {"net_setpoint_kw": self.outputs["net_setpoint_kw"]}
        soc_kwh, demand_kw, pv_kw = self._now
        battery_kw = model.grant(self._battery, self.step_h, soc_kwh, demand_kw, pv_kw, request_kw)
        return {"net_setpoint_kw": demand_kw + battery_kw}

    def _plan(self, inputs: Inputs, request_kw: Floats | None) -> dict[str, Any]:
        load_kw, pv_kw = inputs.curves("load_forecast_kw"), inputs.curves("pv_forecast_kw")
        if load_kw is None:
            raise ValueError("The input load_forecast_kw has no value. Connect it.")
        if pv_kw is None:
            pv_kw = np.zeros(load_kw.shape)
        soc_kwh = inputs.values("soc_kwh")
        problem = model.pose(
            self._battery, self.step_h, soc_kwh, load_kw, pv_kw, self._target_kwh, request_kw
        )
        plan = model.plan(problem, self._solve(problem))
        self._now = (soc_kwh, problem.demand_kw[:, 0], pv_kw[:, 0])
        return vars(plan) | {
            "capacity_kwh": self._battery.capacity_kwh.copy(),
            "net_setpoint_kw": plan.plan_kw[:, 0],
        }

    def _request(self, tick: int, inputs: Inputs) -> Floats | None:
        """A coordinator sends all requests, by participant. Others may send just this one's.

        It also names their step, so that one may come early, and mosaik may deliver it again.
        """
        request = inputs.single("request_kw")
        if isinstance(request, dict):
            self._requested = (request.get("step", tick), request.get(self.full_id))
            request = None
        if request is None and self._requested[0] == tick:
            request = self._requested[1]
        return None if request is None else per_member("request_kw", request, self.size)

    def warnings(self) -> list[str]:
        return self._programs.warnings() if self._programs else []


class Simulator(FleetSimulator):
    models = (PeakShaver,)
    mosaik_type = "hybrid"

"""The optimizer simulator: plans once per step, and follows a coordinator's request."""

from collections.abc import Mapping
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
    params = (*RATINGS, "target_kwh", "solver", "time_limit_s", "days", "is_open")
    attrs = ("load_forecast_kw", "pv_forecast_kw", "soc_kwh", "request_kw", "net_setpoint_kw")
    attrs += OFFER  # type: ignore[assignment]
    description: ClassVar = {"trigger": ["request_kw"], "non-persistent": list(OFFER)}

    def setup(
        self,
        target_kwh: ArrayLike = 0.0,
        solver: SolverName = "exact",
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
        days: ArrayLike | None = None,
        is_open: bool = False,
        **ratings: ArrayLike,
    ) -> None:
        """With `days`, the present step follows the rule of the daily peaks."""
        self._is_open = is_open
        self._daily = None
        if days is not None:
            from flexcell_sims.solvers.daily import DailyPeaks

            self._daily = DailyPeaks(np.asarray(days, np.int64), self.size)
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
            return self._plan(tick, inputs, request_kw)
        if request_kw is None:
            return {"net_setpoint_kw": self.outputs["net_setpoint_kw"]}
        soc_kwh, demand_kw, pv_kw = self._now
        battery_kw = model.grant(self._battery, self.step_h, soc_kwh, demand_kw, pv_kw, request_kw)
        return {"net_setpoint_kw": demand_kw + battery_kw}

    def _plan(self, tick: int, inputs: Inputs, request_kw: Floats | None) -> dict[str, Any]:
        load_kw, pv_kw = _forecasts(inputs)
        soc_kwh = inputs.values("soc_kwh")
        pose = partial(
            model.pose, self._battery, self.step_h, soc_kwh, load_kw, pv_kw, self._target_kwh
        )
        problem = pose(request_kw)
        if self._daily and request_kw is None:
            demand_kw, efficiency = problem.demand_kw, self._battery.efficiency
            now_kw = self._daily.decide(tick, demand_kw, problem.limits(), efficiency, self.step_h)
            problem = pose(demand_kw[:, 0] + now_kw)
        if self._is_open:
            plan = model.open_plan(problem, self._solve)
        else:
            plan = model.plan(problem, self._solve(problem))
        if self._daily:
            self._daily.note(tick, plan.plan_kw[:, 0])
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


class BillSaver(Entity):
    params = (*RATINGS, "target_kwh", "grid_charging", "tariff")
    attrs = ("load_forecast_kw", "pv_forecast_kw", "soc_kwh", "net_setpoint_kw", *OFFER[:-1])

    def setup(
        self,
        tariff: Mapping[str, Any],
        target_kwh: ArrayLike = 0.0,
        grid_charging: bool = False,
        **ratings: ArrayLike,
    ) -> None:
        from flexcell_sims.optimizer.prices import BillPlanner

        battery = Battery.fleet(self.size, **ratings)
        self._target_kwh = battery.charge("target_kwh", target_kwh)
        self._pose = partial(model.pose, battery, self.step_h, from_grid=grid_charging)
        self._planner = BillPlanner(self.size, tariff)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        problem = self._pose(inputs.values("soc_kwh"), *_forecasts(inputs), self._target_kwh)
        plan = model.plan(problem, self._planner.solve(tick, problem))
        return vars(plan) | {"net_setpoint_kw": plan.plan_kw[:, 0]}


def _forecasts(inputs: Inputs) -> tuple[Floats, Floats]:
    load_kw, pv_kw = inputs.curves("load_forecast_kw"), inputs.curves("pv_forecast_kw")
    if load_kw is None:
        raise ValueError("The input load_forecast_kw has no value. Connect it.")
    return load_kw, np.zeros(load_kw.shape) if pv_kw is None else pv_kw


class Simulator(FleetSimulator):
    models = (PeakShaver, BillSaver)
    mosaik_type = "hybrid"

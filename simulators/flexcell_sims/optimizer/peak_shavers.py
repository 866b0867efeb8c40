"""Homes that shave peaks: alone, in a pool, or with each device planned by a coordinator."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Inputs
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.devices import LOAD_KEYS
from flexcell_sims.optimizer import model
from flexcell_sims.optimizer.planner import Planner, flexibility, forecasts
from flexcell_sims.shared import Shared
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S, SolverName
from flexcell_sims.solvers.stores import Offered
from flexcell_sims.solvers.sums import split_sums

CURVES = ("plan_kw", "plan_soc_kwh", "flex_min_kw", "flex_max_kw")
_OFFER = (*CURVES, "capacity_kwh")


def _events(*names: str) -> dict[str, Any]:
    """These are sent once per step. So they wake a coordinator once, which ends the loop."""
    return {"trigger": ["request_kw"], "non-persistent": [*_OFFER, "pool", *names]}


class LocalShaver(Planner):
    """Each home shaves the peaks at its own meter."""

    params = (
        *Planner.params,
        *("positions", "solver", "time_limit_s", "days", "trusted_steps", "whole_at"),
    )
    attrs = (*Planner.attrs, *CURVES)
    changing: ClassVar[tuple[str, ...]] = ("_loads", "_daily", "_programs")
    _is_open = False

    def setup(  # type: ignore[override]
        self,
        positions: ArrayLike | None = None,
        solver: SolverName = "exact",
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
        days: ArrayLike | None = None,
        trusted_steps: int = 0,
        whole_at: int | None = None,
        **params: Any,
    ) -> None:
        """With the `positions` of its homes among all, it steers their cars and heat pumps.

        With `days`, the present step follows the rule of the daily peaks. That rule and open plans
        guard against errors, and wait until the forecasts' `trusted_steps` are over. With
        `whole_at`, the curves of all other steps hold their first value only.
        """
        from flexcell_sims.optimizer.compiled import HomePlans

        super().setup(**params)
        self._planners = [HomePlans(self._batteries, is_open) for is_open in (False, True)]
        self._trusted_steps, self._whole_at = trusted_steps, whole_at
        self._loads = self._daily = self._programs = None
        if positions is not None:
            from flexcell_sims.optimizer.loads import Loads

            self._loads = Loads(np.ravel(positions).item(0), self.size, self.step_h)
        if days is not None:
            from flexcell_sims.solvers.daily import DailyPeaks

            self._daily = DailyPeaks(days, self.size)
        if solver != "exact":
            from flexcell_sims.solvers.programs import ProgramSolver

            self._programs = ProgramSolver(solver, time_limit_s)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        return self._plan(tick, inputs)[0]

    def _plan(self, tick: int, inputs: Inputs) -> tuple[dict[str, Any], model.Plan, Floats]:
        """The curves and set points to send, the plan itself, and its split sums."""
        (load, self._pv), self._soc_kwh = forecasts(inputs), inputs.values("soc_kwh")
        if self._loads:
            self._loads.receive(flexibility(inputs))
        request_kw = self._request(tick, inputs)
        outputs, self._load = self._with_loads(load)
        hedges = tick >= self._trusted_steps
        if self._daily and hedges and request_kw is None:
            problem = self._pose()
            now_kw = self._daily.decide(tick, problem.demand_kw, problem.stores(), self.step_h)
            request_kw = problem.demand_kw[:, 0] + now_kw
        is_whole = self._whole_at in (None, tick)
        steps = load.shapes.shape[1] if is_whole else 2
        plan, sums = self._solve(request_kw, steps, self._is_open and hedges)
        outputs |= vars(plan) if is_whole else {name: c[:, :1] for name, c in vars(plan).items()}
        outputs["net_setpoint_kw"] = net_kw = plan.plan_kw[:, 0].copy()
        if self._daily:
            self._daily.note(tick, net_kw)
        return outputs, plan, sums

    def _request(self, tick: int, inputs: Inputs) -> Floats | None:
        """The net power that is asked of each home at this step."""
        return None

    def _with_loads(self, load: Shared) -> tuple[dict[str, Any], Shared]:
        """The set points of the cars and heat pumps, and the load with what is settled of them."""
        if not self._loads:
            return {}, load
        load_kw = load.whole()
        self._loads.plans.flatten(self._loads.metered, load_kw - self._pv.whole())
        setpoints_kw, load_kw = self._loads.planned_kw(load_kw)
        return setpoints_kw, Shared.of(load_kw, self.size)

    def _pose(self, now_kw: Floats | None = None) -> model.Problem:
        return self._batteries.pose(self._soc_kwh, self._load.whole(), self._pv.whole(), now_kw)

    def _granted_kw(self, request_kw: Floats, demand_kw: Floats) -> Floats:
        return self._batteries.grant(self._soc_kwh, self._pv.first, request_kw - demand_kw)

    def _solve(
        self, request_kw: Floats | None, steps: int, is_open: bool
    ) -> tuple[model.Plan, Floats]:
        fixed = {}
        if request_kw is not None:
            fixed["now_kw"] = self._granted_kw(request_kw, self._load.first - self._pv.first)
        if self._programs:
            from flexcell_sims.optimizer import milp

            problem = self._pose(fixed.get("now_kw"))
            if not is_open or (problem.final_kwh > 0).any():
                fixed["battery_kw"] = milp.solve(self._programs, problem)
        return self._planners[is_open].plan(self._soc_kwh, self._load, self._pv, steps, **fixed)

    def warnings(self) -> list[str]:
        return self._programs.warnings() if self._programs else []


class PooledShaver(LocalShaver):
    """The homes offer their plans with margins, and follow a coordinator's request."""

    params = (*LocalShaver.params, "is_open")
    attrs = (*LocalShaver.attrs, "capacity_kwh", "pool", "request_kw")
    description: ClassVar = _events()
    changing: ClassVar[tuple[str, ...]] = (*LocalShaver.changing, "_plans", "_requested")

    def setup(self, is_open: bool = False, **params: Any) -> None:  # type: ignore[override]
        self._is_open = is_open
        super().setup(**params)
        self._plans: dict[int, model.Plan] = {}
        """The last two, by their step."""
        self._requested: tuple[int, Any] = (-1, None)
        self._capacity_kwh = self._batteries.battery.capacity_kwh.view()
        self._capacity_sums = split_sums(self._capacity_kwh[:, None])

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if tick not in self._plans:
            return self._offer(tick, inputs)
        outputs = self._reply(tick, inputs)
        if self._sends_plans:
            plans_kw = self._ordered_kw(self._plans[tick], self._requested[1] or {})
            for kind, plan_kw in plans_kw.items():
                plan_kw[:, 0] = {**self.outputs, **outputs}[f"{kind}_setpoint_kw"]
                outputs[f"{kind}_plan_kw"] = plan_kw
        return outputs

    def _ordered_kw(self, plan: model.Plan, answer: dict[str, Any]) -> dict[str, Floats]:
        """The plans that follow from the answer: `net`, and those of the kinds of load."""
        shares = np.asarray(answer["shares"])
        margin_kw = np.where(shares < 0, plan.flex_min_kw, plan.flex_max_kw)
        loads_kw = (
            self._loads.of_homes_kw(self._loads.plans.power_kw, len(shares)) if self._loads else {}
        )
        return loads_kw | {"net": plan.plan_kw + abs(shares) * margin_kw}

    def _reply(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if (request_kw := self._request(tick, inputs)) is None:
            return {"net_setpoint_kw": self.outputs["net_setpoint_kw"]}
        setpoints_kw = self._late_setpoints_kw()
        demand_kw = sum(setpoints_kw.values(), self._load.first - self._pv.first)
        net_kw = demand_kw + self._granted_kw(request_kw, demand_kw)
        return setpoints_kw | {"net_setpoint_kw": net_kw}

    def _offer(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        outputs, self._plans[tick], sums = self._plan(tick, inputs)
        self._plans.pop(tick - 2, None)
        pool = sums[0], sums[1], sums[2], sums[3], self._capacity_sums
        outputs["pool"] = dict(zip(_OFFER, pool, strict=True))
        outputs["capacity_kwh"] = self._capacity_kwh
        return outputs

    def _late_setpoints_kw(self) -> dict[str, Floats]:
        """Those of the cars and heat pumps that wait for the request."""
        return {}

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
        if isinstance(request, dict):
            request = self._answered_kw(self._plans[tick - request["lead"]], request)
        return None if request is None else per_member("request_kw", request, self.size)

    def _answered_kw(self, plan: model.Plan, answer: dict[str, Any]) -> Floats:
        """`pool` is answered with a share of each margin."""
        lead, share = answer["lead"], answer.get("share", 0.0)
        margin_kw = plan.flex_min_kw if share < 0 else plan.flex_max_kw
        request_kw: Floats = plan.plan_kw[:, lead] + abs(share) * margin_kw[:, lead]
        return request_kw


class DeviceShaver(PooledShaver):
    """The plans stay idle. A coordinator gets each battery in `stores` and each car and heat pump
    in `load_stores`, and answers with a power for each."""

    params = (*LocalShaver.params, "delay_steps")
    attrs = (*PooledShaver.attrs, "stores", "load_stores")
    description: ClassVar = _events("stores", "load_stores")
    changing = (*PooledShaver.changing, "_asked_kw")

    def setup(  # type: ignore[override]
        self, delay_steps: int = 0, target_kwh: ArrayLike = 0.0, **params: Any
    ) -> None:
        """With `delay_steps`, cars and heat pumps act on their own until the first request."""
        super().setup(is_open=True, **params)
        battery, from_grid = self._batteries.battery, self._batteries.from_grid
        target_kwh = battery.charge("target_kwh", target_kwh)
        self._offered = model.PlannedBatteries(battery, target_kwh, self.step_h, from_grid)
        """Only the coordinator minds the targets."""
        self._is_late = delay_steps > 0
        self._asked_kw: dict[str, Floats] = {}
        """What it asks of the flexible loads at this step, by their kind."""

    def _offer(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        outputs, rows = super()._offer(tick, inputs), self._offered.rows
        outputs["stores"] = {}
        if len(self._offered.homes):
            stores = self._offered.stores(self._soc_kwh, self._pv.shapes.shape[1])
            if not self._offered.from_grid:
                stores = stores._replace(
                    max_kw=self._pv.select(rows).whole().clip(0, stores.max_kw)
                )
            now_kw = (outputs["net_setpoint_kw"] - (self._load.first - self._pv.first))[rows]
            outputs["stores"] = Offered(stores, now_kw, now_kw)
        if self._loads:
            outputs["load_stores"] = self._loads.offered(outputs)
        return outputs

    def _with_loads(self, load: Shared) -> tuple[dict[str, Any], Shared]:
        if not self._loads:
            return {}, load
        if not self._is_late:
            return self._loads.idle_kw(), load
        setpoints_kw, load_kw = self._late_setpoints_kw(), load.whole().copy()
        load_kw[:, 0] += sum(setpoints_kw.values())
        return setpoints_kw, Shared.of(load_kw, self.size)

    def _late_setpoints_kw(self) -> dict[str, Floats]:
        return self._loads.setpoints_kw(self._asked_kw) if self._loads else {}

    def _ordered_kw(self, plan: model.Plan, answer: dict[str, Any]) -> dict[str, Floats]:
        asked_kw = {k: answer[f"{k}_plan_kw"] for k in LOAD_KEYS if f"{k}_plan_kw" in answer}
        loads_kw = self._loads.of_homes_kw(asked_kw, plan.plan_kw.shape[1]) if self._loads else {}
        net_kw = sum(loads_kw.values(), plan.plan_kw.copy())
        if "battery_plan_kw" in answer:
            net_kw[self._offered.rows] += np.asarray(answer["battery_plan_kw"])
        return loads_kw | {"net": net_kw}

    def _answered_kw(self, plan: model.Plan, answer: dict[str, Any]) -> Floats:
        request_kw = super()._answered_kw(plan, answer)
        if "battery_kw" in answer:
            request_kw[self._offered.rows] += np.asarray(answer["battery_kw"])
        for kind, (homes, _) in self._loads.metered.items() if self._loads else ():
            if f"{kind}_kw" in answer:
                self._asked_kw[kind] = np.array(
                    answer[f"{kind}_kw"], np.float64, copy=None, ndmin=1
                )
                request_kw[homes] += self._asked_kw[kind]
        return request_kw

"""The optimizer simulator: plans once per step, and follows a coordinator's request."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.devices import FLEXIBLE
from flexcell_sims.ess.model import RATINGS, Battery
from flexcell_sims.optimizer import model
from flexcell_sims.shared import Shared
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S, SolverName
from flexcell_sims.solvers.stores import Offered
from flexcell_sims.solvers.sums import split_sums

if TYPE_CHECKING:
    from flexcell_sims.optimizer.loads import Loads

OFFER = ("plan_kw", "plan_soc_kwh", "flex_min_kw", "flex_max_kw", "capacity_kwh")
_EVENTS = (*OFFER, "pool", "stores", "load_stores")
"""Sent once per step. As events, they wake a coordinator once, which ends a same-time loop."""
_KINDS = [device.simulator for device in FLEXIBLE]


class _Optimizer(Entity):
    params: ClassVar[tuple[str, ...]] = (*RATINGS, "target_kwh", "grid_charging", "positions")
    attrs: ClassVar[tuple[str, ...]] = (
        *("load_forecast_kw", "pv_forecast_kw", "soc_kwh", "net_setpoint_kw"),
        *(f"{kind}_{name}" for kind in _KINDS for name in ("flexibility", "setpoint_kw")),
    )

    def _set_up_loads(self, positions: ArrayLike | None) -> None:
        """With the `positions` of its homes among all, it steers their cars and heat pumps."""
        self._loads: Loads | None = None
        if positions is not None:
            from flexcell_sims.optimizer import loads

            self._loads = loads.Loads(np.ravel(positions).item(0), self.size, self.step_h)

    def _receive_loads(self, inputs: Inputs) -> None:
        if self._loads:
            self._loads.receive(_offers(inputs))


class PeakShaver(_Optimizer):
    params = (*_Optimizer.params, "solver", "time_limit_s", "days", "is_open", "whole_at")
    params += ("offers_stores", "delay_steps")
    attrs = (*_Optimizer.attrs, "request_kw", *_EVENTS)
    description: ClassVar = {"trigger": ["request_kw"], "non-persistent": list(_EVENTS)}
    changing = ("_loads", "_asked_kw", "_plans", "_daily", "_requested", "_programs")

    def setup(
        self,
        target_kwh: ArrayLike = 0.0,
        solver: SolverName = "exact",
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
        days: ArrayLike | None = None,
        is_open: bool = False,
        whole_at: int | None = None,
        grid_charging: bool = False,
        offers_stores: bool = False,
        positions: ArrayLike | None = None,
        delay_steps: int = 0,
        **ratings: ArrayLike,
    ) -> None:
        """With `days`, the present step follows the rule of the daily peaks. With `whole_at`, the
        curves of all other steps hold their first value only, and `pool` is the way to offer.

        With `offers_stores`, the plans stay idle, and a coordinator that gets `stores` plans for
        each battery and its target, and with `load_stores` for each car and heat pump. Those act
        on their own until its first request comes, if that takes `delay_steps`.
        """
        self._set_up_loads(positions)
        self._is_late = delay_steps > 0
        self._asked_kw: dict[str, Floats] = {}
        """What the coordinator asks of the flexible loads at this step, by their kind."""
        self._is_open, self._whole_at = is_open or offers_stores, whole_at
        self._from_grid, self._offers_stores = grid_charging, offers_stores
        self._plans: dict[int, model.Plan] = {}
        self._daily = None
        if days is not None:
            from flexcell_sims.solvers.daily import DailyPeaks

            self._daily = DailyPeaks(np.asarray(days, np.int64), self.size)
        self._battery = Battery.fleet(self.size, **ratings)
        self._target_kwh = self._battery.charge("target_kwh", target_kwh)
        self._own_target_kwh = self._target_kwh * (not offers_stores)
        self._offered = np.flatnonzero(self._battery.can_move)
        self._empty = model.empty_stores(self._battery.select(self._offered))
        self._planned_tick = -1
        self._requested: tuple[int, Any] = (-1, None)
        self._programs = None
        if solver == "exact":
            from flexcell_sims.optimizer import compiled

            self._compiled_plan = compiled.plan
        else:
            from flexcell_sims.solvers.programs import ProgramSolver

            self._programs = ProgramSolver(solver, time_limit_s)
        self._capacity_kwh = self._battery.capacity_kwh.view()
        self._capacity_sums = split_sums(self._battery.capacity_kwh[:, None])

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if tick != self._planned_tick:
            self._planned_tick = tick
            self._receive_loads(inputs)
            return self._plan(tick, inputs, self._request(tick, inputs))
        if (request_kw := self._request(tick, inputs)) is None:
            return {"net_setpoint_kw": self.outputs["net_setpoint_kw"]}
        (soc_kwh, demand_kw, most_kw), setpoints_kw = self._now, {}
        if self._loads and self._offers_stores:
            setpoints_kw = self._loads.setpoints_kw(self._asked_kw)
            demand_kw = sum(setpoints_kw.values(), demand_kw)
        battery_kw = model.grant(
            self._battery, self.step_h, soc_kwh, demand_kw, most_kw, request_kw
        )
        return setpoints_kw | {"net_setpoint_kw": demand_kw + battery_kw}

    def _with_loads(self, load: Shared, pv: Shared) -> tuple[dict[str, Floats], Shared]:
        """The set points of the cars and heat pumps, and the load with what is settled of them."""
        if not self._loads:
            return {}, load
        if not self._offers_stores:
            self._loads.flatten(load.whole() - pv.whole())
            setpoints_kw, load_kw = self._loads.planned_kw(load.whole())
            return setpoints_kw, Shared.of(load_kw, self.size)
        if not self._is_late:
            return self._loads.idle_kw(), load
        setpoints_kw, load_kw = self._loads.setpoints_kw(self._asked_kw), load.whole().copy()
        load_kw[:, 0] += sum(setpoints_kw.values())
        return setpoints_kw, Shared.of(load_kw, self.size)

    def _plan(self, tick: int, inputs: Inputs, request_kw: Floats | None) -> dict[str, Any]:
        (load, pv), soc_kwh = _forecasts(inputs), inputs.values("soc_kwh")
        setpoints_kw, load = self._with_loads(load, pv)
        self._now = (soc_kwh, load.first - pv.first, model.supply_kw(pv.first, self._from_grid))
        if self._daily and request_kw is None:
            problem = self._pose(load, pv)
            now_kw = self._daily.decide(tick, problem.demand_kw, problem.stores(), self.step_h)
            request_kw = problem.demand_kw[:, 0] + now_kw
        is_whole = self._whole_at in (None, tick)
        plan, sums = self._solve(load, pv, request_kw, load.shapes.shape[1] if is_whole else 2)
        if self._daily:
            self._daily.note(tick, plan.plan_kw[:, 0])
        self._plans[tick] = plan
        self._plans.pop(tick - 2, None)
        curves = vars(plan) if is_whole else {name: c[:, :1] for name, c in vars(plan).items()}
        pool = sums[0], sums[1], sums[2], sums[3], self._capacity_sums
        if self._offers_stores:
            curves = curves | {"stores": self._stores(pv, plan)}
            if self._loads:
                curves["load_stores"] = self._loads.offered(setpoints_kw)
        return curves | {
            **setpoints_kw,
            "pool": dict(zip(OFFER, pool, strict=True)),
            "capacity_kwh": self._capacity_kwh,
            "net_setpoint_kw": plan.plan_kw[:, 0].copy(),
        }

    def _stores(self, pv: Shared, plan: model.Plan) -> Offered | dict[str, Any]:
        """The batteries that can move, and their power until a request comes."""
        rows, (soc_kwh, demand_kw, _) = self._offered, self._now
        if not len(rows):
            return {}
        stores, steps = self._empty, pv.shapes.shape[1]
        if not self._from_grid:
            stores = stores._replace(max_kw=pv.select(rows).whole().clip(0, stores.max_kw))
        final_kwh = self._target_kwh[rows]
        stores = model.charged(stores, soc_kwh[rows], final_kwh if final_kwh.any() else None, steps)
        now_kw = plan.plan_kw[rows, 0] - demand_kw[rows]
        return Offered(stores, now_kw, now_kw)

    def _pose(self, load: Shared, pv: Shared, request_kw: Floats | None = None) -> model.Problem:
        given = self._now[0], load.whole(), pv.whole(), self._own_target_kwh, request_kw
        return model.pose(self._battery, self.step_h, *given, from_grid=self._from_grid)

    def _solve(
        self, load: Shared, pv: Shared, request_kw: Floats | None, steps: int
    ) -> tuple[model.Plan, Floats]:
        """At least the first `steps` of the plans, and the split sums of all."""
        if self._programs:
            from flexcell_sims.optimizer import milp

            problem, solve = self._pose(load, pv, request_kw), partial(milp.solve, self._programs)
            plan = (
                model.open_plan(problem, solve)
                if self._is_open
                else model.plan(problem, solve(problem))
            )
            return plan, np.array([split_sums(curve) for curve in vars(plan).values()])
        given = self._battery, self.step_h, self._now[0]
        now_kw = None if request_kw is None else model.grant(*given, *self._now[1:], request_kw)
        return self._compiled_plan(
            *given, load, pv, self._own_target_kwh, now_kw, self._is_open, steps, self._from_grid
        )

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
            request = self._answered_kw(self._plans[tick - request["lead"]], **request)
        return None if request is None else per_member("request_kw", request, self.size)

    def _answered_kw(
        self,
        plan: model.Plan,
        lead: int,
        share: float = 0.0,
        battery_kw: ArrayLike | None = None,
        **loads_kw: ArrayLike,
    ) -> Floats:
        """`pool` is answered with a share of each margin, and stores with each one's power."""
        margin_kw = plan.flex_min_kw if share < 0 else plan.flex_max_kw
        request_kw = plan.plan_kw[:, lead] + abs(share) * margin_kw[:, lead]
        if battery_kw is not None:
            request_kw[self._offered] += np.asarray(battery_kw)
        for name, power_kw in loads_kw.items():
            assert self._loads
            kind = name.removesuffix("_kw")
            self._asked_kw[kind] = np.array(power_kw, np.float64, copy=None, ndmin=1)
            request_kw[self._loads.metered[kind].meters] += self._asked_kw[kind]
        return request_kw

    def warnings(self) -> list[str]:
        return self._programs.warnings() if self._programs else []


class BillSaver(_Optimizer):
    params = (*_Optimizer.params, "tariff", "other_tariffs", "tariff_of", "foresight", "learns_pv")
    attrs = (*_Optimizer.attrs, *OFFER[:-1], "export_limit_kw")
    changing = ("_planners",)

    def setup(
        self,
        tariff: Mapping[str, Any],
        target_kwh: ArrayLike = 0.0,
        grid_charging: bool = False,
        foresight: bool = False,
        learns_pv: ArrayLike = False,
        positions: ArrayLike | None = None,
        other_tariffs: Mapping[str, Mapping[str, Any]] | None = None,
        tariff_of: ArrayLike = 0,
        **ratings: ArrayLike,
    ) -> None:
        """`tariff_of` is 0 for a home that pays `tariff`, or else counts `other_tariffs` from 1."""
        from flexcell_sims.optimizer.by_tariff import ByTariff

        battery = Battery.fleet(self.size, **ratings)
        self._planners = ByTariff(
            battery,
            battery.charge("target_kwh", target_kwh),
            self.step_h,
            [tariff, *(other_tariffs or {}).values()],
            per_member("tariff_of", tariff_of, self.size).astype(np.int64),
            first_home=None if positions is None else np.ravel(positions).item(0),
            from_grid=grid_charging,
            foresight=foresight,
            learns_pv=per_member("learns_pv", learns_pv, self.size),
        )

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        soc_kwh, limit_kw = inputs.values("soc_kwh"), inputs.optional("export_limit_kw")
        return self._planners.plan(tick, soc_kwh, *_forecasts(inputs), _offers(inputs), limit_kw)


def _offers(inputs: Inputs) -> dict[str, Any]:
    """The flexibility of the cars and of the heat pumps, where there are any."""
    sent = {kind: inputs.single(f"{kind}_flexibility") for kind in _KINDS}
    return {kind: value for kind, value in sent.items() if value}


def _forecasts(inputs: Inputs) -> tuple[Shared, Shared]:
    load, pv = inputs.shared("load_forecast_kw"), inputs.shared("pv_forecast_kw")
    if load is None:
        raise ValueError("The input load_forecast_kw has no value. Connect it.")
    return load, pv or Shared(0 * load.shapes[:1], 0 * load.row, load.scale, 0 * load.first)


class Simulator(FleetSimulator):
    models = (PeakShaver, BillSaver)
    mosaik_type = "hybrid"

"""One hub over one step: plan if it is time to, correct the plan, and carry it out."""

import math
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.ess.model import stored_kwh
from flexcell_sims.hub import dispatch
from flexcell_sims.hub.dispatch import TOLERANCE_KW, Outlook
from flexcell_sims.hub.machines import STATES, Converter, Machine
from flexcell_sims.hub.plant import Plant
from flexcell_sims.solvers.linear import Solver
from flexcell_sims.solvers.prices import expected_prices

_PRECISION = 1e-6
"""Of a balance, relative to its flows. CBC reports only eight digits."""


class Hub:
    """`demand` and `pv` hold the positions of their series. Each price of a `supply` has `values`
    for all steps, and says how many are `known` at each. `days` numbers each step's day, and with
    `horizon_steps` the dispatch is rolling."""

    changing = ("_machines", "_soc_kwh", "_planned_at", "_next_plan_at", "_expected", "_schedule")

    def __init__(
        self,
        solver: Solver,
        step_s: float,
        steps: int,
        days: Ints,
        horizon_steps: int | None = None,
        **keys: Any,
    ) -> None:
        self.plant = plant = Plant(**keys)
        self._solver, self._days, self._horizon_steps = solver, days, horizon_steps
        self._step_s, self._step_h, self._steps = step_s, step_s / 3600, steps
        self._demand, self._pv = keys["demand"], keys.get("pv")
        self._prices = {
            (side, column): {name: np.asarray(values) for name, values in supply[side].items()}
            for column, supply in zip(plant.having("supply"), keys["supply"].values(), strict=True)
            for side in ("buy", "sell")
            if side in supply
        }
        self._log: list[dict[str, Any]] = []
        self._machines = [
            (Converter if device.kind == "converter" else Machine)(device, self._log)
            for device in plant.devices
        ]
        self._stores, self._kept = plant.having("store"), plant.kept(self._step_h)
        self._initial_kwh = self._soc_kwh = plant.of_stores("initial_kwh")
        slowest_s = max(device.response_s for device in plant.devices)
        self._lead_steps = math.ceil(slowest_s / step_s)
        self._planned_at = self._next_plan_at = 0

    def step(self, tick: int, load_kw: Floats, pv_kw: Floats) -> dict[str, Any]:
        """Both have a row for each series, whose first value is measured and the rest forecast."""
        if tick >= self._next_plan_at:
            self._plan(tick, load_kw, pv_kw)
        now, t = self._outlook(tick, 1, load_kw, pv_kw), tick - self._planned_at
        planned_kw = _rounded(self._schedule.power_kw[:, t:])
        power_kw, is_planned = planned_kw[:, 0], self._is_as_expected(now, t)
        if not is_planned or self.plant.battery.losses:
            unused = (column for column in self.plant.having("converter") if not power_kw[column])
            idle = [column for column in unused if self._machines[column].state == "off"]
            goal_kwh = self._schedule.soc_kwh[:, t]
            if self.plant.battery.losses:  # Its charge drifts from the plan, so it keeps the power.
                battery, step_h = self.plant.battery, self._step_h
                leeway = battery.leeway(now.soc_kwh, step_h, now.pv_kw(self.plant))
                change_kw = leeway.change_kw(power_kw[self._stores])
                gained_kwh = stored_kwh(change_kw, battery.efficiency, step_h)
                goal_kwh = (now.soc_kwh + gained_kwh) * self._kept
            power_kw = _rounded(dispatch.correct(self._solver, self.plant, now, goal_kwh, idle))
        power_kw, unmet_kw = self._carry_out(now, power_kw)
        self._move(tick * self._step_s, now, power_kw, planned_kw, unmet_kw, is_planned)
        return self._readings(now, power_kw, unmet_kw)

    def _plan(self, tick: int, load_kw: Floats, pv_kw: Floats) -> None:
        """A day's plan goes on for a response time, so that it can start what midnight needs."""
        if self._horizon_steps:
            end, floor_kwh, self._next_plan_at = tick + self._horizon_steps, self._initial_kwh, 0
        else:
            end = self._next_plan_at = int(np.searchsorted(self._days, self._days[tick], "right"))
            floor_kwh = self._soc_kwh
        end = min(end, self._steps)
        steps = min(end + self._lead_steps, self._steps) - tick
        self._planned_at, self._expected = tick, self._outlook(tick, steps, load_kw, pv_kw)
        scheduled = None
        if any(has_schedule := ["schedule" in store for store in self.plant.stores]):
            floor_kwh, scheduled = np.where(has_schedule, 0, floor_kwh), self._scheduled(tick, end)
        self._schedule = dispatch.plan(
            self._solver, self.plant, self._expected, floor_kwh, end - tick - 1, scheduled
        )

    def _scheduled(self, tick: int, end: int) -> tuple[int, Floats]:
        """The last step of a plan that ends a day, or else its last of all, and the charges that
        the stores' schedules have then."""
        days = self._days[: self._steps]
        start, stop = np.searchsorted(days, [days[end - 1], days[end - 1] + 1]).tolist()
        end = start if tick < start and end < stop else end
        day = days[start] - (stop - end) / (stop - start)
        schedules = (store.get("schedule") for store in self.plant.stores)
        charges_kwh = [np.interp(day, own["days"], own["kwh"]) if own else 0 for own in schedules]
        return end - tick - 1, np.array(charges_kwh, np.float64)

    def _outlook(self, tick: int, steps: int, load_kw: Floats, pv_kw: Floats) -> Outlook:
        plant, shape = self.plant, (len(self.plant.devices), steps)
        demand_kw = np.zeros((len(plant.carriers), steps))
        for carrier, member in self._demand.items():
            demand_kw[plant.carriers.index(carrier)] = load_kw[member, :steps].clip(0)
        high_kw = np.array([[device.high_kw] * steps for device in plant.devices])
        for column in plant.having("pv"):
            high_kw[column] = pv_kw[self._pv, :steps].clip(0)
        share, ends_s = np.ones(shape), (tick + 1.0 + np.arange(steps)) * self._step_s
        for column, machine in enumerate(self._machines):
            if isinstance(machine, Converter):
                share[column] = machine.share(tick * self._step_s, ends_s, self._step_s)
        prices = {"buy": np.zeros(shape), "sell": np.zeros(shape)}
        for (side, column), price in self._prices.items():
            known = price["known"][tick]
            prices[side][column] = expected_prices(
                price["values"], known, tick, steps, self._step_h
            )
        cops = {
            column: expected_prices(cop["values"], cop["known"][tick], tick, steps, self._step_h)
            for column, cop in plant.cops.items()
        }
        rest = {"soc_kwh": self._soc_kwh, "coupling": plant.coupling_at(cops, steps)}
        return Outlook(self._step_h, demand_kw, high_kw, share, **prices, **rest)

    def _is_as_expected(self, now: Outlook, t: int) -> bool:
        """Whether the plan can be followed as it is. Another price is no reason to leave it."""
        expected, planned_kw = self._expected, self._schedule.power_kw[:, t]
        before_kwh = self._schedule.soc_kwh[:, t - 1] if t else expected.soc_kwh
        pairs = (
            (now.demand_kw[:, 0], expected.demand_kw[:, t]),
            (now.high_kw[:, 0], expected.high_kw[:, t]),
            (now.soc_kwh, before_kwh),
            (now.coupling[..., 0].ravel(), expected.coupling[..., t].ravel()),
            (now.share[planned_kw > TOLERANCE_KW, 0], expected.share[planned_kw > TOLERANCE_KW, t]),
        )
        real, planned = map(np.concatenate, zip(*pairs, strict=True))
        return bool(np.allclose(real, planned, _PRECISION / 10, TOLERANCE_KW))

    def _carry_out(self, now: Outlook, wanted_kw: Floats) -> tuple[Floats, Floats]:
        """The powers within their limits, and what each carrier lacks. A surplus is negative."""
        plant, coupling = self.plant, now.coupling[..., 0]
        low_kw = np.array([device.low_kw for device in plant.devices])
        high_kw = now.high_kw[:, 0] * now.share[:, 0]
        is_most = np.isclose(wanted_kw, high_kw, _PRECISION / 10, 0)
        power_kw = np.where(is_most, high_kw, wanted_kw).clip(low_kw, high_kw)
        stores_kw, soc_kwh = plant.battery.step(
            power_kw[self._stores], self._soc_kwh, self._step_h, now.pv_kw(plant)
        )
        power_kw[self._stores], self._soc_kwh = stores_kw, soc_kwh * self._kept
        supplies = plant.having("supply")
        lack_kw = now.demand_kw[:, 0] - coupling @ power_kw
        # A supply that trades at all takes up the solver's rounding.
        traded_kw = power_kw[supplies] + (power_kw[supplies] != 0) * (
            lack_kw @ plant.coupling[:, supplies]
        )
        power_kw[supplies] = traded_kw.clip(low_kw[supplies], high_kw[supplies])
        lack_kw = now.demand_kw[:, 0] - coupling @ power_kw
        slack_kw = 10 * TOLERANCE_KW + _PRECISION * (np.abs(coupling) @ np.abs(power_kw))
        return power_kw, np.where(np.abs(lack_kw) > slack_kw, lack_kw, 0.0)

    def _move(
        self,
        time_s: float,
        now: Outlook,
        power_kw: Floats,
        planned_kw: Floats,
        unmet_kw: Floats,
        is_planned: bool,
    ) -> None:
        plant = self.plant
        short = [c for c, lack_kw in zip(plant.carriers, unmet_kw, strict=True) if lack_kw > 0]
        fills = now.soc_kwh / np.maximum(plant.battery.capacity_kwh, 1e-12)
        for column, machine in enumerate(self._machines):
            device, real_kw = machine.device, float(power_kw[column])
            if isinstance(machine, Converter):
                # One that is too slow to help in this step is started for the next ones.
                can_help = not real_kw and device.high_kw > 0 and device.response_s >= self._step_s
                helps = (c for c in short if can_help and device.factors.get(c, 0) > 0)
                is_needed = planned_kw[column] > 0
                machine.step(time_s, self._step_s, real_kw > 0, is_needed, next(helps, None))
            elif device.kind == "store":
                fill = fills[self._stores.index(column)]
                machine.store(time_s, real_kw, planned_kw[column, 0], fill)
            elif device.kind == "pv":
                machine.shine(time_s, real_kw, now.high_kw[column, 0], is_planned)
            else:
                machine.trade(time_s, real_kw, planned_kw[column, 0])

    def _readings(self, now: Outlook, power_kw: Floats, unmet_kw: Floats) -> dict[str, Any]:
        plant = self.plant
        flows_kw = now.coupling[..., 0] * power_kw + 0.0  # never -0.0

        def summed(kind: str) -> Floats:
            return np.asarray(flows_kw[:, plant.having(kind)].sum(axis=1))

        def of_supply(side: str) -> Floats:
            found = np.full(len(plant.carriers), np.nan)
            for column in (column for priced, column in self._prices if priced == side):
                found[plant.coupling[:, column].argmax()] = getattr(now, side)[column, 0]
            return found

        traded_kw, buy, sell = summed("supply"), of_supply("buy"), of_supply("sell")
        soc_kwh = np.full(len(plant.devices), np.nan)
        soc_kwh[self._stores] = self._soc_kwh + plant.reserve_kwh
        rows, columns = np.array(plant.ports).T
        transitions = sorted(self._log, key=lambda change: change["time_s"])
        self._log.clear()
        carriers = {
            "demand_kw": now.demand_kw[:, 0],
            "net_kw": traded_kw,
            "pv_kw": summed("pv"),
            "converted_kw": summed("converter"),
            "storage_kw": 0.0 - summed("store"),
            "unmet_kw": unmet_kw.clip(0),
            "surplus_kw": 0.0 - unmet_kw.clip(max=0),
            "soc_kwh": (plant.coupling[:, self._stores] != 0) @ soc_kwh[self._stores],
            "buy": buy,
            "sell": sell,
            "cost": np.nan_to_num(np.where(traded_kw > 0, buy, sell)) * traded_kw * self._step_h,
        }
        states = np.array([STATES.index(machine.state) for machine in self._machines], np.float64)
        ports = {
            "power_kw": flows_kw[rows, columns],
            "soc_kwh": soc_kwh[columns],
            "state": states[columns],
        }
        net_kw = dict(zip(plant.carriers, traded_kw.tolist(), strict=True)).get(ELECTRICITY, 0.0)
        return {"carriers": carriers, "ports": ports, "transitions": transitions, "net_kw": net_kw}


def _rounded(power_kw: Floats) -> Floats:
    return np.where(np.abs(power_kw) > TOLERANCE_KW, power_kw, 0.0)

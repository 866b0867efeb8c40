"""The decision layer: the least-cost powers of a hub's devices, as a MILP in Pyomo.

No program is infeasible. What cannot be met or taken is a variable with a high price, so that it
can be reported with its carrier and its time.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from flexcell_sims.arrays import Floats
from flexcell_sims.hub.plant import Plant
from flexcell_sims.solvers import SolverError
from flexcell_sims.solvers.programs import ProgramSolver

TOLERANCE_KW = 1e-6

# For each kWh, in units of the largest price.
_EMPTIER = 1e6
_UNMET = 1e4
_SURPLUS = 1e3
_UNPLANNED = 1e2
_OFF_PLAN = 10.0
_TIE_BREAK = 1e-6
"""Against idle cycling of a store, and against curtailing for nothing."""


@dataclass(frozen=True)
class Outlook:
    """Some steps as the hub expects them. Tables have a column for each."""

    step_h: float
    demand_kw: Floats
    """A row for each carrier."""
    high_kw: Floats
    """A row for each device: the most that it can do."""
    share: Floats
    """The same: the part of the step for which a converter can be ready."""
    buy: Floats
    sell: Floats
    """The same: 0 but for the supplies."""
    soc_kwh: Floats
    """Of each store, before the first step."""


@dataclass(frozen=True)
class Schedule:
    power_kw: Floats
    """A row for each device."""
    soc_kwh: Floats
    """A row for each store."""


def plan(
    solver: ProgramSolver, plant: Plant, outlook: Outlook, floor_kwh: Floats, last: int
) -> Schedule:
    """The stores hold at least `floor_kwh` after step `last`, if they can by any means."""
    program = _Program(plant, outlook)
    for store, least_kwh in enumerate(floor_kwh.tolist()):
        program.wish(program.model.soc[store, last] - least_kwh, _EMPTIER)
    return program.solve(solver)


def correct(
    solver: ProgramSolver, plant: Plant, now: Outlook, soc_kwh: Floats, idle: list[int]
) -> Schedule:
    """One step that differs from the plan. The supplies and running converters answer first, then
    the stores leave their planned `soc_kwh`, and last the `idle` converters start."""
    program = _Program(plant, now)
    for store, planned_kwh in enumerate(soc_kwh.tolist()):
        for sign in (1, -1):
            program.wish(sign * (program.model.soc[store, 0] - planned_kwh), _OFF_PLAN)
    program.costs += [_UNPLANNED * now.step_h * program.model.up[column, 0] for column in idle]
    return program.solve(solver)


class _Program:
    """A device's power is `up` less `down`. Only supplies and stores go down."""

    def __init__(self, plant: Plant, outlook: Outlook) -> None:
        self._plant, self._outlook = plant, outlook
        self._steps = range(outlook.demand_kw.shape[1])
        self._up_kw, self._down_kw = _bounds(plant, outlook)
        self._stores = plant.having("store")
        devices, carriers = range(len(plant.devices)), range(len(plant.carriers))
        capacity_kwh = plant.battery.capacity_kwh.tolist()

        def within(rows: Any, highest: Any) -> Any:
            return pyo.Var(rows, self._steps, bounds=lambda _, row, t: (0.0, highest[row][t]))

        model = self.model = pyo.ConcreteModel()
        model.up = within(devices, self._up_kw.tolist())
        model.down = within(devices, self._down_kw.tolist())
        model.unmet = within(carriers, outlook.demand_kw.tolist())
        model.surplus = pyo.Var(carriers, self._steps, within=pyo.NonNegativeReals)
        model.soc = within(range(len(capacity_kwh)), [[c] * len(self._steps) for c in capacity_kwh])
        model.choices = pyo.VarList(within=pyo.Binary)
        model.misses = pyo.VarList(within=pyo.NonNegativeReals)
        model.rules = pyo.ConstraintList()
        self.costs: list[Any] = []
        self._balances()
        self._storage()
        self._trade()
        self._least_loads()

    def wish(self, margin_kwh: Any, price: float) -> None:
        """Let each kWh by which a margin is below 0 cost this much."""
        miss = self.model.misses.add()
        self.model.rules.add(margin_kwh + miss >= 0)
        self.costs.append(price * miss)

    def _power(self, column: int, t: int) -> Any:
        up = self.model.up[column, t]
        return up - self.model.down[column, t] if self._down_kw[column, t] else up

    def _balances(self) -> None:
        model, step_h = self.model, self._outlook.step_h
        for row, factors in enumerate(self._plant.coupling.tolist()):
            for t, demand_kw in enumerate(self._outlook.demand_kw[row].tolist()):
                given = sum(f * self._power(column, t) for column, f in enumerate(factors) if f)
                unmet, surplus = model.unmet[row, t], model.surplus[row, t]
                model.rules.add(given + unmet - surplus == demand_kw)
                # Of two shortfalls, take the later one, which may not come.
                urgency = 1 + 0.01 * (1 - t / len(self._steps))
                self.costs.append(step_h * (_UNMET * urgency * unmet + _SURPLUS * surplus))

    def _storage(self) -> None:
        model, step_h = self.model, self._outlook.step_h
        ratings = self._plant.battery.efficiency, self._plant.kept(step_h), self._outlook.soc_kwh
        for store, (efficiency, kept, before) in enumerate(np.transpose(ratings).tolist()):
            for t in self._steps:
                up, down = model.up[self._stores[store], t], model.down[self._stores[store], t]
                charged = before + step_h * (efficiency * up - (2 - efficiency) * down)
                if kept < 1:  # The loss comes after the step, so the limits apply before it.
                    model.rules.add((0.0, charged, float(self._plant.battery.capacity_kwh[store])))
                before = model.soc[store, t]
                model.rules.add(before == kept * charged)
                self.costs.append(_TIE_BREAK * step_h * (up + down))

    def _trade(self) -> None:
        model, outlook = self.model, self._outlook
        largest = float(np.abs([outlook.buy, outlook.sell]).max()) or 1.0
        for column in self._plant.having("supply"):
            prices = np.transpose([outlook.buy[column], outlook.sell[column]]) / largest
            for t, (buy, sell) in enumerate(prices.tolist()):
                bought, sold = model.up[column, t], model.down[column, t]
                self.costs.append(outlook.step_h * (buy * bought - sell * sold))
                if sell > buy:  # Otherwise both at once gain nothing, and are netted.
                    self._one_way(column, t)
        for column in self._plant.having("pv"):
            self.costs += [-_TIE_BREAK * outlook.step_h * model.up[column, t] for t in self._steps]

    def _one_way(self, column: int, t: int) -> None:
        model, up_kw, down_kw = self.model, self._up_kw[column, t], self._down_kw[column, t]
        if up_kw and down_kw:
            is_up = model.choices.add()
            model.rules.add(model.up[column, t] <= float(up_kw) * is_up)
            model.rules.add(model.down[column, t] <= float(down_kw) * (1 - is_up))

    def _least_loads(self) -> None:
        model = self.model
        for column, device in enumerate(self._plant.devices):
            for t in self._steps if device.min_kw else ():
                runs, least_kw = model.choices.add(), device.min_kw * self._outlook.share[column, t]
                model.rules.add(model.up[column, t] <= float(self._up_kw[column, t]) * runs)
                model.rules.add(model.up[column, t] >= float(least_kw) * runs)

    def solve(self, solver: ProgramSolver) -> Schedule:
        """A store gets its binaries only if it wastes energy by going both ways at once."""
        self.model.cost = pyo.Objective(expr=pyo.quicksum(self.costs))
        loose = set(self._stores)
        while True:
            if not solver.solve(self.model):
                raise SolverError(
                    "No dispatch was found in time. Raise control.solver_time_limit_s."
                )
            up_kw, down_kw = (self._values(v) for v in (self.model.up, self.model.down))
            both_ways = np.minimum(up_kw, down_kw).max(axis=1) > TOLERANCE_KW
            if not (wasteful := sorted(column for column in loose if both_ways[column])):
                return Schedule(up_kw - down_kw, self._values(self.model.soc))
            loose -= set(wasteful)
            for column in wasteful:
                for t in self._steps:
                    self._one_way(column, t)

    def _values(self, variable: Any) -> Floats:
        values = [one.value or 0.0 for one in variable.values()]
        return np.array(values, np.float64).reshape(-1, len(self._steps))


def _bounds(plant: Plant, outlook: Outlook) -> tuple[Floats, Floats]:
    """A supply's are what the rest of its carrier could take or give. That tightens binaries."""
    up_kw = outlook.high_kw * outlook.share
    down_kw = np.array([[0.0 - device.low_kw] for device in plant.devices]) + 0 * outlook.share
    for column in plant.having("supply"):
        row = int(plant.coupling[:, column].argmax())
        others = [other for other in np.flatnonzero(plant.coupling[row]) if other != column]
        factors = plant.coupling[row, others][:, None]
        ends = np.array([factors * up_kw[others], -factors * down_kw[others]])
        takes_kw = outlook.demand_kw[row] - ends.min(axis=0).sum(axis=0)
        up_kw[column] = np.minimum(up_kw[column], takes_kw)
        down_kw[column] = np.minimum(down_kw[column], ends.max(axis=0).sum(axis=0))
    return up_kw, down_kw

"""The decision layer: the least-cost powers of a hub's devices, as a mixed-integer program.

No program is infeasible. What cannot be met or taken is a variable with a high price, so that it
can be reported with its carrier and its time.
"""

from dataclasses import dataclass, replace

import numpy as np

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.hub.plant import Plant
from flexcell_sims.program import Program
from flexcell_sims.solvers import SolverError
from flexcell_sims.solvers.linear import Solver
from flexcell_sims.solvers.reservoirs import Reservoir

TOLERANCE_KW = 1e-6

# For each kWh, in units of the largest price.
_EMPTIER = 1e6
_UNMET = 1e4
_SURPLUS = 1e3
_UNPLANNED = _OFF_SCHEDULE = 1e2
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
    """Of each store, above its reserve and before the first step."""
    coupling: Floats
    """The plant's, with a third axis for the steps."""
    low_kw: Floats | None = None
    """A row for each device, if the least that it can do is not its rating."""

    def pv_kw(self, plant: Plant) -> Floats:
        """What the sun offers in the first step, as an array of one."""
        return np.asarray(self.high_kw[plant.having("pv"), 0].sum(keepdims=True))


@dataclass(frozen=True)
class Schedule:
    power_kw: Floats
    """A row for each device."""
    soc_kwh: Floats
    """A row for each store."""


def plan(
    solver: Solver,
    plant: Plant,
    outlook: Outlook,
    floor_kwh: Floats,
    last: int,
    scheduled: tuple[int, Floats] | None = None,
) -> Schedule:
    """The stores hold at least `floor_kwh` after step `last`, if they can by any means.

    `scheduled` is another such step and floor, which gives way to demand.
    """
    program = _Dispatch(plant, outlook)
    program.wish(last, floor_kwh, 1, _EMPTIER)
    if scheduled:
        program.wish(*scheduled, 1, _OFF_SCHEDULE)
    return program.solve(solver)


def correct(solver: Solver, plant: Plant, now: Outlook, soc_kwh: Floats, idle: list[int]) -> Floats:
    """The set points of a step that differs from the plan. The supplies and running converters
    answer first, then the stores leave their planned `soc_kwh`, and last the `idle` converters
    start. A store with losses has its true range here, and its standby counts as demand."""
    if not plant.battery.losses:
        return _corrected_kw(solver, plant, now, soc_kwh, idle)
    stores = plant.having("store")
    leeway = plant.battery.leeway(now.soc_kwh, now.step_h, now.pv_kw(plant))
    low_kw, high_kw = np.array([[device.low_kw] for device in plant.devices]), now.high_kw.copy()
    low_kw[stores, 0], high_kw[stores, 0] = leeway.lowest_kw, leeway.highest_kw
    demand_kw = now.demand_kw - plant.coupling[:, stores] @ leeway.standby_kw[:, None]
    now = replace(now, demand_kw=demand_kw, low_kw=low_kw, high_kw=high_kw)
    while True:
        power_kw = _corrected_kw(solver, plant, now, soc_kwh, idle)
        change_kw = power_kw[stores] * (abs(power_kw[stores]) > TOLERANCE_KW)
        power_kw[stores] = leeway.setpoint_kw(change_kw)
        stalls = (change_kw != 0) & (plant.battery.losses.running_kw(power_kw[stores]) == 0)
        if not stalls.any():
            return power_kw
        low_kw[np.array(stores)[stalls]] = high_kw[np.array(stores)[stalls]] = 0


def _corrected_kw(
    solver: Solver, plant: Plant, now: Outlook, soc_kwh: Floats, idle: list[int]
) -> Floats:
    program = _Dispatch(plant, now)
    for sign in (1, -1):
        program.wish(0, soc_kwh, sign, _OFF_PLAN)
    program.charge(program.up[idle], _UNPLANNED * now.step_h)
    return program.solve(solver).power_kw[:, 0]


class _Dispatch(Program):
    """A device's power is `up` less `down`. Only supplies and stores go down."""

    def __init__(self, plant: Plant, outlook: Outlook) -> None:
        super().__init__()
        self._plant, self._outlook, self._steps = plant, outlook, outlook.demand_kw.shape[1]
        self._stores, self._kept = plant.having("store"), plant.kept(outlook.step_h)
        self._up_kw, self._down_kw = bounds(plant, outlook)
        self.up, self.down = np.zeros((2, *self._up_kw.shape), np.int64)
        self._energy = np.zeros((len(self._stores), self._steps), np.int64)
        for column in range(len(plant.devices)):
            (self._add_store if column in self._stores else self._add_device)(column)
        self._balances()

    def wish(self, step: int, soc_kwh: Floats, sign: int, price: float) -> None:
        """Let each kWh that a store has below this after `step` cost so much. With -1: above it."""
        misses = self.columns(len(soc_kwh), 0, np.inf, price)
        wanted_kwh = sign * (soc_kwh - self._kept * self._outlook.soc_kwh)
        self.rows(wanted_kwh, np.inf, (self._energy[:, step], sign * self._kept), (misses, 1))

    def _add_store(self, column: int) -> None:
        n, battery, step_h = self._stores.index(column), self._plant.battery, self._outlook.step_h
        sizes = self._down_kw[column, 0], battery.capacity_kwh[n], self._outlook.soc_kwh[n]
        losses = battery.efficiency[n], battery.drain[n], self._kept[n]
        store = Reservoir.battery(self._up_kw[column], *sizes, *losses)
        self.up[column], self.down[column], self._energy[n], _ = store.add_to(self, step_h)
        self.charge(np.append(self.up[column], self.down[column]), _TIE_BREAK * step_h)

    def _add_device(self, column: int) -> None:
        outlook, device = self._outlook, self._plant.devices[column]
        largest = float(np.abs([outlook.buy, outlook.sell]).max()) or 1.0
        buy, sell = outlook.buy[column] / largest, outlook.sell[column] / largest
        up_cost = -_TIE_BREAK if device.kind == "pv" else buy
        self.up[column] = up = self.columns(
            self._steps, 0, self._up_kw[column], up_cost * outlook.step_h
        )
        self.down[column] = self.columns(
            self._steps, 0, self._down_kw[column], -sell * outlook.step_h
        )
        self._one_way(column, sell > buy)  # Otherwise both at once gain nothing, and are netted.
        if device.min_kw:
            runs = self.columns(self._steps, 0, 1, whole=True)
            self.rows(-np.inf, 0, (up, 1), (runs, -self._up_kw[column]))
            self.rows(0, np.inf, (up, 1), (runs, -device.min_kw * outlook.share[column]))

    def _balances(self) -> None:
        steps, step_h = self._steps, self._outlook.step_h
        # Of two shortfalls, take the later one, which may not come.
        urgency = 1 + 0.01 * (1 - np.arange(steps) / steps)
        for factors, demand_kw in zip(self._outlook.coupling, self._outlook.demand_kw, strict=True):
            unmet = self.columns(steps, 0, demand_kw, step_h * _UNMET * urgency)
            surplus = self.columns(steps, 0, np.inf, step_h * _SURPLUS)
            given = [(self.up[n], factors[n]) for n in np.flatnonzero(factors[:, 0])]
            taken = [(self.down[n], -factors[n]) for n in np.flatnonzero(factors[:, 0])]
            self.rows(demand_kw, demand_kw, *given, *taken, (unmet, 1), (surplus, -1))

    def _one_way(self, column: int, where: Bools | bool) -> None:
        at = where & (self._up_kw[column] > 0) & (self._down_kw[column] > 0)
        up_kw, down_kw = self._up_kw[column, at], self._down_kw[column, at]
        is_up = self.columns(len(up_kw), 0, 1, whole=True)
        self.rows(-np.inf, 0, (self.up[column, at], 1), (is_up, -up_kw))
        self.rows(-np.inf, down_kw, (self.down[column, at], 1), (is_up, down_kw))

    def solve(self, solver: Solver) -> Schedule:
        """A store gets its binaries only if it wastes energy by going both ways at once."""
        loose = set(self._stores)
        while (values := solver.best(self)) is not None:
            up_kw, down_kw = values[self.up], values[self.down]
            both_ways = np.minimum(up_kw, down_kw).max(axis=1) > TOLERANCE_KW
            if not (wasteful := sorted(column for column in loose if both_ways[column])):
                soc_kwh = (values[self._energy].T + self._outlook.soc_kwh) * self._kept
                return Schedule(up_kw - down_kw, soc_kwh.T)
            loose -= set(wasteful)
            for column in wasteful:
                self._one_way(column, True)
        raise SolverError("No dispatch was found in time. Raise control.solver_time_limit_s.")


def bounds(plant: Plant, outlook: Outlook) -> tuple[Floats, Floats]:
    """The most that each device can go up and down at each step.

    A supply's are what the rest of its carrier could take or give. That tightens binaries.
    """
    up_kw = outlook.high_kw * outlook.share
    low_kw = [[own.low_kw] for own in plant.devices] if outlook.low_kw is None else outlook.low_kw
    down_kw = 0 * outlook.share - low_kw
    for column in plant.having("supply"):
        row = int(plant.coupling[:, column].argmax())
        others = [other for other in np.flatnonzero(plant.coupling[row]) if other != column]
        factors = outlook.coupling[row, others]
        ends = np.array([factors * up_kw[others], -factors * down_kw[others]])
        takes_kw = outlook.demand_kw[row] - ends.min(axis=0).sum(axis=0)
        up_kw[column] = np.minimum(up_kw[column], takes_kw)
        down_kw[column] = np.minimum(down_kw[column], ends.max(axis=0).sum(axis=0))
    return up_kw, down_kw

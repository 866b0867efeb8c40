"""`PlannedBatteries.pose`, the kernel, and the plan with its margins, in one pass over each home.

A home's curves then stay in the processor's cache, and only their sums and their first steps need
to leave it.
"""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.optimizer.model import Plan, PlannedBatteries
from flexcell_sims.shared import Shared
from flexcell_sims.solvers.kernel import shave_row
from flexcell_sims.solvers.scratch import STORE_ROWS, copy_row, store_in
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.solvers.sums import COARSE, FINE
from flexcell_sims.threads import over_rows

_NOT_FIXED, _NOT_GIVEN = np.empty(0), np.empty((0, 0))


class _Homes(NamedTuple):
    empty: Stores
    target_kwh: Strided[Floats]
    step_h: float
    from_grid: bool
    is_open: bool


class _Scratch(NamedTuple):
    rows: Out[Table]
    sums: Out[Cube]
    """By curve, as `split_sums` gives them."""


class HomePlans:
    """If `is_open`, a plan leaves all to a coordinator: it is idle, with the battery's whole power
    as its margins. Only a home with a target for its charge then plans for itself."""

    def __init__(self, batteries: PlannedBatteries, is_open: bool = False) -> None:
        empty, target_kwh = batteries.battery.stores, batteries.target_kwh
        self._homes = _Homes(empty, target_kwh, batteries.step_h, batteries.from_grid, is_open)

    def plan(
        self,
        soc_kwh: Floats,
        load: Shared,
        pv: Shared,
        steps: int,
        now_kw: Floats = _NOT_FIXED,
        battery_kw: Floats = _NOT_GIVEN,
    ) -> tuple[Plan, Floats]:
        """The first `steps` of each plan, and the split sums of the whole plans' four curves.

        `now_kw` fixes the batteries' power at the first step, and `battery_kw` is their schedule.
        """
        size, horizon = len(soc_kwh), load.shapes.shape[1]
        if pv.shapes.shape[1] != horizon:
            raise ValueError(
                "The forecasts differ in length. Give both predictors the same window."
            )
        curves = np.empty((4, size, min(steps, horizon)))

        def scratch() -> _Scratch:
            return _Scratch(np.empty((STORE_ROWS + 6, horizon)), np.zeros((4, 2, horizon)))

        given = self._homes, load, pv, soc_kwh, now_kw, battery_kw, curves
        (_, sums), *others = over_rows(_plan_rows, size, scratch, *given)
        for other in others:
            sums += other.sums
        return Plan(curves[0], curves[1], curves[2], curves[3]), sums


@helper
def _add_split(values: Floats, coarse_sums: Floats, fine_sums: Floats) -> None:
    for t in range(len(values)):
        coarse = (values[t] + COARSE) - COARSE
        coarse_sums[t] += coarse
        fine_sums[t] += (values[t] - coarse + FINE) - FINE


@kernel
def _plan_rows(
    first: int, end: int, scratch: _Scratch, homes: _Homes, load: Shared, pv: Shared,
    soc_kwh: Strided[Floats], fixed_kw: Strided[Floats], given_kw: Table, curves: Out[Cube],
) -> None:  # fmt: skip
    (rows, sums), empty, step_h = scratch, homes.empty, homes.step_h
    steps, least_supply_kw = rows.shape[1], np.inf if homes.from_grid else 0.0
    store, demand, power = store_in(rows), rows[STORE_ROWS], rows[STORE_ROWS + 1]
    low, high, floor, ceiling = store.min_kw, store.max_kw, store.floor_kwh, store.ceiling_kwh
    net, level, down, up = rows[-4], rows[-3], rows[-2], rows[-1]
    for home in range(first, end):
        soc, reserve, capacity = soc_kwh[home], empty.floor_kwh[home, 0], empty.ceiling_kwh[home, 0]
        charge, discharge = empty.max_kw[home, 0], -empty.min_kw[home, 0]
        gain, drain = empty.gain[home, 0], empty.drain[home, 0]
        gain_h, drain_h = gain * step_h, drain * step_h

        load_shape, pv_shape = load.shapes[load.row[home]], pv.shapes[pv.row[home]]
        load_factor, pv_factor = load.scale[home], pv.scale[home]
        for t in range(steps):
            pv_kw = pv_shape[t] * pv_factor
            demand[t] = load_shape[t] * load_factor - pv_kw
            high[t] = min(charge, max(pv_kw, least_supply_kw))
        demand[0] = load.first[home] - pv.first[home]
        high[0] = min(charge, max(pv.first[home], least_supply_kw))
        if capacity == 0:
            _add_split(demand, sums[0, 0], sums[0, 1])
            for t in range(curves.shape[2]):
                curves[0, home, t] = demand[t]
                curves[1, home, t] = curves[2, home, t] = curves[3, home, t] = 0.0
            continue

        for t in range(steps):
            low[t], floor[t], ceiling[t] = -discharge, reserve - soc, capacity - soc
        if len(fixed_kw):
            low[0] = high[0] = fixed_kw[home]
        final = homes.target_kwh[home]
        if final > 0:
            reach = 0.0
            for t in range(steps):
                reach += high[t] * (gain_h if high[t] > 0 else drain_h)
            final = min(final, soc + reach)
            floor[-1] += final

        leaves_it_open = homes.is_open and final <= 0
        if leaves_it_open:
            for t in range(steps):
                power[t] = min(max(0.0, low[t]), high[t])
        elif len(given_kw):
            copy_row(given_kw, home, 1.0, power)
        else:
            for t in range(steps):
                store.gain_h[t], store.drain_h[t] = gain_h, drain_h
            shave_row(demand, store, power)

        before = floor  # The charge at the start of each step takes its place.
        for t in range(steps):
            before[t] = min(max(soc, 0.0), capacity)
            soc += power[t] * step_h * (gain if power[t] > 0 else drain)
            level[t] = min(max(soc, 0.0), capacity)
            net[t] = demand[t] + power[t]
        bound_steps = 1 if leaves_it_open else steps
        for t in range(bound_steps):
            lowest = 0.0 - min(discharge, (before[t] - reserve) / drain_h)
            highest = min(charge, (capacity - before[t]) / gain_h)
            down[t] = min(max(lowest, low[t]) - power[t], 0.0)
            up[t] = max(min(highest, high[t]) - power[t], 0.0)
        for t in range(bound_steps, steps):
            down[t], up[t] = low[t], high[t]

        for curve in range(4):
            whole, kept = rows[curve - 4], curves[curve, home]
            _add_split(whole, sums[curve, 0], sums[curve, 1])
            for t in range(len(kept)):
                kept[t] = whole[t]

"""`pose`, the kernel and `plan` of the model in one pass over each home.

A home's curves then stay in the processor's cache, and only their sums and their first steps need
to leave it. The tests hold this to the model, which is the readable form of the same steps.
"""

import numba
import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.ess.model import RATINGS, Battery
from flexcell_sims.optimizer.model import Plan
from flexcell_sims.shared import Shared
from flexcell_sims.solvers.kernel import COLUMN, TABLE, compiled, on_all_cores, shave_row
from flexcell_sims.solvers.sums import COARSE, FINE


def plan(
    battery: Battery,
    step_h: float,
    soc_kwh: Floats,
    load: Shared,
    pv: Shared,
    target_kwh: Floats,
    now_kw: Floats | None,
    is_open: bool,
    steps: int,
) -> tuple[Plan, Floats]:
    """The first `steps` of each plan, and the split sums of the whole plans' four curves.

    `now_kw` fixes the batteries' power at the first step.
    """
    size, horizon = len(soc_kwh), load.shapes.shape[1]
    if pv.shapes.shape[1] != horizon:
        raise ValueError("The forecasts differ in length. Give both predictors the same window.")
    curves = np.empty((4, size, min(steps, horizon)))
    ratings = (getattr(battery, name) for name in RATINGS)
    fixed_kw = np.full(size, np.nan) if now_kw is None else now_kw
    given = (*vars(load).values(), *vars(pv).values(), *ratings, soc_kwh, target_kwh, fixed_kw)

    def work(first: int, end: int) -> Floats:
        sums = np.zeros((4, 2, horizon))
        _plan_rows(first, end, *given, is_open, step_h, curves, sums)
        return sums

    sums = np.sum(on_all_cores(work, size), axis=0)
    return Plan(*curves), sums


@compiled  # type: ignore[untyped-decorator]
def _add_split(values: Floats, coarse_sums: Floats, fine_sums: Floats) -> None:
    for t in range(len(values)):
        coarse = (values[t] + COARSE) - COARSE
        coarse_sums[t] += coarse
        fine_sums[t] += (values[t] - coarse + FINE) - FINE


_SHARED = (TABLE, numba.types.Array(numba.int64, 1, "A", readonly=True), COLUMN, COLUMN)
_BLOCK = numba.float64[:, :, ::1]
_SIGNATURE = numba.void(
    numba.int64,
    numba.int64,
    *_SHARED * 2,
    *[COLUMN] * 7,
    numba.bool_,
    numba.float64,
    _BLOCK,
    _BLOCK,
)


@numba.njit(_SIGNATURE, cache=True, nogil=True, error_model="numpy")  # type: ignore[untyped-decorator]
def _plan_rows(
    first: int, end: int,
    load_shapes: Floats, load_row: Ints, load_scale: Floats, load_now_kw: Floats,
    pv_shapes: Floats, pv_row: Ints, pv_scale: Floats, pv_now_kw: Floats,
    capacity_kwh: Floats, charge_kw: Floats, discharge_kw: Floats, efficiency: Floats,
    soc_kwh: Floats, target_kwh: Floats, fixed_kw: Floats,
    is_open: bool, step_h: float, curves: Floats, sums: Floats,
) -> None:  # fmt: skip
    steps = load_shapes.shape[1]
    demand, low, high = np.empty(steps), np.empty(steps), np.empty(steps)
    floor, ceiling, power = np.empty(steps), np.empty(steps), np.empty(steps)
    level, corridor, own = np.empty(steps + 1), np.empty((2, steps)), np.empty((4, steps))
    for home in range(first, end):
        capacity, soc, kept = capacity_kwh[home], soc_kwh[home], efficiency[home]
        charge, discharge = charge_kw[home], discharge_kw[home]
        gain_h, drain_h = kept * step_h, (2 - kept) * step_h

        load, pv = load_shapes[load_row[home]], pv_shapes[pv_row[home]]
        for t in range(steps):
            pv_kw = pv[t] * pv_scale[home]
            demand[t] = load[t] * load_scale[home] - pv_kw
            high[t] = min(charge, max(pv_kw, 0.0))
        demand[0] = load_now_kw[home] - pv_now_kw[home]
        high[0] = min(charge, max(pv_now_kw[home], 0.0))
        low[:], floor[:], ceiling[:] = -discharge, -soc, capacity - soc
        if not np.isnan(fixed_kw[home]):
            low[0] = high[0] = fixed_kw[home]
        final = target_kwh[home]
        if final > 0:
            reach = 0.0
            for t in range(steps):
                reach += high[t] * (gain_h if high[t] > 0 else drain_h)
            final = min(final, soc + reach)
            floor[-1] += final

        leaves_it_open = is_open and final <= 0
        if leaves_it_open or capacity == 0:
            for t in range(steps):
                power[t] = min(max(0.0, low[t]), high[t])
        else:
            shave_row(demand, low, high, floor, ceiling, gain_h, drain_h, corridor, power)

        level[0] = soc
        for t in range(steps):
            soc += power[t] * step_h * (kept if power[t] > 0 else 2 - kept)
            level[t + 1] = min(max(soc, 0.0), capacity)
        for t in range(steps):
            lowest = 0.0 - min(discharge, level[t] / drain_h)
            highest = min(charge, (capacity - level[t]) / gain_h)
            own[0, t], own[1, t] = demand[t] + power[t], level[t + 1]
            own[2, t] = min(max(lowest, low[t]) - power[t], 0.0)
            own[3, t] = max(min(highest, high[t]) - power[t], 0.0)
        if leaves_it_open and capacity > 0:
            for t in range(1, steps):
                own[2, t], own[3, t] = low[t], high[t]

        for curve in range(4):
            _add_split(own[curve], sums[curve, 0], sums[curve, 1])
            for t in range(curves.shape[2]):
                curves[curve, home, t] = own[curve, t]

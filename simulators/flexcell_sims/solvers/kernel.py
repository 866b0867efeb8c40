"""Peak shaving with one store, solved exactly. docs/methods.md derives the method.

Each row is one problem: choose the store's power at every step so that the largest import plus the
largest export is least. Of all such schedules, take the one that at each step in turn is closest
to idle. Energy is counted from the store's state at the start.
"""

import numpy as np

from flexcell_sims.arrays import Floats, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.solvers.scratch import STORE_ROWS, Store, copy_row, store_in, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.threads import over_rows

_PRECISION = 1e-11
"""Of a cap, relative to the largest power in its problem."""


def shave(demand_kw: Floats, stores: Stores, step_h: float) -> Floats:
    """Each store's power per step. `demand_kw` has a row for each: the net power without it."""
    power_kw, shape = np.empty(demand_kw.shape), (STORE_ROWS + 1, demand_kw.shape[1])
    given = demand_kw, stores, step_h, power_kw
    over_rows(_shave_rows, len(demand_kw), lambda: np.empty(shape), *given)
    return power_kw


@helper
def mirrored(store: Store) -> Store:
    """The store as an export sees it. With each limit times -1, that is an import's problem."""
    min_kw, max_kw, floor_kwh, ceiling_kwh, gain_h, drain_h = store
    return Store(max_kw, min_kw, ceiling_kwh, floor_kwh, drain_h, gain_h)


@helper
def _missing_kw(cap_kw: float, side: float, demand_kw: Floats, store: Store) -> float:
    """A Newton estimate of how far `cap_kw` is too low, and 0 if it can be held.

    Follow the store that charges whenever the cap allows, and see if it runs empty.
    """
    level_kwh = slope_h = missing_kw = 0.0
    for t in range(len(demand_kw)):
        allowed_kw = cap_kw - side * demand_kw[t]
        power_kw = min(allowed_kw, side * store.max_kw[t])
        rate_h = store.gain_h[t] if power_kw >= 0 else store.drain_h[t]
        level_kwh += rate_h * power_kw
        if allowed_kw < side * store.max_kw[t]:
            slope_h += rate_h
        if level_kwh >= side * store.ceiling_kwh[t]:
            level_kwh, slope_h = side * store.ceiling_kwh[t], 0.0
        lack_kwh = side * store.floor_kwh[t] - level_kwh
        if slope_h > 0 and lack_kwh > missing_kw * slope_h:
            missing_kw = lack_kwh / slope_h
    return missing_kw


@helper
def least_cap(side: float, demand_kw: Floats, store: Store) -> float:
    """The least cap on imports (`side` 1), or on the exports (-1) of a `mirrored` store.

    It is found by Newton's method from below, kept inside a bracket.
    """
    low = high = 0.0
    for t in range(len(demand_kw)):
        low = max(low, side * (demand_kw[t] + store.min_kw[t]))
        high = max(high, side * (demand_kw[t] + store.max_kw[t]))
    tolerance = _PRECISION * max(1.0, high)
    cap_kw, from_newton = low, False
    while high - low > 2 * tolerance:
        missing_kw = _missing_kw(cap_kw, side, demand_kw, store)
        if missing_kw > 0:
            low = cap_kw
            cap_kw += missing_kw + tolerance / 4  # just past the root, so that rounding is no bar
            from_newton = cap_kw < high
            if not from_newton:
                cap_kw = high - tolerance
        else:
            # A Newton step mostly lands on the root. One look just below it proves that.
            high = cap_kw
            cap_kw = high - tolerance if from_newton else (low + high) / 2
            from_newton = False
    return high


@helper
def shave_row(demand_kw: Floats, store: Store, power_kw: Floats) -> None:
    """Find both caps, go back for the corridor of energy that keeps them, and then go forward as
    idly as it allows. That corridor takes the place of the store's floor and ceiling."""
    import_kw = least_cap(1.0, demand_kw, store)
    export_kw = least_cap(-1.0, demand_kw, mirrored(store))
    min_kw, max_kw, floor_kwh, ceiling_kwh, gain_h, drain_h = store
    bottom_kwh, top_kwh = -np.inf, np.inf
    for t in range(len(demand_kw) - 1, -1, -1):
        floor_kwh[t] = bottom_kwh = max(bottom_kwh, floor_kwh[t])
        ceiling_kwh[t] = top_kwh = min(top_kwh, ceiling_kwh[t])
        most_kw = min(max_kw[t], import_kw - demand_kw[t])
        least_kw = max(min_kw[t], -export_kw - demand_kw[t])
        bottom_kwh -= most_kw * (gain_h[t] if most_kw > 0 else drain_h[t])
        top_kwh -= least_kw * (gain_h[t] if least_kw > 0 else drain_h[t])
    level_kwh = 0.0
    for t in range(len(demand_kw)):
        change_kwh = min(max(0.0, floor_kwh[t] - level_kwh), ceiling_kwh[t] - level_kwh)
        power = 0.0
        if change_kwh != 0:  # An idle step need not wait for the slow division.
            power = change_kwh / (gain_h[t] if change_kwh > 0 else drain_h[t])
        power = min(max(power, -export_kw - demand_kw[t]), import_kw - demand_kw[t])
        power_kw[t] = power = min(max(power, min_kw[t]), max_kw[t])
        level_kwh += power * (gain_h[t] if power > 0 else drain_h[t])


@kernel
def _shave_rows(
    first: int, end: int, scratch: Out[Table],
    demand_kw: Strided[Table], stores: Stores, step_h: float, power_kw: Out[Table],
) -> None:  # fmt: skip
    store, demand = store_in(scratch), scratch[STORE_ROWS]
    for row in range(first, end):
        copy_row(demand_kw, row, 1.0, demand)
        take_store(stores, row, step_h, store)
        shave_row(demand, store, power_kw[row])

"""Peak shaving with one store, solved exactly. docs/models.md derives the method.

Each row is one problem: choose the store's power at every step so that the largest import plus the
largest export is least. Of all such schedules, take the one that at each step in turn is closest
to idle. Energy is counted from the store's state at the start.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba
import numpy as np

from flexcell_sims.arrays import Floats

T = TypeVar("T")

ROWS_PER_THREAD = 256
"""Below this, starting a thread costs more than it saves."""

_PRECISION = 1e-11
"""Of a cap, relative to the largest power in its problem."""


def shave(
    demand_kw: Floats,
    min_kw: Floats,
    max_kw: Floats,
    floor_kwh: Floats,
    ceiling_kwh: Floats,
    efficiency: Floats,
    step_h: float,
) -> Floats:
    """The store's power per row and step, positive when charging.

    `demand_kw` is the net power without the store. The store's power lies between `min_kw` and
    `max_kw`, and its energy after each step between `floor_kwh` and `ceiling_kwh`. These four
    broadcast to the shape of `demand_kw`. `efficiency` has one value per row.
    """
    shape = demand_kw.shape
    limits = [np.broadcast_to(limit, shape) for limit in (min_kw, max_kw, floor_kwh, ceiling_kwh)]
    power_kw = np.zeros(shape)

    def solve(first: int, end: int) -> None:
        _shave_rows(first, end, demand_kw, *limits, efficiency, step_h, power_kw)

    on_all_cores(solve, shape[0])
    return power_kw


def on_all_cores(work: Callable[[int, int], T], rows: int) -> list[T]:
    """What `work` gives for ranges that cover the rows. NUMBA_NUM_THREADS limits the threads."""
    threads = min(numba.config.NUMBA_NUM_THREADS, rows // ROWS_PER_THREAD)
    if threads <= 1:
        return [work(0, rows)]
    # More pieces than threads, since the homes with a battery may all be at one end.
    bounds = np.linspace(0, rows, 4 * threads + 1, dtype=int).tolist()
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, bounds, bounds[1:]))


compiled = numba.njit(cache=True, nogil=True, error_model="numpy")


@compiled  # type: ignore[untyped-decorator]
def _missing_kw(
    cap_kw: float,
    side: float,
    demand_kw: Floats,
    strongest_kw: Floats,
    safest_kwh: Floats,
    critical_kwh: Floats,
    gain_h: float,
    drain_h: float,
) -> float:
    """A Newton estimate of how far `cap_kw` is too low, and 0 if it can be held.

    For imports (`side` 1) follow the store that charges whenever the cap allows, and see if it
    runs empty. For exports (`side` -1) everything is mirrored.
    """
    level_kwh = slope_h = missing_kw = 0.0
    for t in range(len(demand_kw)):
        allowed_kw = cap_kw - side * demand_kw[t]
        power_kw = min(allowed_kw, side * strongest_kw[t])
        rate_h = gain_h if power_kw >= 0 else drain_h
        level_kwh += rate_h * power_kw
        if allowed_kw < side * strongest_kw[t]:
            slope_h += rate_h
        if level_kwh >= side * safest_kwh[t]:
            level_kwh, slope_h = side * safest_kwh[t], 0.0
        lack_kwh = side * critical_kwh[t] - level_kwh
        if slope_h > 0 and lack_kwh > missing_kw * slope_h:
            missing_kw = lack_kwh / slope_h
    return missing_kw


@compiled  # type: ignore[untyped-decorator]
def least_cap(
    side: float,
    demand_kw: Floats,
    weakest_kw: Floats,
    strongest_kw: Floats,
    safest_kwh: Floats,
    critical_kwh: Floats,
    gain_h: float,
    drain_h: float,
) -> float:
    """The least cap on one side. Newton's method from below, kept inside a bracket."""
    low = high = 0.0
    for t in range(len(demand_kw)):
        low = max(low, side * (demand_kw[t] + weakest_kw[t]))
        high = max(high, side * (demand_kw[t] + strongest_kw[t]))
    tolerance = _PRECISION * max(1.0, high)
    cap_kw, from_newton = low, False
    while high - low > 2 * tolerance:
        missing_kw = _missing_kw(
            cap_kw, side, demand_kw, strongest_kw, safest_kwh, critical_kwh, gain_h, drain_h
        )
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


@compiled  # type: ignore[untyped-decorator]
def _laziest_schedule(
    demand_kw: Floats,
    min_kw: Floats,
    max_kw: Floats,
    floor_kwh: Floats,
    ceiling_kwh: Floats,
    import_kw: float,
    export_kw: float,
    gain_h: float,
    drain_h: float,
    corridor_kwh: Floats,
    power_kw: Floats,
) -> None:
    """Go back for the energy corridor that keeps both caps, then forward as idly as it allows."""
    bottom_kwh, top_kwh = -np.inf, np.inf
    for t in range(len(demand_kw) - 1, -1, -1):
        corridor_kwh[0, t] = bottom_kwh = max(bottom_kwh, floor_kwh[t])
        corridor_kwh[1, t] = top_kwh = min(top_kwh, ceiling_kwh[t])
        most_kw = min(max_kw[t], import_kw - demand_kw[t])
        least_kw = max(min_kw[t], -export_kw - demand_kw[t])
        bottom_kwh -= most_kw * (gain_h if most_kw > 0 else drain_h)
        top_kwh -= least_kw * (gain_h if least_kw > 0 else drain_h)
    level_kwh = 0.0
    for t in range(len(demand_kw)):
        change_kwh = min(max(0.0, corridor_kwh[0, t] - level_kwh), corridor_kwh[1, t] - level_kwh)
        power = change_kwh / (gain_h if change_kwh > 0 else drain_h)
        power = min(max(power, -export_kw - demand_kw[t]), import_kw - demand_kw[t])
        power_kw[t] = power = min(max(power, min_kw[t]), max_kw[t])
        level_kwh += power * (gain_h if power > 0 else drain_h)


@compiled  # type: ignore[untyped-decorator]
def shave_row(
    demand: Floats,
    low: Floats,
    high: Floats,
    floor: Floats,
    ceiling: Floats,
    gain_h: float,
    drain_h: float,
    corridor_kwh: Floats,
    power_kw: Floats,
) -> None:
    import_kw = least_cap(1.0, demand, low, high, ceiling, floor, gain_h, drain_h)
    export_kw = least_cap(-1.0, demand, high, low, floor, ceiling, drain_h, gain_h)
    _laziest_schedule(
        demand, low, high, floor, ceiling, import_kw, export_kw, gain_h, drain_h,
        corridor_kwh, power_kw,
    )  # fmt: skip


# One signature for every memory layout, so that the kernel is compiled once.
TABLE = numba.types.Array(numba.float64, 2, "A", readonly=True)
COLUMN = numba.types.Array(numba.float64, 1, "A", readonly=True)
_SIGNATURE = numba.void(
    numba.int64, numba.int64, *[TABLE] * 5, COLUMN, numba.float64, numba.float64[:, ::1]
)


@numba.njit(_SIGNATURE, cache=True, nogil=True, error_model="numpy")  # type: ignore[untyped-decorator]
def _shave_rows(
    first: int,
    end: int,
    demand_kw: Floats,
    min_kw: Floats,
    max_kw: Floats,
    floor_kwh: Floats,
    ceiling_kwh: Floats,
    efficiency: Floats,
    step_h: float,
    power_kw: Floats,
) -> None:
    corridor = np.empty((2, demand_kw.shape[1]))
    for row in range(first, end):
        gain, drain = efficiency[row] * step_h, (2 - efficiency[row]) * step_h
        shave_row(
            demand_kw[row], min_kw[row], max_kw[row], floor_kwh[row], ceiling_kwh[row],
            gain, drain, corridor, power_kw[row],
        )  # fmt: skip

"""The next step of a store that minds each day's peaks. docs/models.md gives the rule."""

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.compiling import FLOAT, INT, helper, kernel, written
from flexcell_sims.solvers.kernel import (
    COLUMN,
    SCRATCH_ROWS,
    STORES,
    TABLE,
    copy_row,
    least_cap,
    take_store,
)
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.threads import on_all_cores


class DailyPeaks:
    """`days` numbers the local day of every step, up to the end of the last horizon."""

    changing = ("_day", "_import_kw", "_export_kw")

    def __init__(self, days: Ints, size: int) -> None:
        self._days = days
        self._day_ends = np.searchsorted(days, days, side="right")
        self._day = -1
        self._import_kw = self._export_kw = self._none_kw = np.zeros(size)

    def note(self, tick: int, net_kw: Floats) -> None:
        """What has flowed at this step."""
        import_kw, export_kw = self._so_far_kw(tick)
        self._import_kw = np.maximum(import_kw, net_kw)
        self._export_kw = np.maximum(export_kw, -net_kw)
        self._day = self._days[tick]

    def decide(
        self,
        tick: int,
        demand_kw: Floats,
        stores: Stores,
        step_h: float,
        shares: Floats | None = None,
    ) -> Floats:
        """Each store's power at `tick`. The arguments are those of `shave`.

        With `shares`, the stores are behind one meter, and each minds its share of the peaks.
        """
        today, peaks_kw = self._day_ends[tick] - tick, self._so_far_kw(tick)
        if shares is not None:
            peaks_kw = peaks_kw[0] * shares, peaks_kw[1] * shares
        power_kw = np.empty(len(demand_kw))

        def work(first: int, end: int) -> None:
            scratch = np.empty((SCRATCH_ROWS, demand_kw.shape[1]))
            given = demand_kw, *stores, *peaks_kw, step_h, today
            _decide_rows(first, end, *given, scratch, power_kw)

        on_all_cores(work, len(demand_kw))
        return power_kw

    def _so_far_kw(self, tick: int) -> tuple[Floats, Floats]:
        if self._days[tick] == self._day:
            return self._import_kw, self._export_kw
        return self._none_kw, self._none_kw


@helper
def _needed_kw(
    side: float,
    cap_kw: float,
    demand_kw: Floats,
    strongest_kw: Floats,
    critical_kwh: Floats,
    gain_h: Floats,
    drain_h: Floats,
) -> float:
    """The least power now that keeps the cap later. For exports (`side` -1) it is the most."""
    level_kwh = -np.inf
    for t in range(len(demand_kw) - 1, 0, -1):
        level_kwh = max(level_kwh, side * critical_kwh[t])
        power_kw = min(cap_kw - side * demand_kw[t], side * strongest_kw[t])
        level_kwh -= power_kw * (gain_h[t] if power_kw > 0 else drain_h[t])
    level_kwh = max(level_kwh, side * critical_kwh[0])
    rate_h: float = gain_h[0] if level_kwh > 0 else drain_h[0]
    return side * level_kwh / rate_h


@helper
def keep_limits_now(scratch: Floats) -> None:
    """Narrow the first step's power to what lets the store in `scratch` keep all its limits."""
    low, high, floor, ceiling = scratch[1], scratch[2], scratch[3], scratch[4]
    gain_h, drain_h = scratch[5], scratch[6]
    # Without a cap, any finite numbers serve as the demand.
    least_kw = _needed_kw(1.0, np.inf, low, high, floor, gain_h, drain_h)
    most_kw = _needed_kw(-1.0, np.inf, low, low, ceiling, drain_h, gain_h)
    low[0] = min(max(low[0], least_kw), high[0])
    high[0] = max(min(high[0], most_kw), low[0])


@kernel(INT, INT, TABLE, *STORES, COLUMN, COLUMN, FLOAT, INT, written(float, 2), written(float))
def _decide_rows(
    first: int, end: int, demand_kw: Floats,
    min_kw: Floats, max_kw: Floats, floor_kwh: Floats, ceiling_kwh: Floats,
    gains: Floats, drains: Floats,
    import_so_far_kw: Floats, export_so_far_kw: Floats,
    step_h: float, today: int, scratch: Floats, power_kw: Floats,
) -> None:  # fmt: skip
    demand, low, high, floor, ceiling = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    gain, drain = scratch[5], scratch[6]
    for row in range(first, end):
        copy_row(demand_kw, row, 1.0, demand)
        take_store((min_kw, max_kw, floor_kwh, ceiling_kwh, gains, drains), row, step_h, scratch)
        keep_limits_now(scratch)
        now_kw, lowest_kw, highest_kw = demand[0], low[0], high[0]
        day, day_low, day_high = demand[:today], low[:today], high[:today]
        import_kw = least_cap(1.0, day, day_low, day_high, ceiling, floor, gain, drain)
        export_kw = least_cap(-1.0, day, day_high, day_low, floor, ceiling, drain, gain)
        import_kw = max(import_kw, import_so_far_kw[row])
        export_kw = max(export_kw, export_so_far_kw[row])
        least_kw = _needed_kw(1.0, import_kw, day, high, floor, gain, drain)
        most_kw = _needed_kw(-1.0, export_kw, day, low, ceiling, drain, gain)
        least_kw = max(least_kw, low[0], -export_kw - now_kw)
        most_kw = min(most_kw, high[0], import_kw - now_kw)
        # Within that range, each side's least cap over the whole horizon, from the next step on.
        low[0] = high[0] = most_kw
        demand[0] = -most_kw
        import_kw = least_cap(1.0, demand, low, high, ceiling, floor, gain, drain)
        low[0] = high[0] = least_kw
        demand[0] = -least_kw
        export_kw = least_cap(-1.0, demand, high, low, floor, ceiling, drain, gain)
        power = min(-now_kw, _needed_kw(-1.0, export_kw, demand, low, ceiling, drain, gain))
        power = max(power, _needed_kw(1.0, import_kw, demand, high, floor, gain, drain))
        power = min(max(power, least_kw), most_kw)
        power_kw[row] = min(max(power, lowest_kw), highest_kw)

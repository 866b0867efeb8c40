"""The next step of a store that minds each day's peaks. docs/control.md gives the rule."""

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.solvers.kernel import least_cap, mirrored
from flexcell_sims.solvers.scratch import STORE_ROWS, Store, copy_row, store_in, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.threads import over_rows


class DailyPeaks:
    """`days` numbers the local day of every step, up to the end of the last horizon."""

    changing = ("_day", "_import_kw", "_export_kw")

    def __init__(self, days: ArrayLike, size: int) -> None:
        self._days = np.asarray(days, np.int64)
        self._day_ends = np.searchsorted(self._days, self._days, side="right")
        self._day = -1
        self._import_kw = self._export_kw = self._none_kw = np.zeros(size)

    def note(self, tick: int, net_kw: Floats) -> None:
        """What has flowed at this step."""
        import_kw, export_kw = self._so_far_kw(tick)
        self._import_kw = np.maximum(import_kw, net_kw)
        self._export_kw = np.maximum(export_kw, -net_kw)
        self._day = self._days.item(tick)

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
        today, peaks_kw = self._day_ends.item(tick) - tick, self._so_far_kw(tick)
        if shares is not None:
            peaks_kw = peaks_kw[0] * shares, peaks_kw[1] * shares
        power_kw, shape = np.empty(len(demand_kw)), (STORE_ROWS + 1, demand_kw.shape[1])
        given = demand_kw, stores, *peaks_kw, step_h, today, power_kw
        over_rows(_decide_rows, len(demand_kw), lambda: np.empty(shape), *given)
        return power_kw

    def _so_far_kw(self, tick: int) -> tuple[Floats, Floats]:
        if self._days.item(tick) == self._day:
            return self._import_kw, self._export_kw
        return self._none_kw, self._none_kw


@helper
def _needed_kw(side: float, cap_kw: float, demand_kw: Floats, store: Store) -> float:
    """The least power now that keeps the cap later. For exports it is the most. See `least_cap`."""
    level_kwh = -np.inf
    for t in range(len(demand_kw) - 1, 0, -1):
        level_kwh = max(level_kwh, side * store.floor_kwh[t])
        power_kw = min(cap_kw - side * demand_kw[t], side * store.max_kw[t])
        level_kwh -= power_kw * (store.gain_h[t] if power_kw > 0 else store.drain_h[t])
    level_kwh = max(level_kwh, side * store.floor_kwh[0])
    rate_h: float = store.gain_h[0] if level_kwh > 0 else store.drain_h[0]
    return side * level_kwh / rate_h


@helper
def keep_limits_now(store: Store) -> None:
    """Narrow the first step's power to what lets the store keep all its limits."""
    low, high = store.min_kw, store.max_kw
    # Without a cap, any finite numbers serve as the demand.
    least_kw = _needed_kw(1.0, np.inf, low, store)
    most_kw = _needed_kw(-1.0, np.inf, low, mirrored(store))
    low[0] = min(max(low[0], least_kw), high[0])
    high[0] = max(min(high[0], most_kw), low[0])


@kernel
def _decide_rows(
    first: int, end: int, scratch: Out[Table], demand_kw: Strided[Table], stores: Stores,
    import_so_far_kw: Floats, export_so_far_kw: Floats, step_h: float, today: int,
    power_kw: Out[Floats],
) -> None:  # fmt: skip
    store, demand = store_in(scratch), scratch[STORE_ROWS]
    mirror, day, low, high = mirrored(store), demand[:today], store.min_kw, store.max_kw
    for row in range(first, end):
        copy_row(demand_kw, row, 1.0, demand)
        take_store(stores, row, step_h, store)
        keep_limits_now(store)
        now_kw, lowest_kw, highest_kw = demand[0], low[0], high[0]
        import_kw = max(least_cap(1.0, day, store), import_so_far_kw[row])
        export_kw = max(least_cap(-1.0, day, mirror), export_so_far_kw[row])
        least_kw = max(_needed_kw(1.0, import_kw, day, store), low[0], -export_kw - now_kw)
        most_kw = min(_needed_kw(-1.0, export_kw, day, mirror), high[0], import_kw - now_kw)
        # Within that range, each side's least cap over the whole horizon, from the next step on.
        low[0] = high[0] = most_kw
        demand[0] = -most_kw
        import_kw = least_cap(1.0, demand, store)
        low[0] = high[0] = least_kw
        demand[0] = -least_kw
        export_kw = least_cap(-1.0, demand, mirror)
        power = min(-now_kw, _needed_kw(-1.0, export_kw, demand, mirror))
        power = max(power, _needed_kw(1.0, import_kw, demand, store))
        power = min(max(power, least_kw), most_kw)
        power_kw[row] = min(max(power, lowest_kw), highest_kw)

"""The next step of a store that minds each day's peaks. docs/models.md gives the rule."""

import numba
import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.solvers.kernel import COLUMN, TABLE, compiled, least_cap


class DailyPeaks:
    """`days` numbers the local day of every step, up to the end of the last horizon."""

    def __init__(self, days: Ints, size: int) -> None:
        self._days = days
        self._day = -1
        self._peaks_kw = np.zeros((size, 2))

    def note(self, tick: int, net_kw: Floats) -> None:
        """What has flowed at this step."""
        self._peaks_kw = np.maximum(self._so_far_kw(tick), np.outer(net_kw, [1, -1]))
        self._day = self._days[tick]

    def decide(
        self,
        tick: int,
        demand_kw: Floats,
        limits: tuple[Floats, Floats, Floats, Floats],
        efficiency: Floats,
        step_h: float,
    ) -> Floats:
        """The store's power at `tick`. The other arguments are those of `shave`."""
        today = int(np.searchsorted(self._days, self._days[tick], side="right")) - tick
        tables = [np.broadcast_to(limit, demand_kw.shape) for limit in limits]
        power_kw = np.zeros(len(demand_kw))
        _decide_rows(demand_kw, *tables, self._so_far_kw(tick), efficiency, step_h, today, power_kw)
        return power_kw

    def _so_far_kw(self, tick: int) -> Floats:
        return self._peaks_kw if self._days[tick] == self._day else 0 * self._peaks_kw


@compiled  # type: ignore[untyped-decorator]
def _needed_kw(
    side: float,
    cap_kw: float,
    demand_kw: Floats,
    strongest_kw: Floats,
    critical_kwh: Floats,
    gain_h: float,
    drain_h: float,
) -> float:
    """The least power now that keeps the cap later. For exports (`side` -1) it is the most."""
    level_kwh = -np.inf
    for t in range(len(demand_kw) - 1, 0, -1):
        level_kwh = max(level_kwh, side * critical_kwh[t])
        power_kw = min(cap_kw - side * demand_kw[t], side * strongest_kw[t])
        level_kwh -= power_kw * (gain_h if power_kw > 0 else drain_h)
    level_kwh = max(level_kwh, side * critical_kwh[0])
    return side * level_kwh / (gain_h if level_kwh > 0 else drain_h)


@numba.njit(  # type: ignore[untyped-decorator]
    numba.void(*[TABLE] * 6, COLUMN, numba.float64, numba.int64, numba.float64[::1]),
    cache=True,
    nogil=True,
    error_model="numpy",
)
def _decide_rows(
    demand_kw: Floats,
    min_kw: Floats,
    max_kw: Floats,
    floor_kwh: Floats,
    ceiling_kwh: Floats,
    peaks_kw: Floats,
    efficiency: Floats,
    step_h: float,
    today: int,
    power_kw: Floats,
) -> None:
    for row in range(len(demand_kw)):
        demand, low, high = demand_kw[row].copy(), min_kw[row].copy(), max_kw[row].copy()
        floor, ceiling, now_kw = floor_kwh[row].copy(), ceiling_kwh[row].copy(), demand_kw[row, 0]
        gain, drain = efficiency[row] * step_h, (2 - efficiency[row]) * step_h
        # A charge that is wanted at the end of the horizon goes before the peaks.
        low[0] = min(
            max(low[0], _needed_kw(1.0, np.inf, demand, high, floor, gain, drain)), high[0]
        )
        day, day_low, day_high = demand[:today], low[:today], high[:today]
        import_kw = least_cap(1.0, day, day_low, day_high, ceiling, floor, gain, drain)
        export_kw = least_cap(-1.0, day, day_high, day_low, floor, ceiling, drain, gain)
        import_kw, export_kw = max(import_kw, peaks_kw[row, 0]), max(export_kw, peaks_kw[row, 1])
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
        power_kw[row] = min(max(power, min_kw[row, 0]), max_kw[row, 0])

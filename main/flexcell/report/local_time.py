"""A run's steps by day, hour and month on the local clock."""

from typing import Any, NamedTuple

import numpy as np

from flexcell.inputs import Clock
from flexcell_sims.arrays import Floats, Ints

LONG_RUN = np.timedelta64(22, "D")
"""From this length on, a line through every step would fill its chart."""

MOST_COLUMNS = 750
"""A heat map of more days has several in each column."""

_QUARTER_S = 900
"""Every time zone's hours start at a quarter hour of UTC."""


def is_long(edges: Any) -> bool:
    """Whether these edges of steps are times, and are better shown day by day."""
    if edges.dtype.kind != "M" or edges[-1] - edges[0] < LONG_RUN:
        return False
    return bool(len(day_starts(edges[:-1])) < len(edges) - 1)


def day_starts(times: Any) -> Ints:
    """The first step of each local day. A clock that is set back starts no day twice."""
    days = np.maximum.accumulate(times.astype("datetime64[D]"))
    return np.unique(days, return_index=True)[1]


class HourlyMeans(NamedTuple):
    days: Any
    """The first of each column."""
    days_per_column: int
    values: Floats
    """A row for each hour of the day. NaN where the run, or the clock, has no such hour."""


class Calendar:
    """A step counts in each hour and month for the time that it spends there."""

    def __init__(self, clock: Clock) -> None:
        start_s, step_s, edges_s = clock.start_s, clock.step_s, clock.edges_s()
        quarters_s = np.arange(start_s - start_s % _QUARTER_S + _QUARTER_S, edges_s[-1], _QUARTER_S)
        cuts_s = np.union1d(edges_s, quarters_s)
        self._step = (cuts_s[:-1] - start_s).astype(np.int64) // step_s
        self._length_h = np.diff(cuts_s) / 3600
        self._hour = (clock.local_s(cuts_s[:-1]) // 3600).astype("datetime64[h]")

    def hourly_means(self, values: Floats) -> HourlyMeans:
        """The hour that a clock repeats in autumn is the mean of both."""
        first = self._hour.min().astype("datetime64[D]")
        day, hour = np.divmod((self._hour - first).astype(np.int64), 24)
        width = int(day.max()) // MOST_COLUMNS + 1
        columns = int(day.max()) // width + 1
        sums, hours = (
            np.bincount(hour * columns + day // width, weights, 24 * columns).reshape(24, -1)
            for weights in (values[self._step] * self._length_h, self._length_h)
        )
        means = sums / np.where(hours > 0, hours, np.nan)
        return HourlyMeans(first + width * np.arange(columns), width, means)

    def monthly_kwh(self, power_kw: Floats) -> tuple[Any, Floats]:
        """The months, and the energy of each."""
        months, month = np.unique(self._hour.astype("datetime64[M]"), return_inverse=True)
        return months, np.asarray(np.bincount(month, power_kw[self._step] * self._length_h), float)

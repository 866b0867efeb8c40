"""A time zone's offsets, for whole arrays of times."""

from dataclasses import dataclass
from functools import cache
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from flexcell.times import DAY_S, FIRST_YEAR, LAST_YEAR
from flexcell_sims.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Zone:
    name: str
    changes_s: Floats
    """When the clocks change, in UTC."""
    offsets_s: Floats
    """Before the first change, and after each."""

    @classmethod
    @cache
    def named(cls, name: str) -> Self:
        import pandas as pd

        def offsets_s(utc_s: Ints) -> Floats:
            utc = pd.DatetimeIndex(utc_s.astype("datetime64[s]"), tz="UTC")
            wall = utc.tz_convert(ZoneInfo(name)).tz_localize(None).to_numpy()
            return (wall.astype("datetime64[s]").astype(np.int64) - utc_s).astype(np.float64)

        years = np.array([f"{FIRST_YEAR}", f"{LAST_YEAR + 1}"], "datetime64[s]").astype(np.int64)
        weeks_s = np.arange(years[0], years[1], 7 * DAY_S)
        weekly_s = offsets_s(weeks_s)
        changed = np.flatnonzero(np.diff(weekly_s))
        before_s, after_s = weeks_s[changed], weeks_s[changed + 1]
        while np.any(after_s - before_s > 1):
            middle_s = (before_s + after_s) // 2
            is_before = offsets_s(middle_s) == weekly_s[changed]
            before_s = np.where(is_before, middle_s, before_s)
            after_s = np.where(is_before, after_s, middle_s)
        return cls(name, after_s.astype(np.float64), np.append(weekly_s[0], weekly_s[changed + 1]))

    def offset_s(self, utc_s: Floats) -> Floats:
        return self.offsets_s[np.searchsorted(self.changes_s, utc_s, side="right")]

    def to_utc(self, wall_s: Floats) -> Floats:
        """An hour that is skipped or repeated has the offset from before the change."""
        over_s = self.changes_s + np.maximum(self.offsets_s[:-1], self.offsets_s[1:])
        return wall_s - self.offsets_s[np.searchsorted(over_s, wall_s, side="right")]

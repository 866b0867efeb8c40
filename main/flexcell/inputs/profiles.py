"""Standard profiles, laid over the local clock."""

import math
import warnings
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from flexcell.cache import on_disk
from flexcell.inputs.clock import Clock
from flexcell.scenario.sources import DAILY_PROFILES
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.timeseries.resample import resample

HOUSEHOLD_MEAN = "h25"
"""The profile that many homes with `profile: household` average to."""

BELL_PEAK_H = 13.0
BELL_WIDTH_H = 2.0
"""The standard deviation."""

_HUMPS_H = {"sine_load": ((6, 12), (14, 20)), "sine_pv": ((6, 18),)}
"""From when to when each hump of a squared sine lasts."""
_BDEW_INTERVAL_S = 900
_SEASON_WEDNESDAYS = {
    "winter": date(2025, 1, 15),
    "transition": date(2025, 4, 16),
    "summer": date(2025, 7, 16),
}
"""The 1999 profiles have one day per season. Those that change through the year use these weeks."""
_DAYS_AFTER_WEDNESDAY = {"weekday": 0, "saturday": 3, "sunday": 4}


@dataclass(frozen=True)
class Profile:
    """A BDEW profile at 1,000 kWh a year, or a daily one with a peak of 1 kW."""

    name: str
    day: str | None

    def mean_kw(self, clock: Clock, edges_s: Floats) -> Floats:
        """The mean between each two edges."""
        interval_s = self._interval_s()
        first, last = math.floor(edges_s[0] / interval_s), math.ceil(edges_s[-1] / interval_s)
        own_edges_s = np.arange(first, last + 1, dtype=np.float64) * interval_s
        return resample(own_edges_s, self._at(clock.local_s(own_edges_s[:-1])), edges_s)

    def size(self, year: int) -> tuple[float, float]:
        """The peak in kW and the energy in kWh of that year. A repeated day counts 365 times."""
        if self.name in DAILY_PROFILES or self.day:
            day_kw = self._day_kw()
            return 1.0 if self.name in DAILY_PROFILES else day_kw.max(), day_kw.mean() * 8760
        year_kw = _bdew_year(self.name, year)
        return year_kw.max(), year_kw.sum() * _BDEW_INTERVAL_S / 3600

    def _interval_s(self) -> int:
        return 60 if self.name in DAILY_PROFILES else _BDEW_INTERVAL_S

    def _at(self, local_s: Ints) -> Floats:
        if self.name in DAILY_PROFILES or self.day:
            return self._day_kw()[local_s % DAY_S // self._interval_s()]
        years = local_s.astype("datetime64[s]").astype("datetime64[Y]")
        numbers = range(years.min().item().year, years.max().item().year + 1)
        table = np.concatenate([_bdew_year(self.name, year) for year in numbers])
        first_s = years.min().astype("datetime64[s]").astype(np.int64)
        values: Floats = table[(local_s - first_s) // _BDEW_INTERVAL_S]
        return values

    def _day_kw(self) -> Floats:
        if self.day is None:
            return _own_day(self.name)
        season, kind = self.day.split("-")
        wednesday = _SEASON_WEDNESDAYS[season]
        days = _bdew_year(self.name, wednesday.year).reshape(-1, DAY_S // _BDEW_INTERVAL_S)
        day_kw: Floats = days[wednesday.timetuple().tm_yday - 1 + _DAYS_AFTER_WEDNESDAY[kind]]
        return day_kw


def household_hour_shares() -> Floats:
    """The share of a household's yearly energy that falls into each hour of the local day."""
    by_hour = _bdew_year(HOUSEHOLD_MEAN, 2025).reshape(365, 24, -1).sum(axis=(0, 2))
    return np.asarray(by_hour / by_hour.sum())


def _own_day(name: str) -> Floats:
    """The mean of each minute."""
    if name in _HUMPS_H:
        minutes_h = np.arange(24 * 60 + 1) / 60
        area_h = np.zeros(len(minutes_h))
        for first_h, last_h in _HUMPS_H[name]:
            angle = 2 * math.pi * ((minutes_h - first_h) / (last_h - first_h)).clip(0, 1)
            area_h += (angle - np.sin(angle)) * (last_h - first_h) / (4 * math.pi)
        return 60 * np.diff(area_h)
    scale_h = BELL_WIDTH_H * math.sqrt(2)
    areas = [math.erf((minute / 60 - BELL_PEAK_H) / scale_h) for minute in range(24 * 60 + 1)]
    return np.diff(areas) * (60 * scale_h * math.sqrt(math.pi) / 2)


@lru_cache(maxsize=64)
def _bdew_year(name: str, year: int) -> Floats:
    """The quarter hours of a year without clock changes or public holidays."""
    year_kw = on_disk(("bdew", name, year), lambda: _from_demandlib(name, year))
    year_kw.flags.writeable = False
    return year_kw


def _from_demandlib(name: str, year: int) -> Floats:
    from demandlib import bdew

    if name.endswith("25"):
        import pandas as pd

        times = pd.date_range(str(year), str(year + 1), freq="15min", inclusive="left")
        with warnings.catch_warnings(action="ignore"):
            shape = getattr(bdew, name.upper())(times).to_numpy(float)
    else:
        shape = _bdew_1999(year)[name].to_numpy(float)
    return np.asarray(shape * (1000 / (shape.sum() * _BDEW_INTERVAL_S / 3600)))


@lru_cache(maxsize=4)
def _bdew_1999(year: int) -> Any:
    from demandlib import bdew

    # demandlib turns all warnings into errors for the whole process. This undoes that.
    with warnings.catch_warnings(action="ignore"):
        return bdew.ElecSlp(year).get_profiles()

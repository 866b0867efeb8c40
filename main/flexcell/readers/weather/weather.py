"""The weather at one site, under pvlib's names for its quantities."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flexcell.readers.measured.series import Series
from flexcell.readers.weather.sun import Sun
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Bools, Floats, Ints

DRIFT = 0.05
"""The share of a step by which rows may overlap or part, as hours of true solar time do."""

_YEAR_S = 365.25 * DAY_S


@dataclass(frozen=True, eq=False)
class SiteRows:
    """What a weather file holds, by any clock."""

    path: Path
    format: str
    latitude: float
    longitude: float
    starts_s: Floats
    """Of each row's interval, in the file's order. A typical year's years jump."""
    lines: Ints
    values: dict[str, Floats]
    """Those that the file has of `ghi`, `dni`, `dhi` and `poa_global` in W/m², `temp_air` in °C
    and `wind_speed` in m/s."""
    plane: tuple[float, float] | None = None
    """The tilt and azimuth of `poa_global`. An angle that a tracker moves is NaN."""
    sampled_s: float = HOUR_S / 2
    """How far into its interval a value belongs, as far as the file says."""
    step_s: float = HOUR_S
    leeway_s: float = 0.0
    """How much earlier or later than `sampled_s` that may be, if the file does not say."""
    wind_height_m: float = 10.0


@dataclass(frozen=True, eq=False)
class Weather(SiteRows):
    """Its `starts_s` are in UTC."""

    clock: str = "UTC"
    """The time zone in which the stamps were read."""
    warnings: tuple[str, ...] = ()
    is_local: bool = False
    """Whether the file leaves its time zone to the user."""

    @property
    def is_typical(self) -> bool:
        return bool(np.any(np.abs(np.diff(self.starts_s)) > 300 * DAY_S))

    def sun_height(self) -> Floats:
        """The sine of the sun's elevation at the moment of each row's values."""
        sun = Sun.at(self.starts_s + self.sampled_s, self.latitude, self.longitude)
        return sun.on_plane(np.zeros(1))[:, 0]

    def as_one_year_s(self) -> Floats:
        """A typical year's starts in 2001. Its months meet by its own clock, and not by UTC."""
        times = self.starts_s.astype(np.int64).astype("datetime64[s]")
        jumps_s = np.diff(self.starts_s) - self.step_s
        days_s = (jumps_s / DAY_S).round() * DAY_S
        years = (jumps_s / _YEAR_S).round()
        is_seam = (years != 0) & (np.abs(days_s - years * _YEAR_S) < 2 * DAY_S)
        is_seam |= self.skips_leap_day()
        new_year = (times[0] + DAY_S).astype("datetime64[Y]")
        first_s = (np.datetime64("2001") + (times[0] - new_year)).astype(np.int64)
        return np.cumsum(np.append(first_s, self.step_s + jumps_s - days_s * is_seam))

    def skips_leap_day(self) -> Bools:
        """For each row but the last, whether February 29 is left out after it."""
        noons_s = self.starts_s[:-1] + self.step_s + DAY_S / 2 + self.longitude / 360 * DAY_S
        skips: Bools = np.diff(self.starts_s) == self.step_s + DAY_S
        days = (noons_s[skips] // DAY_S).astype(np.int64).astype("datetime64[D]")
        skips[skips] = np.char.endswith(days.astype(str), "-02-29")
        return skips

    def series(self, values: Floats, is_aligned: bool) -> Series:
        """One value for each of its rows, in the order of time and with gaps between years."""
        step_s, starts_s, rows = self.step_s, self.starts_s, np.arange(len(values))
        if is_aligned and self.is_typical:
            starts_s = self.as_one_year_s()
        elif is_aligned:
            # February 28 stands in, or else the gap would reach into March 1 of other years.
            for last_s in starts_s[:-1][self.skips_leap_day()]:
                day = np.flatnonzero((self.starts_s > last_s - DAY_S) & (self.starts_s <= last_s))
                starts_s, rows = np.append(starts_s, starts_s[day] + DAY_S), np.append(rows, day)
        order = np.argsort(starts_s, kind="stable")
        starts_s, rows = starts_s[order], rows[order]
        ends_s, next_s = starts_s + step_s, np.append(starts_s[1:], np.inf)
        ends_s = np.where(np.abs(next_s - ends_s) <= DRIFT * step_s, next_s, ends_s)
        edges_s = np.union1d(starts_s, ends_s)
        last = np.searchsorted(starts_s, edges_s[:-1], side="right") - 1
        values = np.where(edges_s[:-1] < ends_s[last], values[rows[last]], np.nan)
        return Series(self.path, self.path.name, edges_s, values, self.lines[rows[last]], step_s)

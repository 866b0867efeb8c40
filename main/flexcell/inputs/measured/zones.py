"""From the local clock to UTC, across the hours that it skips and repeats."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from flexcell.inputs.clock import DAY_S
from flexcell.inputs.measured.points import Notes, Points
from flexcell.scenario.values import FIRST_YEAR, LAST_YEAR
from flexcell_sims.arrays import Bools, Floats, Ints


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


def localized(points: Points, zone: Zone, is_counter: bool, notes: Notes) -> Points:
    """With offsets, and without filler rows. The points are in the file's order, oldest first."""
    wall_s = points.wall_s
    offset_s = wall_s - zone.to_utc(wall_s)
    fillers = np.zeros(len(points), np.bool_)
    order = np.argsort(wall_s, kind="stable")
    sorted_s = wall_s[order]
    near = (zone.changes_s > sorted_s[0] - DAY_S) & (zone.changes_s < sorted_s[-1] + DAY_S)
    for change in np.flatnonzero(near):
        before_s, after_s = zone.offsets_s[change : change + 2]
        low_s, high_s = np.sort(zone.changes_s[change] + np.array([before_s, after_s]))
        first, last = np.searchsorted(sorted_s, [low_s, high_s + 1e-6])
        index = np.sort(order[first:last])
        at_low, at_high = index[wall_s[index] == low_s], index[wall_s[index] == high_s]
        is_end = points.stamp == "end" and not is_counter
        if after_s < before_s:
            # Ends may run from 02:15 to 03:00 twice, where true times run from 02:00 to 02:45.
            ends_at_high = is_end and len(at_high) == 2 and len(at_low) < 2
            index = np.setdiff1d(index, at_low if ends_at_high else at_high)
            offset_s[index] = np.where(_is_second(points, index, notes), after_s, before_s)
        else:
            ends_at_low = is_end and (not len(at_high) or np.nansum(points.values[at_low]) != 0)
            fillers[np.setdiff1d(index, at_low if ends_at_low else at_high)] = True
    if fillers.any():
        _check_fillers(points, fillers, zone, is_counter, notes)
    points = replace(points, offset_s=offset_s)
    return points.take(~fillers) if fillers.any() else points


def _is_second(points: Points, index: Ints, notes: Notes) -> Bools:
    """Which stamps of the repeated hour belong to its second round."""
    wall_s = points.wall_s[index]
    falls = np.flatnonzero(np.diff(wall_s) < 0)
    adjoin = not np.any(np.diff(index) > 1)
    if len(falls) == 1 and adjoin:
        return np.arange(len(index)) > int(falls[0])
    is_second = np.ones(len(index), np.bool_)
    is_second[np.unique(wall_s, return_index=True)[1]] = False
    if is_second.any() and (len(falls) or not adjoin):
        notes.warnings.append(
            f"{points.table.path.name} is unsorted in the hour that the clocks repeat at "
            f"{points.text(index[wall_s.argmin()])}. Of two like stamps, the upper is the earlier."
        )
    return is_second


def _check_fillers(
    points: Points, fillers: Bools, zone: Zone, is_counter: bool, notes: Notes
) -> None:
    """A real value at a time that does not exist shows that the file keeps another clock."""
    index = np.flatnonzero(fillers)
    values = points.values
    real = np.nan_to_num(values[index]) != 0
    if is_counter:
        after = np.minimum(index + 1, len(values) - 1)
        real &= (values[index] != values[index - 1]) & (values[index] != values[after])
    if real.any():
        point = int(index[real.argmax()])
        raise points.fault(
            point,
            f"the clocks in {zone.name} skip {points.text(point)}. Set timezone to the file's own: "
            "UTC, or one such as Etc/GMT-1 for UTC+1 all year.",
        )
    notes.warnings.append(
        f"{points.place(index[0])}: rows without a value fill the hour that the clocks in "
        f"{zone.name} skip, and are left out. If the file keeps another clock, set timezone."
    )

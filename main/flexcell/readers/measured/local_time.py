"""From the local clock to UTC, across the hours that it skips and repeats."""

from dataclasses import replace

import numpy as np

from flexcell.readers.advice import AdvisedError, Doubt
from flexcell.readers.measured import zone_advice
from flexcell.readers.measured.changes import find_signs, usual_step_s
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.stated import stated_zone
from flexcell.readers.measured.times import time_columns
from flexcell.readers.measured.zones import Zone
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Bools, Floats, Ints


def localized(points: Points, zone: Zone, is_counter: bool, notes: Notes) -> Points:
    """With offsets, and without filler rows. The points are in the file's order, oldest first."""
    changes = _Changes(points, zone, is_counter, notes)
    first_s, last_s = points.wall_s.min(), points.wall_s.max()
    near = np.flatnonzero((zone.changes_s > first_s - DAY_S) & (zone.changes_s < last_s + DAY_S))
    if near.size:
        order = np.argsort(points.wall_s, kind="stable")
        sorted_s = points.wall_s[order]
        for change in near:
            old_s, new_s = zone.changes_s[change] + zone.offsets_s[change : change + 2]
            reach_s = [min(old_s, new_s) - 1.1 * HOUR_S, max(old_s, new_s) + 2.1 * HOUR_S]
            index = np.sort(order[slice(*np.searchsorted(sorted_s, reach_s))])
            if new_s > old_s:
                changes.skip(index, old_s, new_s)
            else:
                changes.repeat(index, old_s, new_s, zone.offsets_s[change + 1])
    if not changes.is_shown:
        signs = find_signs(points, zone.name)
        if not any(zone.name in sign.zones for sign in signs):
            foreign = zone_advice.foreign_changes(points, signs, zone, zone.name)
            notes.doubts += foreign or changes.if_not_shown[:1]
    points = replace(points, offset_s=changes.offset_s)
    if not changes.fillers.any():
        return points
    notes.facts["Fillers"] = f"{changes.fillers.sum():,} in the hour that the clocks skip, left out"
    return points.take(~changes.fillers)


class _Changes:
    """Each method takes the points near one change, and its moment by the old and the new clock."""

    def __init__(self, points: Points, zone: Zone, is_counter: bool, notes: Notes) -> None:
        self._points, self._zone, self._is_counter, self._notes = points, zone, is_counter, notes
        self._is_end = points.stamp == "end" and not is_counter
        self.offset_s: Floats = points.wall_s - zone.to_utc(points.wall_s)
        self.fillers: Bools = np.zeros(len(points), np.bool_)
        self.is_shown = False
        """Whether the file's stamps prove that it follows a change."""
        self.if_not_shown: list[Doubt] = []

    def repeat(self, index: Ints, old_s: float, new_s: float, after_s: float) -> None:
        """The stamps run twice from 02:00 to 02:45, or by the old clock from 02:15 to 03:00."""
        points = self._points
        wall_s = points.wall_s[index]
        n_old, n_new = np.sum(wall_s == old_s), np.sum(wall_s == new_s)
        if n_old == 2 and n_new < 2 and (self._is_end or self._is_new_row(index[wall_s == old_s])):
            twice = index[(wall_s > new_s) & (wall_s <= old_s)]
            self._note_old_label(int(index[wall_s == old_s][0]), index, is_alone=True)
        else:
            twice = index[(wall_s >= new_s) & (wall_s < old_s)]
        is_second = _is_second(points, twice, self._notes)
        self.offset_s[twice] = np.where(is_second, after_s, after_s + old_s - new_s)
        self.is_shown |= 0 < is_second.sum() <= 3 * len(twice) / 4 and self._has_one_series(index)
        if twice.size and not is_second.any() and wall_s.max() >= old_s and wall_s.min() < new_s:
            finding = f"the clocks in {self._zone.name} repeat this hour, but the file has it once."
            self._unless_shown(int(twice[0]), finding)

    def skip(self, index: Ints, old_s: float, new_s: float) -> None:
        """A stamp in the skipped hour is one by the old clock: 02:15 is the same time as 03:15."""
        points, shift_s = self._points, new_s - old_s
        wall_s = points.wall_s[index]
        inside = index[(wall_s >= old_s) & (wall_s < new_s)]
        later = index[(wall_s >= new_s) & (wall_s < new_s + shift_s)]
        if not inside.size:
            step_s = usual_step_s(wall_s[wall_s >= new_s])
            before_s = wall_s[wall_s < old_s]
            self.is_shown |= bool(later.size and np.any(before_s >= old_s - 1.1 * step_s))
            return
        twins = {p: later[points.wall_s[later] == points.wall_s[p] + shift_s] for p in inside}
        try:
            self._merge(index, twins, later, old_s, new_s)
        except AdvisedError:
            if not (all(own.size for own in twins.values()) and self._is_made_up(inside, old_s)):
                raise
            slack_s = float(self._is_end)  # An end at 02:00 is that of the hour before.
            made_up = index[(wall_s >= old_s + slack_s) & (wall_s < new_s + slack_s)]
            self.fillers[made_up] = self.is_shown = True
            self._notes.warnings.append(
                f"{points.place(made_up[0])}: the clocks in {self._zone.name} skip "
                f"{points.text(made_up[0])}, so the values of that hour are left out."
            )

    def _is_made_up(self, inside: Ints, old_s: float) -> bool:
        """Whether the file keeps this zone's clock, although it has values in a skipped hour.

        It does if it repeats the zone's hour in autumn. Or it states the zone, and has filled the
        hour from its neighbours.
        """
        points, zone = self._points, self._zone.name
        signs = find_signs(points, zone)
        if any(sign.kind == "lacks" and sign.day == old_s // DAY_S for sign in signs):
            return False
        if any(sign.kind == "repeats" and zone in sign.zones for sign in signs):
            return True
        around = points.values.take([inside[0] - 1, inside[-1] + 1], mode="clip")
        own = points.values[inside]
        is_between = np.all((own >= around.min()) & (own <= around.max()))
        table = points.table
        return bool(is_between) and stated_zone(table, time_columns(table, None)) == zone

    def _merge(
        self, index: Ints, twins: dict[int, Ints], later: Ints, old_s: float, new_s: float
    ) -> None:
        """`twins` has the points an hour after each of the skipped hour. One of the two counts."""
        points, inside = self._points, list(twins)
        wall_s = points.wall_s[index]
        has_twins = any(own.size for own in twins.values())
        kept = [p for p in inside if self._stays(p, twins[p], points.wall_s[p] == old_s, has_twins)]
        is_alone = all(points.wall_s[kept] == old_s)
        real = [int(p) for p in inside if self._is_real(p)]
        is_mixed = not is_alone and any(map(self._is_real, later))
        is_cut_off = wall_s.max() < new_s and not (is_alone and self._is_end)
        is_flat = len(real) == len(inside) and has_twins and np.ptp(points.values[index]) == 0
        if real and (is_mixed or is_cut_off or is_flat):
            raise zone_advice.skipped_hour(points, real[0], self._zone)
        for point, own in twins.items():
            self.fillers[own if point in kept else point] = True
        if kept or (len(real) == 1 < len(inside) and points.wall_s[real[0]] == old_s):
            self._note_old_label(int(inside[0]), index, is_alone)
        if has_twins:
            self._unless_shown(
                int(inside[0]),
                f"rows without a value of their own fill the hour that the clocks in "
                f"{self._zone.name} skip, and are left out.",
            )

    def _stays(self, point: int, twins: Ints, is_first: bool, has_twins: bool) -> bool:
        """Whether a point of the skipped hour counts, rather than those an hour after it."""
        values = self._points.values
        if not self._is_real(point):
            return bool(np.isnan(values[twins]).all()) and (is_first or not has_twins)
        if values[point] in values[twins]:
            return False
        if any(map(self._is_real, twins)):
            raise zone_advice.skipped_hour(self._points, point, self._zone)
        return True

    def _is_real(self, point: int) -> bool:
        """A filler is empty or zero, or it holds a counter's last reading."""
        values = self._points.values
        is_held = self._is_counter and point > 0 and values[point] == values[point - 1]
        return bool(abs(values[point]) > 0) and not is_held

    def _is_new_row(self, pair: Ints) -> bool:
        """Rather than a row that is merely there twice."""
        one, other = self._points.values[pair]
        return bool(one != other or not one or abs(pair[1] - pair[0]) > 1)

    def _has_one_series(self, index: Ints) -> bool:
        return bool(np.unique(self._points.wall_s[index], return_counts=True)[1].min() == 1)

    def _note_old_label(self, point: int, index: Ints, is_alone: bool) -> None:
        """`is_alone` says that only the moment of the change is labelled by the old clock."""
        points = self._points
        if self._is_end and is_alone:
            return
        self._notes.doubts.append(zone_advice.neighbouring_zone(points, point, self._zone))
        is_open = points.stamp is None and points.length_s is None and not self._is_counter
        is_hourly = usual_step_s(points.wall_s[index]) >= HOUR_S
        if is_alone and is_open and not (is_hourly and points.wall_s[0] % DAY_S == 0):
            finding = (
                f"{points.place(point)}: the change of clocks is labelled {points.text(point)}, "
                "as is usual for the end of an interval, but the stamps are read as starts."
            )
            self._notes.doubts.append(Doubt("stamp", finding, zone_advice.ENDS))

    def _unless_shown(self, point: int, finding: str) -> None:
        self.if_not_shown.append(zone_advice.no_change(self._points, point, self._zone, finding))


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

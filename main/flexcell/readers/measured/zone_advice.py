"""What to tell a user whose file does not fit the zone in which it is read."""

from collections.abc import Iterator

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.advice import Advice, AdvisedError, Doubt, Remedy, single
from flexcell.readers.measured.changes import Sign, find_signs, likeliest_zones, zones_with_long_day
from flexcell.readers.measured.points import Points
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.times import HOUR_S

ENDS = single("stamp", "end", "Set stamp to end if stamps end their intervals, or else to start.")

_FITTING = "Set timezone to that of the place where it was recorded, which may be {}."
_HALF_HOURS = {5.5: "Asia/Kolkata", 9.5: "Australia/Darwin"}


def other_zones(signs: list[Sign], own: str) -> Remedy:
    return Remedy("timezone", [name for name in likeliest_zones(signs) if name != own], _FITTING)


def skipped_hour(points: Points, point: int, zone: Zone) -> KeyProblemError:
    """For a value at a time that does not exist. A file that shows a change keeps no one offset."""
    problem = f"the clocks in {zone.name} skip {points.text(point)}."
    if signs := find_signs(points, zone.name):
        problem += f" The file {signs[0].words}, so its own clock changes too."
        otherwise = "Clear the values in the skipped hour."
        advice = Advice(lambda: [other_zones(signs, zone.name)], otherwise)
        return AdvisedError(points.fault(point, problem), advice)

    def remedies() -> Iterator[Remedy]:
        yield Remedy("timezone", ["UTC"], "If its stamps are in UTC, set timezone to UTC.")
        if (standard := _standard(zone, points.wall_s[point])) != "UTC":
            sentence = "If they keep that zone's standard time all year, set timezone to {}."
            yield Remedy("timezone", [standard], sentence)

    problem += " Either the file keeps another clock, or these values are fillers to be cleared."
    return AdvisedError(points.fault(point, problem), Advice(remedies, names_all=True))


def long_day(table: Table, row: int, midnight_s: float) -> KeyProblemError:
    problem = table.fault(row, "this day has more values than intervals.")
    remedy = Remedy("timezone", zones_with_long_day(midnight_s), _FITTING)
    return AdvisedError(problem, Advice(lambda: [remedy], "Remove the extra ones."))


def foreign_changes(points: Points, signs: list[Sign], zone: Zone, clock: str) -> list[Doubt]:
    """For changes that the zone lacks. `clock` names it. Rows without values are a weak sign."""
    for sign in signs:
        has_summer_time = np.any(np.abs(zone.changes_s - sign.first_s) < 365 * 24 * HOUR_S)
        if sign.kind != "blank" or not has_summer_time:
            finding = (
                f"{points.table.path.name} {sign.words} as if its clock changed, but is read in "
                f"{clock}, which does not change then. If it did, part of the file is an hour off."
            )
            advice = Advice(lambda: [other_zones(signs, zone.name)], "Check the file's clock.")
            return [Doubt("timezone", finding, advice)]
    return []


def neighbouring_zone(points: Points, point: int, zone: Zone) -> Doubt:
    """With labels by the old clock, a file looks just like one from a zone further east."""

    def remedies() -> Iterator[Remedy]:
        signs = find_signs(points, zone.name)
        names = [n for n in likeliest_zones(signs) if all(sign.zones.get(n) for sign in signs)]
        sentence = "If the file was recorded in {}, set timezone to that."
        yield Remedy("timezone", [name for name in names if name != zone.name], sentence)

    finding = (
        f"{points.place(point)}: {points.text(point)} is read by the clock that {zone.name} had "
        "before its change."
    )
    return Doubt("timezone", finding, Advice(remedies), is_hint=True)


def no_change(points: Points, point: int, zone: Zone, finding: str) -> Doubt:
    """For a file that may just as well keep one offset. Nothing shows which, so none is named."""
    sentence = "If the file's clock has no summer time, set timezone to its own."
    advice = single("timezone", _standard(zone, points.wall_s[point]), sentence)
    return Doubt("timezone", f"{points.place(point)}: {finding}", advice, is_hint=True)


def _standard(zone: Zone, wall_s: float) -> str:
    """A zone that keeps this one's winter time all year. Etc/GMT counts westwards."""
    hours = zone.offset_s(wall_s + 24.0 * HOUR_S * np.array([-2, 2])).min() / HOUR_S
    if hours % 1 or not hours:
        return _HALF_HOURS.get(hours, "UTC")
    return f"Etc/GMT{-int(hours):+}"

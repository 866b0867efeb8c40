"""The changes of clocks that a file shows, and the zones that they fit."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from flexcell.readers.measured.points import Points
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Floats

_COMMON_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)
_ZONES = (
    *_COMMON_ZONES,
    *("America/Havana", "America/Mexico_City", "America/Santiago", "America/Sao_Paulo"),
    *("America/Asuncion", "Africa/Cairo", "Asia/Beirut", "Asia/Jerusalem", "Asia/Tehran"),
    "Atlantic/Azores",
)
"""Clocks that have summer time, or had it lately."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Sign(NamedTuple):
    """An hour that a file skips or repeats on a night on which some zone does."""

    kind: str
    """`lacks`, `repeats`, or `blank` for rows without values of their own."""
    first_s: float
    last_s: float
    """The stamps around a skipped hour, or the first and the last that are repeated."""
    day: int
    zones: dict[str, bool]
    """Those that it fits, and whether it does so with the usual labels."""

    @property
    def words(self) -> str:
        verb = "only fills in" if self.kind == "blank" else self.kind
        return f"{verb} an hour on {np.datetime64(self.day, 'D')}"


def find_signs(points: Points, own: str) -> list[Sign]:
    """`own` is the zone in which the file is read. The points are oldest first."""
    stamps_s, distances_s = points.wall_s, np.diff(points.wall_s)
    repeats: list[tuple[float, float]] = []
    if len(distances_s) and distances_s.min() <= 0:
        stamps_s, counts = np.unique(stamps_s, return_counts=True)
        repeats = _clusters(stamps_s[counts > 1]) or _falls(points.wall_s, distances_s)
        distances_s = np.diff(stamps_s)
    if not 0 < (step_s := usual_step_s(stamps_s)) < 1.1 * HOUR_S:
        return []
    lacking = _holes(stamps_s, distances_s, step_s)
    spans = {
        "repeats": [span for span in repeats if span[1] - span[0] >= HOUR_S / 2 - step_s],
        "lacks": lacking,
        "blank": [span for span in set(_blanks(points, step_s)) if span not in lacking],
    }
    signs = (
        _sign(kind, span, step_s, points, own)
        for kind in spans
        for span in spans[kind]
        if (span[0] + 3 * HOUR_S) % DAY_S <= 8 * HOUR_S
    )
    return sorted((sign for sign in signs if sign.zones), key=lambda sign: sign.first_s)


def likeliest_zones(signs: list[Sign]) -> list[str]:
    """Those that fit the most signs. The ones that need no unusual label come first."""
    counts = Counter(name for sign in signs for name in sign.zones)
    names = [name for name in counts if counts[name] == max(counts.values())]
    names = [name for name in names if name in _COMMON_ZONES] or names
    return sorted(names, key=lambda name: -sum(sign.zones.get(name, 0) for sign in signs))


def zones_with_long_day(midnight_s: float) -> list[str]:
    changes = {name: _change(name, int(midnight_s // DAY_S)) for name in _ZONES}
    names = [name for name, change in changes.items() if change and change[1] < change[0]]
    return [name for name in names if name in _COMMON_ZONES] or names


def usual_step_s(stamps_s: Floats) -> float:
    """Of the first few stamps, and 0 if they are all alike."""
    distances_s = np.diff(np.unique(stamps_s[:2000]))
    return float(np.quantile(distances_s, 0.5, method="lower")) if distances_s.size else 0.0


def _clusters(repeated_s: Floats) -> list[tuple[float, float]]:
    """A file that mixes several series repeats far more than an hour in a row."""
    firsts = np.flatnonzero(np.diff(repeated_s, prepend=-np.inf) > HOUR_S)
    lasts = np.flatnonzero(np.diff(repeated_s, append=np.inf) > HOUR_S)
    spans = zip(repeated_s[firsts].tolist(), repeated_s[lasts].tolist(), strict=True)
    return [span for span in spans if span[1] - span[0] <= HOUR_S]


def _falls(wall_s: Floats, distances_s: Floats) -> list[tuple[float, float]]:
    """A log with uneven stamps repeats none, but its clock falls back."""
    falls = np.flatnonzero(distances_s < 0)
    is_sorted = len(falls) <= 1 + np.ptp(wall_s) / (365 * DAY_S)
    return [(wall_s[n + 1], wall_s[n]) for n in falls if is_sorted and distances_s[n] > -HOUR_S]


def _holes(stamps_s: Floats, distances_s: Floats, step_s: float) -> list[tuple[float, float]]:
    wide = np.flatnonzero(distances_s > max(1.5 * step_s, HOUR_S - step_s / 10))
    wide = wide[distances_s[wide] <= HOUR_S + 1.1 * step_s]
    return list(zip(stamps_s[wide].tolist(), stamps_s[wide + 1].tolist(), strict=True))


def _blanks(points: Points, step_s: float) -> Iterator[tuple[float, float]]:
    """Hours that are empty, zero or a copy of the next. If such are common, they show nothing."""
    values, per_hour = points.values, round(HOUR_S / step_s)
    masks = [np.abs(values) > 0, ~np.isnan(values)]
    if per_hour <= 4 < len(values):
        masks.append(np.append(values[:-per_hour] != values[per_hour:], [True] * per_hour))
    for has_value in (mask for mask in masks if mask.any() and not mask.all()):
        stamps_s = np.sort(points.wall_s[has_value], kind="stable")
        holes = _holes(stamps_s, np.diff(stamps_s), step_s)
        if len(holes) <= 1 + (stamps_s[-1] - stamps_s[0]) / (10 * DAY_S):
            yield from holes


def _sign(kind: str, span: tuple[float, float], step_s: float, points: Points, own: str) -> Sign:
    """The moment of a change has two labels, and an end may well have that of the old clock."""
    (first_s, last_s), slack_s, is_end = span, step_s / 10, points.stamp == "end"
    is_late = points.is_counted and (last_s - is_end * step_s) % DAY_S == 0
    day, zones = int((first_s + 3 * HOUR_S * (not is_late)) // DAY_S), {}
    for name in dict.fromkeys((own, *_ZONES)):
        change = _change(name, day)
        if not change or (change[1] < change[0]) != (kind == "repeats"):
            continue
        old_s, new_s = change
        if kind == "repeats":
            if new_s - slack_s <= first_s and last_s <= old_s + slack_s:
                zones[name] = is_end or last_s < old_s - slack_s
        elif is_late or (first_s <= old_s + slack_s and last_s >= new_s - slack_s):
            zones[name] = is_late or is_end or first_s < old_s - slack_s
        elif first_s < new_s and abs(last_s - new_s - HOUR_S) <= slack_s:
            zones[name] = False
    return Sign(kind, first_s, last_s, day, zones)


@lru_cache(maxsize=100_000)
def _change(name: str, day: int) -> tuple[float, float] | None:
    """The moment of a change on this day, by the old and the new clock."""
    zone = ZoneInfo(name)

    def offset_s(utc_s: float) -> float:
        offset = (_EPOCH + timedelta(seconds=utc_s)).astimezone(zone).utcoffset()
        return offset.total_seconds() if offset else 0.0

    times_s = range((day - 1) * DAY_S, (day + 2) * DAY_S, 900)
    before_s, after_s = offset_s(times_s[0]), offset_s(times_s[-1])
    if before_s == after_s:
        return None
    change_s = next(time_s for time_s in times_s if offset_s(time_s) != before_s)
    if (change_s + before_s) // DAY_S != day:
        return None
    return change_s + before_s, change_s + after_s

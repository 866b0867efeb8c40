"""Times that are given as a day and the number of an interval in it."""

import re

import numpy as np
import pyarrow.compute as pc

from flexcell.readers.measured.zone_advice import long_day
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import matching, mostly
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats

PER_DAY = {24: 24, 25: 24, 48: 48, 50: 48, 96: 96, 100: 96, 144: 144, 288: 288}
"""By the count of numbers, some of which may be for the day with 25 hours."""

_UNTIL = "\\s*h?\\s*[-\u2013\u2014]\\s*\\d\\d?"
_NUMBER = rf"^(?:[A-Za-z]{{1,6}}\.? ?)?(?P<number>\d{{1,3}})(?:{_UNTIL})?(?: ?h| Uhr)?$"
"""Or two hours, as in "07 - 08" and "Kl. 7-8"."""
_NAME = re.compile(
    r"\b(h|hr|he|hh|sp|h?ora|heure|uur|tim?me|godzina|hodina)\b|hour|stunde|p[eé]riod|interval|slot",
    re.IGNORECASE,
)


def period_column(table: Table) -> int | None:
    """Meters are numbered too, so the name has to speak of time, unless the cells are ranges."""
    named = (
        n
        for n, name in enumerate(table.names)
        if _NAME.search(name.replace("_", " "))
        or (n in table.near_columns and mostly(re.compile(rf"\d{_UNTIL}").search, table.sample(n)))
    )
    found = [n for n in named if mostly(re.compile(_NUMBER).match, table.sample(n))]
    return next((column for column in found if _per_day(_numbers(table, column))), None)


def period_starts_s(table: Table, column: int, midnights_s: Floats, zone: Zone) -> Floats:
    """By the local clock. On a day that changes it, the numbers may count the elapsed time."""
    numbers = _numbers(table, column)
    per_day = _per_day(numbers)
    assert per_day
    into_s = (numbers - np.nanmin(numbers)) * DAY_S / per_day
    wall_s: Floats = midnights_s + into_s
    starts_s = zone.to_utc(midnights_s)
    lengths_s = zone.to_utc(midnights_s + DAY_S) - starts_s
    for midnight_s in np.unique(midnights_s[np.abs(lengths_s - DAY_S) > 0]):
        rows = np.flatnonzero((midnights_s == midnight_s) & ~np.isnan(into_s))
        if rows.size and into_s[rows].max() + DAY_S / per_day == lengths_s[rows[0]]:
            utc_s = starts_s[rows] + into_s[rows]
            wall_s[rows], into_s[rows] = utc_s + zone.offset_s(utc_s), 0
    if (late := np.flatnonzero((into_s >= DAY_S) & ~np.isnan(wall_s))).size:
        raise long_day(table, int(late[0]), midnights_s[late[0]])
    return wall_s


def _numbers(table: Table, column: int) -> Floats:
    cells = pc.replace_substring(table.cells(column), "\u00a0", " ")
    fits = matching(cells, _NUMBER)
    numbers = np.full(len(table), np.nan)
    numbers[fits] = pc.extract_regex(cells.filter(fits), _NUMBER).field(0).cast("float64")
    return numbers


def _per_day(numbers: Floats) -> int | None:
    first, last = np.nanmin(numbers), np.nanmax(numbers)
    return PER_DAY.get(int(last - first) + 1) if first <= 1 else None

"""Columns whose names are the intervals of a day."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flexcell.readers.measured.periods import PER_DAY
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import texts
from flexcell.readers.tables.forms import is_clock
from flexcell.readers.tables.layout import Header
from flexcell.readers.tables.quality import FLAG_NAME, words_of
from flexcell.readers.tables.stamps import read_stamps
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Floats

_TIME = r"(\d{1,4}(?:[.,:h]\d+)?)(?:h\b| ?([ap])m\b)?"
_NAME = re.compile(rf"(\D*){_TIME}(?: ?[-\u2013\u2014] ?{_TIME})?(\D*)", re.IGNORECASE)
"""A number or two, with words around them."""
_COUNTS = re.compile(
    r"((h|hr|he|hh|sp|q|qh|tp|kl|hour|half|quarter|ending|h?ora|heure|uur|uhr|stunde|periode?"
    r"|intervall?|int|slot|[km]?wh?|k wh?) ?)*"
)
"""Homes are numbered too, so the words around a mere count have to speak of time, or be a unit."""


@dataclass(frozen=True)
class Slots:
    columns: list[int]
    clock_s: Floats
    """The stamp of each, from midnight."""
    stamp: str | None


def find_slots(table: Table) -> Slots | None:
    """Columns named by times of day, or numbered from 1 to 24, 48 or 96."""
    return table.remember("slots", lambda: _of_clocks(table) or _of_numbers(table))


def _of_clocks(table: Table) -> Slots | None:
    if len(columns := [n for n, name in enumerate(table.names) if is_clock(name)]) < 4:
        return None
    names = texts(table.names[n] for n in columns)
    lines = np.full(len(columns), table.header.line)
    start, *end = read_stamps(Table(table.path, "", Header([]), [names], lines), 0, None)
    assert start.clock_s is not None
    clock_s = start.clock_s
    if end or not (clock_s[0] > 0 and clock_s[-1] % DAY_S == 0):
        return Slots(columns, clock_s, "start" if end or clock_s[0] == 0 else None)
    return Slots(columns, np.append(clock_s[:-1], DAY_S), "end")


def _of_numbers(table: Table) -> Slots | None:
    """Names that are alike but for a number, which under some reading runs through one day."""
    alike: dict[str, dict[int, re.Match[str]]] = {}
    for column, name in enumerate(table.names):
        if match := _NAME.fullmatch(name):
            alike.setdefault(words_of(f"{match[1]} {match[6]}"), {})[column] = match
    found = []
    for words, names in alike.items():
        if (per_day := PER_DAY.get(len(names))) and not FLAG_NAME.search(words):
            step_s, matches = DAY_S / per_day, list(names.values())
            starts_s = np.arange(len(names), dtype=np.float64) * step_s
            for first_s in _firsts_s(matches, starts_s, bool(_COUNTS.fullmatch(words))):
                found.append(Slots(list(names), starts_s + first_s, "end" if first_s else "start"))
                break
    return found[0] if len(found) == 1 else None


def _firsts_s(names: list[re.Match[str]], starts_s: Floats, may_count: bool) -> Iterator[float]:
    """The first column's stamp, which is midnight or a step later, under each reading that fits."""
    step_s = float(starts_s[1])
    numbers = np.array([float(re.sub("[,:hH]", ".", name[2])) for name in names])
    if numbers[0] in (0, 1) and np.all(np.diff(numbers) == 1):
        yield from [0.0] * (may_count or bool(names[0][4]))
        return
    if names[0][3]:
        numbers = numbers % 12 + [12 * (name[3] in ("p", "P")) for name in names]
    as_clock = (np.divmod(numbers * scale + 1e-6, 100) for scale in (1, 100))  # 0030 and 0.30
    readings = [numbers * unit_s for unit_s in (HOUR_S, DAY_S, 60)]
    for clock_s in [*readings, *(HOUR_S * hours + 60 * minutes for hours, minutes in as_clock)]:
        for first_s in (0.0, step_s):
            off_s = (clock_s - starts_s - first_s + DAY_S / 2) % DAY_S - DAY_S / 2
            if np.abs(off_s).max() < step_s / 10:
                yield first_s

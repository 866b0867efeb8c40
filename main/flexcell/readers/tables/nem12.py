"""NEM12, in which Australia's meter data is sent. Its clock is the market's: UTC+10 all year.

A 200 record opens a channel of a connection point (NMI). Each 300 record below it holds a day's
values, and 400 records give the quality of parts of that day.

The libraries for it name no line in their errors. nemreader also passes over a faulty day, and
aemo-mdff-reader reads an empty value as 0.
"""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flexcell.errors import listed
from flexcell.readers.faults import fault
from flexcell.readers.tables.cells import texts
from flexcell.readers.tables.channels import Channel, table_of
from flexcell.readers.tables.encoding import as_utf8, check_megabytes
from flexcell.readers.tables.table import Table
from flexcell.times import DAY_S
from flexcell.units import parse_unit

MOST_MB = 100

_SIGN = re.compile(
    r'^"?(?:100"?([,;\t])"?NEM12'
    r'|200"?([,;\t])(?:[^,;\t\n]*\2){6}[ "a-z]*\2[ "]*\d+.*\n[\s,;]*"?300"?\2)',
    re.IGNORECASE | re.MULTILINE,
)
_QUALITY = re.compile(r"[AEFNSV]\d{0,2}", re.IGNORECASE)
_RECORDS = ("100", "200", "300", "400", "500", "900")
_MEANINGS = {"E": "import", "B": "export"}
_FIRST_DAY = date(1970, 1, 1).toordinal()


class _Stream(NamedTuple):
    nmi: str
    suffix: str
    meter: str
    unit: str
    minutes: int


@dataclass
class _Day:
    stream: _Stream
    line: int
    number: int
    """Since 1970."""
    values: list[str]
    updated: str
    is_estimated: bool = False

    def mark(self, quality: str, first: int, last: int) -> None:
        """Null data is written as zeros, and is a gap."""
        if quality[:1].upper() == "N":
            self.values[first - 1 : last] = [""] * (last - first + 1)
        self.is_estimated |= quality[:1].upper() in ("E", "F", "S")


def is_nem12(opening: str) -> bool:
    return _SIGN.search(opening[:5000].replace("\r", "\n")) is not None


def read_nem12(path: Path, data: bytes) -> Table:
    check_megabytes(path, data, MOST_MB, "NEM12 file")
    days: dict[tuple[str, str], list[_Day]] = {}
    others: dict[str, None] = {}
    for day in _days(path, as_utf8(path, data)[0].decode()):
        if parse_unit(day.stream.unit) or not day.stream.unit:
            days.setdefault(day.stream[:2], []).append(day)
        else:
            others[f"{day.stream.suffix} in {day.stream.unit}"] = None
    if not days:
        held = f"only {listed(others)}, and no energy in kWh" if others else "a header but no data"
        raise fault(path, None, f"this NEM12 file has {held}. Download it again, with usage data.")
    words = "NEM12" + f", without {listed(others)}" * bool(others)
    channels = [_channel(path, own) for own in days.values()]
    table = table_of(path, words, channels, "+10:00", "interval {}".format)
    remark = (
        f"{path.name} is read in UTC+10, but Western Power lies outside that market. "
        "If its clock is Perth's, give its source a shift of 2h."
    )
    return replace(table, remarks=(remark,) * (b"WPNTKS" in data[:100]))


def _records(path: Path, text: str) -> Iterator[tuple[int, list[str]]]:
    sign = _SIGN.search(text)
    separator = (sign[1] or sign[2]) if sign else ","
    first, record = 0, [""]
    for line, own in enumerate(io.StringIO(text.replace(" ", "")), 1):
        try:
            cells = next(csv.reader([own.rstrip()], delimiter=separator), [])
        except csv.Error:
            raise fault(path, line, "this is no NEM12 record. Correct it.") from None
        if any(cells) and cells[0] not in _RECORDS and _is_wrapped(record):
            record[-1:] = cells
        elif any(cells):
            yield from [(first, record)] if first else []
            first, record = line, cells
    yield first, record


def _is_wrapped(cells: list[str]) -> bool:
    """Whether a day's values go on in the next line."""
    is_open = cells[0] == "300" and not cells[-1] and len(cells) < 1500
    return is_open and not any(map(_QUALITY.fullmatch, cells))


def _days(path: Path, text: str) -> list[_Day]:
    stream: _Stream | None = None
    days: list[_Day] = []
    is_open = False
    for line, cells in _records(path, text):
        if cells[0] == "200":
            stream, is_open = _stream(path, line, cells), True
        elif cells[0] == "300":
            if not stream:
                raise fault(path, line, "this day has no 200 record above it. Add its channel's.")
            days.append(_day(path, line, cells, stream))
        elif cells[0] == "400":
            first, last, quality = [*cells, "", "", ""][1:4]
            count = len(days[-1].values) if days and days[-1].stream is stream else 0
            is_range = re.fullmatch("[0-9]{1,4} [0-9]{1,4}", f"{first} {last}")
            if not (is_range and 1 <= int(first) <= int(last) <= count):
                problem = f"the intervals {first} to {last} are not in the day above. Correct them."
                raise fault(path, line, problem)
            days[-1].mark(quality, int(first), int(last))
        elif cells[0] in ("100", "900"):  # Portals join whole files.
            is_open = False
        elif cells[0] != "500" and is_open:
            problem = f'"{cells[0][:20]}" starts no NEM12 record. Remove the line, or mend it.'
            raise fault(path, line, problem)
    return days


def _stream(path: Path, line: int, cells: list[str]) -> _Stream:
    _, nmi, _, register, suffix, _, meter, unit, minutes = [*cells, *[""] * 8][:9]
    if not re.fullmatch("0?[1-9][0-9]?", minutes) or 1440 % int(minutes):
        problem = f'"{minutes[:20]}" is no interval length. Give 5, 15 or 30 as the ninth field.'
        raise fault(path, line, problem)
    known = parse_unit(unit.upper())
    name = known.name if known else unit
    return _Stream(nmi, (suffix or register).upper(), meter, name, int(minutes))


def _day(path: Path, line: int, cells: list[str], stream: _Stream) -> _Day:
    try:
        number = date.fromisoformat("".join(cells[1:2])).toordinal() - _FIRST_DAY
    except ValueError:
        problem = f'"{"".join(cells[1:2])[:20]}" is no date. Write it like 20250115.'
        raise fault(path, line, problem) from None
    count = 1440 // stream.minutes
    values, (quality, _, _, updated) = cells[2 : 2 + count], [*cells[2 + count :], *[""] * 4][:4]
    if not _QUALITY.fullmatch(quality):
        ends = (n for n, cell in enumerate(cells[2:]) if _QUALITY.fullmatch(cell))
        found = next(ends, max(n for n, cell in enumerate(cells) if cell) - 1)
        if not found:
            values = [""] * count
        elif found != count:
            problem = f"this day has {found} values, but {count} intervals of {stream.minutes} min."
            raise fault(path, line, f"{problem} Correct it or its 200 record, or remove it.")
    day = _Day(stream, line, number, values, updated if updated.isdecimal() else "")
    day.mark(quality, 1, count)
    return day


def _channel(path: Path, sent: list[_Day]) -> Channel:
    by_number: dict[int, _Day] = {}
    revised = []
    for day in sent:
        if (other := by_number.get(day.number)) and other.values != day.values:
            is_older = bool(day.updated) and day.updated < other.updated
            old, day = (day, other) if is_older else (other, day)
            revised += [] if _join(old, day) else [day]
        by_number[day.number] = day
    days = [by_number[number] for number in sorted(by_number)]
    warnings = [
        f"{path.name}:{some[0].line}: this day {remark}. Days of that kind: {len(some):,}."
        for some, remark in (
            (revised, "was sent before with other values, and its latest version counts"),
            ([day for day in days if day.is_estimated], "has estimated or substituted values"),
        )
        if some
    ]
    counts = np.array([len(day.values) for day in days])
    numbers = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    lengths_s = np.repeat(DAY_S // counts, counts)
    stream = days[0].stream
    return Channel(
        {"nmi": stream.nmi, "channel": stream.suffix},
        _MEANINGS.get(stream.suffix[:1], ""),
        np.repeat([day.number * DAY_S for day in days], counts) + numbers * lengths_s,
        lengths_s,
        texts([value for day in days for value in day.values]),
        texts([day.stream.unit for day in days]).take(np.repeat(np.arange(len(days)), counts)),
        np.repeat([day.line for day in days], counts),
        numbers + 1,
        warnings,
    )


def _join(old: _Day, new: _Day) -> bool:
    """When a meter is exchanged, each sends its part of the day. Whether these are such parts."""
    if (old.stream.unit, old.stream.minutes) != (new.stream.unit, new.stream.minutes):
        return False
    nothing = "" if old.stream.meter == new.stream.meter else "0.,"
    pairs = list(zip(old.values, new.values, strict=True))
    if any(a != b and a.strip(nothing) and b.strip(nothing) for a, b in pairs):
        return False
    new.values = [b if b.strip(nothing) else a or b for a, b in pairs]
    return True

"""JSON with times and values, as portals' interfaces and pandas write it."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path
from statistics import median_low

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.tables.cells import texts
from flexcell.readers.tables.foreign import HEADER_ONLY
from flexcell.readers.tables.forms import is_clock, is_dated
from flexcell.readers.tables.json_lists import TimedList, text_of, timed_lists
from flexcell.readers.tables.json_text import MOST_VALUES, load_document
from flexcell.readers.tables.layout import Header
from flexcell.readers.tables.numerals import is_missing, is_number
from flexcell.readers.tables.quality import FLAG_NAME, Quality, quality_of, words_of
from flexcell.readers.tables.stacked import is_clash, pick
from flexcell.readers.tables.table import Table, check_size
from flexcell.units import parse_unit, units_in

_SIGN = re.compile(r'\{\s*["}]|\[\s*([\[\]{"]|-?[\d.]+\s*,)')
_AS_TITLE = re.compile(r"[^\n]*[\]}]\s*\n[\w#]")
_UNIT_KEY = re.compile(r"unit|uom|einheit", re.I)
_ZONE_KEY = re.compile(r"(time_?zone|\btz)(_?(id|name))?$", re.I)
_NO_SERIES = (
    "this JSON has no list of times and values. Give one such as "
    '[{"time": "2025-01-15 13:00", "kW": 1.2}, ...], or export CSV.'
)

Series = list[TimedList]
"""One series may come in many lists, such as one for each page or day."""


def is_json(opening: str) -> bool:
    """A CSV file may have a line of JSON as its title."""
    return bool(_SIGN.match(opening)) and not _AS_TITLE.match(opening)


def read_json(path: Path, data: bytes, wanted: int | None) -> Table:
    document = load_document(path, data)
    found = _all_series(filter(_has_values, timed_lists(path, document)))
    found = [parts for parts in found if _count(parts) > 1] or found
    if not found:
        is_empty = not document.value or re.search(rb"\[\s*\]", data[:10_000])
        raise fault(path, None, HEADER_ONLY if is_empty and len(data) < 10_000 else _NO_SERIES)
    number = pick(path, [_title(parts[0], found[:3]) for parts in found], wanted)
    parts = _with_ratings(found[number])
    names = list(dict.fromkeys(name for part in parts for name in part.columns))
    check_size(path, _count(parts), len(names), 5 * MOST_VALUES)
    columns = [texts(list(chain.from_iterable(_cells(p, name) for p in parts))) for name in names]
    lines = document.outline.lines(np.concatenate([part.positions for part in parts]))
    stated = [[key, text_of(value)] for own in parts[0].beside for key, value in own.items()]
    labels = [_label(parts[0], name) for name in names]
    header = Header(list(map(text_of, names)), (labels,), tuple(stated), int(lines[0]))
    words = "JSON" + f", table {number + 1} of {len(found)}" * (len(found) > 1)
    remarks = tuple(
        f'The list "{text_of(key)}" of {path.name} is not as long as its times, and is left out. '
        "Give it an entry for each time, and null for a gap."
        for key in dict.fromkeys(key for part in parts for key in part.left_out)
    )
    table = Table(path, words, header, columns, lines, remarks=remarks)
    return replace(table, entry=lambda row: f"entry {row + 1}")


def _with_ratings(parts: Series) -> Series:
    """A status beside one of several lists, such as a day's, becomes a column of theirs."""
    nearest = [part.beside[-1] if part.beside else {} for part in parts]
    keys = [
        key
        for key in dict.fromkeys(key for fields in nearest for key in fields if "." not in key)
        if (FLAG_NAME.search(words_of(key)) or quality_of(key) != Quality.UNKNOWN)
        and len({fields.get(key) for fields in nearest}) > 1
    ]
    return [
        replace(
            part,
            columns=part.columns
            | {k: [own.get(k)] * len(part.positions) for k in keys if k not in part.columns},
        )
        for part, own in zip(parts, nearest, strict=True)
    ]


def _count(parts: Series) -> int:
    return sum(len(part.positions) for part in parts)


def _has_values(part: TimedList) -> bool:
    """Where all are null, the list still counts, so that `table` means the same in each export."""
    others = (values for name, values in part.columns.items() if name not in part.times)
    cells = (text_of(value) for values in others for value in values[:100])
    is_dateless = all(_is_clocks(part, name) for name in part.times) and not _day(part)
    if not part.times or is_dateless:
        return False
    return len(part.columns) == len(part.times) or any(is_number(c) or is_missing(c) for c in cells)


def _is_clocks(part: TimedList, name: str) -> bool:
    return is_clock(text_of(part.columns[name][0]).strip())


def _day(part: TimedList) -> str | None:
    """The date that stands beside a list with times of day, if there is only one."""
    for fields in reversed(part.beside):
        cells = map(text_of, fields.values())
        if days := {cell for cell in cells if is_dated(cell) and ":" not in cell}:
            return days.pop() if len(days) == 1 else None
    return None


def _cells(part: TimedList, name: str) -> Iterable[str]:
    if name not in part.columns:
        return [""] * len(part.positions)
    cells = map(text_of, part.columns[name])
    if name in part.times and all(_is_clocks(part, time) for time in part.times):
        day = _day(part)
        return (f"{day} {cell}" for cell in cells)
    return cells


def _label(part: TimedList, name: str) -> str:
    """The zone of a column of times, or the unit of a column of values, as stated beside it."""
    if name in part.times:
        return next(iter(_nearest(part, _ZONE_KEY).values()), "")
    in_name = re.sub(r"(?<=[a-z]{2})(?=[kKM]?W[hH]?$|Kwh?$)", " ", name)  # as in "energyWh"
    if units_in(in_name):
        return in_name
    if any(_UNIT_KEY.search(key) and parse_unit(text_of(v[0])) for key, v in part.columns.items()):
        return ""
    stated = _nearest(part, _UNIT_KEY)
    # Of "hourly_units.load" and "loadUnit", what is left is the column that each is for.
    owners = {
        key: re.sub(r"(?i)^.*units\.|^.*\.|[ _]?unit.*|uom|einheit", "", key) for key in stated
    }
    own = [stated[key] for key, owner in owners.items() if owner == name]
    general = (stated[key] for key, owner in owners.items() if owner not in part.columns)
    return " or ".join(own or dict.fromkeys(filter(parse_unit, general)))


def _nearest(part: TimedList, pattern: re.Pattern[str]) -> dict[str, str]:
    """The texts with such keys in the nearest object that has any, but for the unit of time."""
    for fields in reversed(part.beside):
        found = {
            key: text_of(value)
            for key, value in fields.items()
            if isinstance(value, str) and pattern.search(key) and not re.search("(?i)time_?u", key)
        }
        if found:
            return found
    return {}


def _all_series(parts: Iterable[TimedList]) -> list[Series]:
    """Lists of one kind are one series, unless they cover the same time. Then words sort them."""
    kinds: dict[Hashable, Series] = {}
    for part in parts:
        stated = [*_nearest(part, _UNIT_KEY).values(), *_nearest(part, _ZONE_KEY).values()]
        kinds.setdefault((part.keys, *stated), []).append(part)
    found = []
    for kind in kinds.values():
        if not _overlap(kind):
            found.append(kind)
            continue
        named: dict[Hashable, Series] = {}
        for part in kind:
            named.setdefault(tuple(_words(part).items()), []).append(part)
        for own in named.values():
            found += [[part] for part in own] if _overlap(own) else [own]
    return sorted(found, key=lambda parts: parts[0].positions[0])


def _overlap(parts: Series) -> bool:
    """Logs share no stamps, but those that start with the year or count seconds can be sorted."""
    if len(parts) < 2:
        return False
    seen: set[str] = set()
    spans = []
    for part in parts:
        stamps = set(_cells(part, part.times[0]))
        if is_clash(len(stamps & seen), min(len(stamps), len(seen))):
            return True
        seen |= stamps
        if len(stamps) > 2 and min(stamps)[:4].isdigit():
            spans.append((min(stamps), median_low(stamps), max(stamps)))
    return any(later[1] < earlier[2] for earlier, later in pairwise(sorted(spans)))


def _words(part: TimedList) -> dict[str, str]:
    """What may name a list: the texts beside it, or else those of its first record."""
    first = {name: values[0] for name, values in part.columns.items()}
    for fields in (*reversed(part.beside), first):
        cells = {key: text_of(value) for key, value in fields.items() if isinstance(value, str)}
        if words := {k: c for k, c in cells.items() if not is_dated(c) and not _is_value(c)}:
            return words
    return {}


def _is_value(cell: str) -> bool:
    return is_missing(cell) or is_clock(cell) or (is_number(cell) and len(cell) < 7)


def _title(part: TimedList, some: list[Series]) -> str:
    others = [_words(parts[0]) for parts in some if parts[0].keys == part.keys]
    own = [word for key, word in _words(part).items() if any(o.get(key) != word for o in others)]
    title = ": ".join(filter(None, [".".join(part.keys), ", ".join(own[:2])]))
    return f'"{text_of(title[:100])}"' if title else f"a list of {len(part.positions):,}"

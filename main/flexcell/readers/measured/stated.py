"""The clock that a file states beside its stamps: in the header, or in a column of its own."""

import re
from functools import cache
from zoneinfo import available_timezones

import numpy as np

from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import mostly
from flexcell.readers.tables.forms import offset_in
from flexcell_sims.arrays import Floats

_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([-+])(\d\d?)(?::?(\d\d))?)?", re.I)
_ZONE_NAME = re.compile(r"\b[A-Z][a-z]+(?:/[\w-]+)+")
_PAIRS = {
    "CET ?/ ?CEST|MEZ ?/ ?MESZ": "Europe/Brussels",
    "EET ?/ ?EEST": "Europe/Helsinki",
    "WET ?/ ?WEST|GMT ?/ ?BST": "Europe/London",
}
_MENTION = re.compile(
    "|".join([*_PAIRS, _ZONE_NAME.pattern, r"\b[A-Z]{2,3}[TZC]\b( ?[-+]\d\d?(:\d\d)?\b)?"])
)
_TIME_OF_EXPORT = re.compile(r"\d:\d\d ?([AP]M )?[A-Z]{3,4}\b")

_zones = cache(available_timezones)


def spaced(name: str) -> str:
    """The words of "HourUTC" or "endTime" apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC)(?=[A-Z])", " ", name)


def stated_zone(table: Table, time_columns: list[int]) -> str | None:
    labels = " ".join(label for column in time_columns for label in table.labels(column))
    for pattern, name in _PAIRS.items():
        if re.search(pattern, labels):
            return name
    cells = {cell for column in table.near_columns for cell in table.sample(column)}
    names = _ZONE_NAME.findall(labels) + [cell for cell in cells if _ZONE_NAME.fullmatch(cell)]
    found = {name for name in names if name in _zones()}
    return found.pop() if len(found) == 1 else None


def mentioned_clocks(table: Table, time_columns: list[int]) -> list[tuple[str, str | float]]:
    """Those in the times' header or above it: as written, and as a zone or a lead on UTC."""
    texts = [label for column in time_columns for label in table.labels(column)]
    above = (cell for row in table.header.preamble for cell in row)
    texts += [_TIME_OF_EXPORT.sub("", cell) for cell in above]
    found: list[tuple[str, str | float]] = []
    for text in (match[0] for match in _MENTION.finditer(" | ".join(texts))):
        pair = next((name for pattern, name in _PAIRS.items() if re.match(pattern, text)), None)
        if pair or ("/" in text and text in _zones()):
            found.append((text, pair or text))
        elif (offset_s := offset_in(text)) is not None and text not in ("WEST", "WET"):
            found.append((text, offset_s))
    return found


def offset_in_header_s(table: Table, time_columns: tuple[int, ...]) -> float | None:
    labels = " ".join(label for column in time_columns for label in table.labels(column))
    if not (utc := _UTC.search(spaced(labels))) or re.search("GMT ?/ ?BST", labels):
        return None
    return (-1 if utc[1] == "-" else 1) * (3600.0 * int(utc[2] or 0) + 60 * int(utc[3] or 0))


def offsets_beside_s(table: Table, clock_column: int) -> Floats | None:
    """Each row's lead on UTC, if a column gives it."""
    samples = {column: table.sample(column) for column in table.near_columns}
    columns = [n for n in samples if mostly(lambda cell: offset_in(cell) is not None, samples[n])]
    if not columns:
        return None
    column = next((column for column in columns if column > clock_column), columns[-1])
    encoded = table.cells(column).dictionary_encode()
    offsets_s = np.array(list(map(offset_in, encoded.dictionary.to_pylist())), np.float64)
    by_row: Floats = offsets_s[encoded.indices.to_numpy()]
    return by_row

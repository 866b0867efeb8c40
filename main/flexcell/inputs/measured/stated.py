"""The clock that a file states beside its stamps: in the header, or in a column of its own."""

import re
from functools import cache
from zoneinfo import available_timezones

import numpy as np

from flexcell.inputs.tables import Table
from flexcell.inputs.tables.forms import offset_in
from flexcell_sims.arrays import Floats

_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([-+])(\d\d?)(?::?(\d\d))?)?", re.I)
_ZONE_NAME = re.compile(r"\b[A-Z][a-z]+(?:/[\w-]+)+")

_zones = cache(available_timezones)


def spaced(name: str) -> str:
    """The words of "HourUTC" or "endTime" apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC)(?=[A-Z])", " ", name)


def stated_zone(table: Table, time_columns: list[int]) -> str | None:
    labels = " ".join(label for column in time_columns for label in table.labels(column))
    if re.search(r"CET ?/ ?CEST|MEZ ?/ ?MESZ", labels):
        return "Europe/Brussels"
    cells = {cell for column in _near(table) for cell in table.sample(column)}
    names = _ZONE_NAME.findall(labels) + [cell for cell in cells if _ZONE_NAME.fullmatch(cell)]
    found = {name for name in names if name in _zones()}
    return found.pop() if len(found) == 1 else None


def offset_in_header_s(table: Table, time_columns: tuple[int, ...]) -> float | None:
    labels = " ".join(label for column in time_columns for label in table.labels(column))
    if not (utc := _UTC.search(spaced(labels))):
        return None
    return (-1 if utc[1] == "-" else 1) * (3600.0 * int(utc[2] or 0) + 60 * int(utc[3] or 0))


def offsets_beside_s(table: Table, clock_column: int) -> Floats | None:
    """Each row's lead on UTC, if a column gives it."""
    columns = [column for column in _near(table) if _holds_offsets(table.sample(column))]
    if not columns:
        return None
    column = next((column for column in columns if column > clock_column), columns[-1])
    encoded = table.cells(column).dictionary_encode()
    offsets_s = np.array(list(map(offset_in, encoded.dictionary.to_pylist())), np.float64)
    by_row: Floats = offsets_s[encoded.indices.to_numpy()]
    return by_row


def _near(table: Table) -> range:
    """A wide file's many columns of values need no look."""
    return range(min(table.width, 30))


def _holds_offsets(cells: list[str]) -> bool:
    return 2 * sum(offset_in(cell) is not None for cell in cells) > len(cells)

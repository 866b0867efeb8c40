"""A table's ISO time stamps as UTC seconds."""

import re

import numpy as np
import pandas as pd

from flexcell.inputs.table import Table
from flexcell_sims.arrays import Floats

_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)? ?(?P<offset>Z|[-+]\d\d(?::?\d\d)?)?)?"
)


def is_stamp(cell: str) -> bool:
    return _ISO.fullmatch(cell.strip()) is not None


def not_a_stamp(cell: str) -> str:
    return f'"{cell}" is not an ISO time stamp. Write it like 2025-01-15T13:00+01:00.'


def read_stamps(table: Table, column: int, timezone: str) -> Floats:
    """Rising times, one per row. Stamps without an offset are local time in `timezone`."""
    cells = table.cells(column)
    has_offset = False
    for row, cell in enumerate(cells):
        if not (match := _ISO.fullmatch(cell)):
            raise table.fault(row, not_a_stamp(cell))
        if row and has_offset != bool(match["offset"]):
            raise table.fault(row, "only some stamps have an offset. Give one to all or to none.")
        has_offset = bool(match["offset"])
    times = pd.to_datetime(cells, format="ISO8601", utc=has_offset, errors="coerce")
    if times.hasnans:
        row = int(times.isna().argmax())
        raise table.fault(row, f'there is no time "{cells[row]}". Correct it.')
    if not has_offset:
        times = _localize(table, cells, times, timezone)
    stamps_s = times.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.float64)
    if (backwards := np.flatnonzero(np.diff(stamps_s) <= 0)).size:
        row = int(backwards[0]) + 1
        raise table.fault(
            row,
            f'"{cells[row]}" is not later than "{cells[row - 1]}" above it. Sort the rows, '
            "remove repeats, and set timezone if the stamps are local time.",
        )
    return stamps_s


def _localize(
    table: Table, cells: list[str], times: pd.DatetimeIndex, timezone: str
) -> pd.DatetimeIndex:
    """In the hour that clocks show twice, a stamp is the earlier one until the clock falls back."""
    earlier, later = (
        times.tz_localize(timezone, ambiguous=np.full(len(times), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    if earlier.hasnans:
        row = int(earlier.isna().argmax())
        raise table.fault(
            row,
            f'the clocks in {timezone} skip "{cells[row]}". '
            "Set timezone to the file's own zone, such as UTC.",
        )
    fell_back = np.zeros(len(times), dtype=bool)
    for row in np.flatnonzero(earlier != later).tolist():
        fell_back[row] = row > 0 and (fell_back[row - 1] or times[row] <= times[row - 1])
    return earlier.where(~fell_back, later).tz_convert("UTC")

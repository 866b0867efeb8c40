"""Values that their file marks as invalid are gaps."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from flexcell.readers.measured.columns import value_columns
from flexcell.readers.measured.flags import Flag, flags_in, flags_of
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import Texts, filled
from flexcell.readers.tables.numbers import Numbers, read_numbers
from flexcell.readers.tables.quality import Quality, words_of
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats

_NINES = (10.0 ** np.arange(3, 10)[:, None] - [1, 0.1, 0.01, 0.001]).ravel()
_PLACEHOLDERS = [*-_NINES, *_NINES[_NINES > 1000], -(2**15), 2**16 - 1, -(2**31), 2**32 - 1]
"""Runs of nines, and the ends of a register's range."""
_ONLY_QUALITY = {"quality", "qualitat", "qc", "qa", "qf", "flag", "code", "data"}
_FAR = 20
"""A placeholder is so many times larger than any value, unless it alone is negative."""


def ratings_of(table: Table, column: int) -> list[Flag]:
    if not flags_in(table):
        return []
    values = sorted({*value_columns(table, None), column})
    return table.remember(("ratings", *values), lambda: flags_of(table, values))[column]


def valid_cells(table: Table, column: int, notes: Notes) -> Texts:
    """Empty where a flag marks them."""
    cells = table.cells(column)
    for flag in ratings_of(table, column):
        title = table.title(flag.column)
        if (estimated := flag.rows_with(Quality.ESTIMATED)).size:
            notes.facts["Estimates"] = f"{len(estimated):,} rows by {title}, which are used"
        rows = flag.rows_with(Quality.FAULT, Quality.INVALID)
        if (rows := rows[filled(cells.take(rows))]).size:
            is_marked = np.zeros(len(table), np.bool_)
            is_marked[rows] = True
            cells, said = pc.if_else(is_marked, "", cells), table.quoted(flag.column, rows[0])
            if not filled(cells).any():
                problem = f"{title} marks every value as invalid, here with {said}."
                remedy = "Export a period that has valid ones, or remove that column."
                raise table.fault(int(rows[0]), f"{problem} {remedy}")
            notes.warn(
                f"{table.place(rows[0])}: {title} is {said}, so this row's value is a gap. "
                f"Rows that are marked as invalid: {len(rows):,}."
            )
    return cells


def valid_numbers(table: Table, column: int, decimal: str | None, notes: Notes) -> Numbers:
    own = table
    if any(max(flag.qualities) >= Quality.ESTIMATED for flag in ratings_of(table, column)):
        cells, columns = valid_cells(table, column, notes), list(table.columns)
        if table.rows is not None:
            columns = [whole.take(table.rows) for whole in columns]
        columns[column : column + 1] = [cells]
        own = replace(table, columns=columns, rows=None, entry=None)
    values, decimal = read_numbers(own, column, decimal)
    return Numbers(without_placeholders(values, table, notes), decimal)


def without_placeholders(values: Floats, table: Table, notes: Notes) -> Floats:
    """Such as -999. `values` has one or several for each row, column by column."""
    for mark in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if not np.isclose(mark, _PLACEHOLDERS, rtol=1e-12).any():
            continue
        is_mark = values == mark
        others = values[~is_mark & ~np.isnan(values)]
        if others.size and (mark < 0 <= others.min() or abs(mark) > _FAR * np.abs(others).max()):
            values = np.where(is_mark, np.nan, values)
            notes.warn(
                f"{table.place(int(is_mark.argmax()) % len(table))}: {mark:.12g} stands for a "
                f"missing value, and is a gap. Values of that kind: {is_mark.sum():,}."
            )
    return values


def warn_of_unknown_codes(points: Points, column: int, notes: Notes) -> None:
    """Such a code may mark values if it stands only beside zeros, or is rare and rates quality.

    One that is there night after night rather tells what a device does.
    """
    table = points.table
    for flag in ratings_of(table, column):
        if Quality.UNKNOWN not in flag.qualities or len(flag.codes) < 2:
            continue
        codes, days = flag.of_row[points.rows], points.wall_s // DAY_S
        zeros, others = (
            np.bincount(codes[has_it], minlength=len(flag.codes))
            for has_it in (points.values == 0, np.abs(points.values) > 0)
        )
        words = {*words_of(table.names[flag.column]).split()}
        is_quality = words - {*words_of(table.names[column]).split()} <= _ONLY_QUALITY
        for code, text in enumerate(flag.codes):
            count, is_zero = zeros[code] + others[code], others.any() and not others[code]
            is_rare = is_quality and text.isdecimal() and 4 * count < len(points)
            if flag.qualities[code] != Quality.UNKNOWN or not (count and (is_zero or is_rare)):
                continue
            own = np.flatnonzero(codes == code)
            is_daily = len(np.unique(days[own])) > max(0.8 * len(np.unique(days)), 1)
            if not (is_daily and 5 * len(own) > len(points)):
                title, key = table.title(flag.column), table.key(flag.column)
                zero = "are all 0, and " * bool(is_zero)
                notes.warn(
                    f'{points.place(own[0])}: {title} is "{text}", which flexcell does not know. '
                    f"The values of such rows ({count:,}) {zero}are used. If it marks them as "
                    f'invalid, add "{key}!={text}" to where.'
                )

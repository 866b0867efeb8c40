"""Tell the rows of data from the footers, titles and empty rows among them."""

from dataclasses import replace

import numpy as np

from flexcell.readers.measured.invalid import valid_numbers, warn_of_unknown_codes
from flexcell.readers.measured.left_out import left_out_rows
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.subtotals import untimed_subtotals
from flexcell.readers.measured.times import Times, not_a_time
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import filled, matching, shape_of
from flexcell.readers.tables.forms import forms_of
from flexcell.readers.tables.layout import looks_like_a_time
from flexcell_sims.arrays import Bools


def data_rows(table: Table, timed: Bools, time_columns: tuple[int, ...], column: int) -> Table:
    """The rows with a time. A value without one is a fault, unless it is a total."""
    others = np.flatnonzero(~timed)
    others = others[matching(table.cells(column, others), r"^\W?\d")]
    last = len(timed) - 1 - int(timed[::-1].argmax())
    times = [table.cells(n, others).to_pylist() for n in time_columns]
    suspects = [
        row
        for row, *cells in zip(others.tolist(), *times, strict=True)
        if not (cells == [table.names[n] for n in time_columns] and any(cells))
        and (row < last or any(map(looks_like_a_time, cells)))
    ]
    if suspects:
        rows, culprit = np.array(suspects), _culprit(table, time_columns, suspects[0])
        for row in rows[~untimed_subtotals(table, timed, rows, culprit, column)][:1].tolist():
            raise table.fault(row, not_a_time(table, _culprit(table, time_columns, row), row))
    return table.remember(("timed", time_columns), lambda: table.only(timed))


def _culprit(table: Table, time_columns: tuple[int, ...], row: int) -> int:
    def is_sound(column: int) -> bool:
        return bool(forms_of(shape_of(table.cells(column, np.array([row]))[0].as_py())))

    return next((column for column in time_columns if not is_sound(column)), time_columns[0])


def column_points(
    table: Table, times: Times, column: int, decimal: str | None, notes: Notes
) -> Points:
    """One value for each row."""
    timed = ~np.isnan(times.wall_s)
    data = data_rows(table, timed, times.columns, column)
    notes.warnings += left_out_rows(table, timed, times.columns, column)
    _check_widths(data, column, notes)
    values, decimal = valid_numbers(data, column, decimal, notes)
    notes.facts["Time"] = " and ".join(map(table.title, times.columns))
    notes.facts["Values"] = table.title(column) + (f", with a decimal {decimal}" if decimal else "")
    rows = np.arange(len(table))
    points = Points(table, rows, times.wall_s, times.wall_s, times.offset_s, times.length_s)
    points = points if timed.all() else points.take(timed)
    points = replace(points, stamp=times.stamp, is_counted=times.is_counted)
    points = replace(points, table=data, rows=rows[: len(data)], values=values)
    warn_of_unknown_codes(points, column, notes)
    return points


def refuse_extra_cells(table: Table, width: int, remedy: str) -> None:
    """A separator too many, such as a decimal comma, would cut a number short."""
    for extra in range(width, table.width):
        for row in np.flatnonzero(filled(table.cells(extra)))[:1].tolist():
            problem = f"this row has more cells than the {width} of line {table.header.line}."
            raise table.fault(row, f"{problem} {remedy}")


def _check_widths(table: Table, column: int, notes: Notes) -> None:
    """A separator too many or too few moves values into the wrong column."""
    if not table.separator:
        return
    width = len(table.header.names) or max(n for n in range(table.width) if table.sample(n)) + 1
    remedy = "Remove the extra ones, or put quotes around numbers with a comma."
    refuse_extra_cells(table, width, remedy)
    assert table.short_lines is not None
    short = np.flatnonzero(np.isin(table.lines, table.short_lines))
    if (short := short[filled(table.cells(column, short))]).size:
        notes.warnings.append(
            f"{table.path.name} has rows with fewer cells than the others, first on line "
            f"{table.lines[short[0]]}. Their last cells count as empty."
        )

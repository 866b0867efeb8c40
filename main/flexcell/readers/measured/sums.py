"""The sum of several columns, such as a meter's tariff registers or its phases."""

from dataclasses import replace
from functools import reduce

import numpy as np

from flexcell.readers.measured.counters import counter_series
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.series import Series
from flexcell_sims.arrays import Bools, Floats

_MOST_OVERLAP = 0.25
"""Of a register's intervals, so many may be shared with another as the tariff changes in them."""


def summed(parts: Floats) -> tuple[Floats, Bools]:
    """The sum, and which of the cells leave a gap in it. `parts` has a row for each column.

    A register may be empty while another counts. Any other empty cell leaves the sum unknown.
    """
    empty, counts = np.isnan(parts), np.abs(parts) > 0
    lacking = empty & ~empty.all(axis=0)
    n_counting = counts.sum(axis=0)
    for own in range(len(parts)):
        others_count = n_counting > counts[own]
        if np.sum(counts[own] & others_count) <= _MOST_OVERLAP * counts[own].sum():
            rests_empty = 2 * np.sum(empty[own] & others_count) >= others_count.sum()
            lacking[own] &= False if rests_empty else ~others_count
    unknown = empty.all(axis=0) | lacking.any(axis=0)
    return np.where(unknown, np.nan, np.nansum(parts, axis=0)), lacking


def total_among(parts: Floats) -> int | None:
    """The column that is the sum of at least two others, if there is one."""
    parts = np.nan_to_num(parts[:, :: 1 + parts.shape[1] // 10_000])
    largest = int(np.abs(parts).sum(axis=1).argmax())
    off = np.abs(parts.sum(axis=0) - 2 * parts[largest]).sum()
    has_parts = np.count_nonzero(parts.any(axis=1)) > 2 and np.ptp(parts[largest]) > 0
    return largest if has_parts and off <= 0.005 * np.abs(parts[largest]).sum() else None


def summed_counters(
    points: Points, parts: Floats, titles: list[str], notes: Notes
) -> tuple[Series, dict[str, int]]:
    """Each counter may start anew or step back by itself, so their powers are summed."""
    parts = parts[:, points.rows]
    has_reading = ~np.isnan(parts)
    is_read, used = np.asarray(has_reading.any(axis=0)), np.flatnonzero(has_reading.any(axis=1))
    take_turns = has_reading[used].all(axis=0).sum() < _MOST_OVERLAP * is_read.sum()
    for column in np.flatnonzero(~has_reading.any(axis=1)):
        notes.warnings.append(
            f"The counter {titles[column]} of {points.table.path.name} has no readings, and adds "
            "nothing. Remove it from column if it is not in use."
        )
    found, n_falls = [], 0
    for column in used:
        own, readings = Notes(), parts[column]
        first = int(has_reading[column].argmax())
        if take_turns:  # A counter that is not written stands still.
            last = np.maximum.accumulate(
                np.where(has_reading[column], np.arange(len(points)), first)
            )
            readings = np.where(is_read, readings[last], np.nan)
        series, counts = counter_series(replace(points, values=readings), own)
        if take_turns and is_read[:first].any():  # How far it rose to its first reading is unknown.
            series.values[series.lines == points.table.lines[points.rows[first]]] = np.nan
        notes.warnings += [f"{warning} This is in {titles[column]}." for warning in own.warnings]
        found.append(series)
        n_falls += counts["n_backward_steps"]
    edges_s = reduce(np.union1d, (series.edges_s for series in found))
    values = np.sum([series.on(edges_s).values for series in found], axis=0)
    steps_s = {series.step_s for series in found}
    step_s = None if None in steps_s else min(filter(None, steps_s))
    total = replace(found[0].on(edges_s), values=values, step_s=step_s)
    return total, {"n_readings": int(is_read.sum()), "n_backward_steps": n_falls}

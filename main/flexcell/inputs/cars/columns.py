"""The times and the energy in a table of sessions."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.measured.numeric_times import with_plain_times
from flexcell.readers.measured.points import Notes
from flexcell.readers.measured.times import joined_times, not_a_time
from flexcell.readers.measured.unit import find_unit
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import Shapes
from flexcell.readers.tables.layout import Header
from flexcell.readers.tables.numbers import read_numbers
from flexcell.readers.tables.numerals import decimal_marks, unit_in
from flexcell.readers.tables.stamps import Stamps, read_stamps
from flexcell.scenario.cars import SessionsFile
from flexcell.times import DAY_S
from flexcell_sims.arrays import Bools, Floats

_HOLDS = {"plug_in": "start", "plug_out": "end", "energy": "energy"}


class Moments(NamedTuple):
    """Each array has a value for each row. Times are in UTC, and NaN in a row without."""

    first_s: Floats
    second_s: Floats
    """These two differ in the hour that the clocks repeat."""
    is_skipped: Bools
    """Whether it lies in the hour that they skip."""
    date_order: str | None


def find_columns(table: Table, source: SessionsFile, key: str) -> list[int]:
    """Those that one of the keys plug_in, plug_out and energy names."""
    wanted = getattr(source, key)
    try:
        return [table.find(key, name) for name in (wanted if type(wanted) is tuple else [wanted])]
    except KeyProblemError:
        if wanted != SessionsFile.model_fields[key].default:
            raise
    alike = [n for n, name in enumerate(table.names) if _letters(name) == _letters(wanted)]
    if len(alike) == 1:
        return alike
    choices = listed(map(table.title, range(table.width)))
    problem = f'finds no column "{wanted}" in {table.path.name}.'
    remedy = f"Add {key} with the column of a session's {_HOLDS[key]}, one of {choices}."
    raise KeyProblemError((), f"{problem} {remedy}")


def _letters(name: str) -> str:
    """The same for energy_kwh and "Energy (kWh)"."""
    return "".join(filter(str.isalnum, name)).casefold()


def read_moments(
    table: Table, columns: list[int], order: str | None, zone: Zone, warn: Callable[[str], None]
) -> Moments:
    """From one column, or from a date's and a time's."""
    names = ["time" if n in columns else name for n, name in enumerate(table.names)]
    plain, _ = with_plain_times(replace(table, header=Header(names)), columns[0] + 1)
    table = replace(table, columns=plain.columns)
    parts = [(column, _stamps(table, column, order)) for column in columns]
    (_, date), (_, clock) = parts[0], parts[-1]
    if date.days is None or clock.clock_s is None:
        column, part = (columns[0], "date") if date.days is None else (columns[-1], "time of day")
        problem = f"{table.quoted(column, 0)} in the column {table.title(column)} has no {part}."
        raise table.fault(0, f"{problem} Name both columns, as in plug_in: [date, time].")
    if date.order and date.order.warning:
        warn(date.order.warning)
    times = joined_times(table, parts[0], parts[-1])
    wall_s = np.rint(times.wall_s)
    stated_s = wall_s - (np.nan if times.offset_s is None else times.offset_s)
    is_local = np.isnan(stated_s) & ~np.isnan(wall_s)
    first_s = np.where(is_local, zone.to_utc(wall_s), stated_s)
    later_s = wall_s - zone.offset_s(first_s + DAY_S)
    is_repeated = is_local & (later_s + zone.offset_s(later_s) == wall_s)
    is_skipped = is_local & (first_s + zone.offset_s(first_s) != wall_s)
    second_s = np.where(is_repeated, later_s, first_s)
    return Moments(first_s, second_s, is_skipped, date.order.name if date.order else order)


def _stamps(table: Table, column: int, order: str | None) -> Stamps:
    if len(found := read_stamps(table, column, order)) != 1:
        raise table.fault(0, not_a_time(table, column, 0))
    return found[0]


def read_energy_kwh(
    table: Table, column: int, source: SessionsFile, warn: Callable[[str], None]
) -> Floats:
    """NaN where a row has no number."""
    shapes, notes, title = Shapes(table.cells(column)), Notes({}), table.title(column)
    is_numeral = np.array([bool(decimal_marks(shape) or unit_in(shape)) for shape in shapes])
    has_one = is_numeral[shapes.of_row]
    values = np.full(len(table), np.nan)
    if has_one.any():
        values[has_one] = read_numbers(table.only(has_one), column, source.decimal).values
    try:
        unit, factor = find_unit(table, column, source.unit, notes)
    except KeyProblemError:
        if source.unit:
            raise
        problem = f"cannot tell the unit of the column {title} in {table.path.name}."
        raise KeyProblemError((), f"{problem} Add unit: Wh, kWh or MWh.") from None
    if unit.kind != "energy":
        problem = f"is the column {title}, which is in {unit.name}. Name one with energy."
        raise KeyProblemError(("energy",), problem)
    for warning in notes.warnings:
        warn(warning)
    return np.asarray(values * factor)

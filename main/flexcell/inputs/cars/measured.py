"""From a table of charging sessions to sound ones, with each fault named by its row."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from flexcell.inputs.cars.columns import Moments, find_columns, read_energy_kwh, read_moments
from flexcell.inputs.cars.sessions import Sessions, in_order, merged, overlapping
from flexcell.inputs.cars.users import find_users, left_out_warnings
from flexcell.readers.measured.columns import select_rows
from flexcell.readers.measured.flags import flags_in
from flexcell.readers.measured.invalid import ratings_of
from flexcell.readers.measured.left_out import left_out_rows
from flexcell.readers.measured.rows import refuse_extra_cells
from flexcell.readers.measured.stated import stated_zone
from flexcell.readers.measured.times import not_a_time
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import distinct, matching
from flexcell.readers.tables.layout import TOTAL
from flexcell.readers.tables.quality import Quality
from flexcell.scenario.cars import SessionsFile
from flexcell.times import DAY_S
from flexcell_sims.arrays import Bools, Ints

_LIKE_A_TIME = r"^\D{0,12}(\d\D*){4,}$"
_LONGEST_STAY_DAYS = 60


class Measured(NamedTuple):
    sessions: Sessions
    users: list[str]
    """What the column `by` calls each car. Without it there is one car, and this is empty."""
    zone: Zone


def read_sessions(
    table: Table, source: SessionsFile, homes: Bools, timezone: str, warn: Callable[[str], None]
) -> Measured:
    """`homes` says which have a car. `timezone` applies if no source or file states one."""
    ins, outs, (energy,) = (
        find_columns(table, source, key) for key in ("plug_in", "plug_out", "energy")
    )
    table = _data_rows(select_rows(table, source.where), [*ins, *outs], energy, warn)
    cars, users = np.zeros(len(table), np.int64), list[str]()
    if source.by is not None:
        cars, users = find_users(table, table.find("by", source.by), len(homes), warn)
        for warning in left_out_warnings(table, cars, users, np.flatnonzero(homes)):
            warn(warning)
        is_taken = cars < len(homes)
        table, cars, users = table.only(is_taken), cars[is_taken], users[: len(homes)]
    if (width := len(table.header.names)) and table.separator:
        refuse_extra_cells(table, width, "Put quotes around numbers with a comma.")
    zone = Zone.named(source.timezone or stated_zone(table, [*ins, *outs]) or timezone)
    start = read_moments(table, ins, source.date_order, zone, warn)
    end = read_moments(table, outs, start.date_order, zone, warn)
    if (skipped := np.flatnonzero(start.is_skipped | end.is_skipped)).size:
        warn(
            f"{table.place(int(skipped[0]))} has a time that the clocks in {zone.name} skip, which "
            "is read by the clock before the change. If the file keeps another, set timezone."
        )
    plug_out_s = np.where(end.first_s < start.first_s, end.second_s, end.first_s)
    found = Sessions(cars, start.first_s, plug_out_s, read_energy_kwh(table, energy, source, warn))
    rows = np.flatnonzero(_sound(table, found, (ins, outs, energy), source, warn))
    days = (found.plug_out_s - found.plug_in_s) / DAY_S
    for row in rows[days[rows] > _LONGEST_STAY_DAYS][:1].tolist():
        warn(f"{table.place(row)} has a session of {days[row]:,.0f} days. Check its dates.")
    found = _after_the_change(found, rows, start, end)
    rows = rows[in_order(found.take(rows))]
    return Measured(_apart(table, found.take(rows), rows, source, warn), users, zone)


def _data_rows(table: Table, times: list[int], energy: int, warn: Callable[[str], None]) -> Table:
    """Without empty rows, totals, footers, repeated headers, and rows marked as invalid."""

    def has(pattern: str, columns: Iterable[int]) -> Bools:
        return np.asarray(np.any([matching(table.cells(n), pattern) for n in columns], axis=0))

    timed = has(_LIKE_A_TIME, times) & ~has(TOTAL, times)
    if not timed.any():
        raise table.fault(0, not_a_time(table, times[0], 0))
    is_inside = np.arange(len(table)) < np.flatnonzero(timed)[-1]
    is_stray = is_inside & has(r"^\W?\d", [energy]) & ~has(TOTAL, range(table.width))
    for warning in left_out_rows(table, timed, times, energy):
        warn(warning)
    table = table.only(timed | is_stray)
    is_valid = np.ones(len(table), np.bool_)
    for flag in ratings_of(table, energy):
        is_valid[rows := flag.rows_with(Quality.INVALID)] = False
        if 0 < len(rows) < len(table):
            warn(
                f"{_some_of(len(rows), len(table), table)} marked as invalid and left out. On line "
                f"{table.lines[rows[0]]}, {table.title(flag.column)} is "
                f"{table.quoted(flag.column, rows[0])}."
            )
    if not is_valid.any():
        raise table.fault(0, "every session is marked as invalid. Export some that are valid.")
    return table.only(is_valid)


def _sound(
    table: Table,
    found: Sessions,
    columns: tuple[list[int], list[int], int],
    source: SessionsFile,
    warn: Callable[[str], None],
) -> Bools:
    """Which rows are sessions. One without time and energy is none, and no fault either."""
    ins, outs, energy = columns
    length_s = found.plug_out_s - found.plug_in_s
    faults = {
        "this row names no car": found.cars < 0,
        "the plug-in {start} is not a time": np.isnan(found.plug_in_s),
        "the plug-out {end} is not a time": np.isnan(found.plug_out_s),
        "the energy {energy} is not a number": np.isnan(found.energy_kwh),
        "the energy {energy} is negative": found.energy_kwh < 0,
        "the plug-out {end} is before the plug-in {start}": length_s < 0,
        "the plug-out {end} is also the plug-in, which leaves no time for the energy {energy}": (
            (length_s == 0) & (found.energy_kwh > 0)
        ),
    }
    is_faulty = np.any(list(faults.values()), axis=0)
    if count := int(is_faulty.sum()):
        row = int(is_faulty.argmax())
        start, end = (" ".join(table.quoted(n, row) for n in own) for own in (ins, outs))
        fault = next(text for text, has_it in faults.items() if has_it[row])
        fault = fault.format(start=start, end=end, energy=table.quoted(energy, row))
        if source.faulty_rows == "refuse":
            them = f"all {count:,} faulty rows" if count > 1 else "it"
            raise table.fault(
                row, f"{fault}. Correct it, or leave {them} out with faulty_rows: skip."
            )
        subject = _some_of(count, len(table), table)
        warn(f"{subject} faulty and left out. On line {table.lines[row]}, {fault}.")
    return np.asarray(~is_faulty & (length_s > 0))


def _after_the_change(found: Sessions, rows: Ints, start: Moments, end: Moments) -> Sessions:
    """A plug-in in the repeated hour is in its second round, if the first would overlap."""
    plug_in_s, plug_out_s = found.plug_in_s.copy(), found.plug_out_s.copy()
    for row in rows[(start.second_s > start.first_s)[rows]].tolist():
        own = rows[found.cars[rows] == found.cars[row]]
        is_busy = (found.plug_in_s[own] < plug_in_s[row]) & (found.plug_out_s[own] > plug_in_s[row])
        if is_busy.any() and end.second_s[row] > start.second_s[row]:
            plug_in_s[row], plug_out_s[row] = start.second_s[row], end.second_s[row]
    return found._replace(plug_in_s=plug_in_s, plug_out_s=plug_out_s)


def _apart(
    table: Table, found: Sessions, rows: Ints, source: SessionsFile, warn: Callable[[str], None]
) -> Sessions:
    """Without overlaps. `rows` has the table's row of each session."""
    if not (late := np.flatnonzero(overlapping(found))).size:
        return found
    row, earlier = int(rows[late[0]]), int(rows[late[0] - 1])
    if source.overlaps == "refuse":
        more = f", and {len(late) - 1:,} more overlap" * (len(late) > 1)
        problem = f"this session overlaps the one on line {table.lines[earlier]}{more}."
        raise table.fault(row, f"{problem} {_remedy(table, source, row, earlier)}")
    is_copy = np.append(False, ~np.diff(np.array(found)).any(axis=0))
    copies = f" Rows that repeat another ({is_copy.sum():,}) count once." * bool(is_copy.any())
    subject = _some_of(len(late), len(rows), table)
    warn(f"{subject} merged with an earlier one, first on line {table.lines[row]}.{copies}")
    return merged(found.take(~is_copy))


def _some_of(count: int, total: int, table: Table) -> str:
    return (
        f"{count:,} of the {total:,} sessions in {table.path.name} {'are' if count > 1 else 'is'}"
    )


def _remedy(table: Table, source: SessionsFile, row: int, other: int) -> str:
    """For two rows that overlap. They may differ in a column that names the car."""
    taken = {
        n for key in ("plug_in", "plug_out", "energy") for n in find_columns(table, source, key)
    }
    for column in range(table.width) if source.by is None else ():
        own, others = table.cells(column, np.array([row, other])).to_pylist()
        repeats = len(distinct(table.cells(column), len(table))) < len(table)
        is_name = not (re.fullmatch(r"-?\d*[.,]\d+", own) or column in flags_in(table))
        if column not in taken and own and own != others and repeats and is_name:
            key = table.key(column)
            return (
                f'If they are of two cars, pick one with where: "{key}={own}", or give each home '
                f"its own with by: {key}. If not, add overlaps: merge."
            )
    return "Correct the times, or add overlaps: merge."

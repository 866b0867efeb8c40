"""Which columns tell the time of a value, and how they combine."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.advice import Advice, AdvisedError, Remedy
from flexcell.readers.measured.periods import period_column, period_starts_s
from flexcell.readers.measured.stated import offset_in_header_s, offsets_beside_s, spaced
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import mostly
from flexcell.readers.tables.dates import Order
from flexcell.readers.tables.forms import is_clock, is_dated, is_digit_time
from flexcell.readers.tables.numerals import is_number
from flexcell.readers.tables.stamps import Stamps, read_stamps
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats

_ENDS = {
    "start": r"start\w*|begin\w*|\w+(start|beginn)|from|von|ab|van|d[ée]but|desde|inizio|dal|fra",
    "end": r"end(e|ing|date|datum|time|zeit\w*)?|\w{4,}ende|eind\w*"
    r"|to|until|till|bis|tot|fine?|hasta",
}
_TIME_WORD = re.compile(r"time|stamp|epoch|unix|date|zeit", re.I)


@dataclass(frozen=True)
class Times:
    """One for each row of a table. `wall_s` is NaN in a row without."""

    columns: tuple[int, ...]
    wall_s: Floats
    offset_s: Floats | None
    stamp: str | None
    """`start` or `end`, if the header says."""
    order: Order | None
    length_s: Floats | None = None
    header_s: float | None = None
    """A header's "GMT+1" often names a zone that has summer time too."""
    is_counted: bool = False


def time_columns(table: Table, named: str | int | None) -> list[int]:
    """Runs of digits count as times only where nothing else does, or their name says so."""

    def holding(test: Callable[[str], bool]) -> list[int]:
        return [n for n in range(table.width) if mostly(test, table.sample(n)[:30])]

    def find() -> list[int]:
        dated, clocks = holding(is_dated), holding(is_clock)
        digits = [n for n in holding(is_digit_time) if n == 0 or len(set(table.sample(n))) > 1]
        by_name = [n for n in digits if _TIME_WORD.search(table.names[n])]
        found = {*dated, *clocks, *(by_name if dated else by_name or digits[:1])}
        return sorted(found if (period := _period(table)) is None else found | {period})

    found = table.remember("time columns", find)
    return found if named is None else sorted({*found, table.find("time_column", named)})


def _period(table: Table) -> int | None:
    return table.remember("period", lambda: period_column(table))


def read_times(
    table: Table, column: int, named: str | int | None, order: str | None, zone: Zone
) -> Times:
    """For the values in `column`."""
    found = time_columns(table, named)
    if column in found:
        problem = f"is the column {table.title(column)}, which holds times. Name one with values."
        raise KeyProblemError(("column",), problem)
    wanted = None if named is None else table.find("time_column", named)
    period = _period(table)
    stamped = [n for n in found if n != period]
    groups = table.remember(("time groups", named), lambda: _groups(table, stamped))
    if not groups:
        raise table.fault(0, "no column holds dates. Add one, or name it in time_column.")
    left = [group for group in groups if group[0] < column] or groups[:1]
    group = next((group for group in groups if wanted in group), left[-1])

    times = times_in(table, list(group), wanted, order)

    def read() -> Times:
        if period is None or np.nansum(times.wall_s % DAY_S):
            return times
        own_zone = zone if times.offset_s is None else Zone.named("UTC")
        wall_s = period_starts_s(table, period, times.wall_s, own_zone)
        columns = (*times.columns, period)
        return Times(columns, wall_s, times.offset_s, "start", times.order, is_counted=True)

    return table.remember(("periods", group, wanted, order, zone.name), read)


def times_in(table: Table, columns: list[int], wanted: int | None, order: str | None) -> Times:
    """From these columns alone. If they could mean several times, `wanted` picks one."""
    key = ("times", tuple(columns), wanted, order)
    return table.remember(
        key, lambda: _choose(table, _moments(table, tuple(columns), order), wanted)
    )


def _groups(table: Table, columns: list[int]) -> list[tuple[int, ...]]:
    """Tables may stand side by side, so a column of values ends a group of times."""

    def parts(column: int) -> bool:
        cells = table.sample(column)[:30]
        return column not in columns and len(set(filter(is_number, cells))) > 1

    span = range(columns[0], columns[-1] + 1) if columns else ()
    runs = (tuple(n for n in run if n in columns) for _, run in groupby(span, parts))
    groups: list[tuple[int, ...]] = []
    for run in filter(None, runs):
        if groups and (_only_clocks(table, run) or _only_clocks(table, groups[-1])):
            groups[-1] += run
        else:
            groups.append(run)
    return [group for group in groups if not _only_clocks(table, group)]


def _only_clocks(table: Table, columns: tuple[int, ...]) -> bool:
    return all(any(map(is_clock, table.sample(column)[:9])) for column in columns)


def _moments(table: Table, columns: tuple[int, ...], order: str | None) -> list[Times]:
    """Each date with its time of day. A second time of day shares the date of the first."""
    parts: list[tuple[int, Stamps]] = []
    for column in columns:
        known = next((stamps.order.name for _, stamps in parts if stamps.order), order)
        if not (found := read_stamps(table, column, known)):
            raise table.fault(0, not_a_time(table, column, 0))
        parts += [(column, stamps) for stamps in found]
    dates = [part for part in parts if part[1].days is not None]
    clocks = [part for part in parts if part[1].days is None]
    bare = [part for part in dates if not np.nansum(_or(part[1].clock_s, 0.0))] if clocks else []
    pairs = [(part, part) for part in dates if not any(part is other for other in bare)]
    for position, clock in enumerate(clocks):
        pairs.append(((bare or dates)[min(position, len(bare or dates) - 1)], clock))
    pairs.sort(key=lambda pair: pair[1][0])
    return [joined_times(table, *pair) for pair in pairs]


def _or(values: Floats | None, default: float) -> Floats | float:
    return default if values is None else values


def joined_times(table: Table, date: tuple[int, Stamps], clock: tuple[int, Stamps]) -> Times:
    """Each is a column with its stamps. A spreadsheet writes midnight as the date alone."""
    assert date[1].days is not None
    clock_s = _or(clock[1].clock_s, 0.0)
    wall_s = date[1].days * DAY_S + (np.nan_to_num(clock_s) if date is clock else clock_s)
    columns, offset_s, header_s = tuple({date[0]: 0, clock[0]: 0}), clock[1].offset_s, None
    if offset_s is None and (header_s := offset_in_header_s(table, columns)) is not None:
        offset_s = np.full(len(table), header_s)
    elif offset_s is None:
        offset_s = offsets_beside_s(table, clock[0])
    stamp = stamp_in(table.names[clock[0]]) or stamp_in(table.names[date[0]])
    return Times(columns, wall_s, offset_s, stamp, date[1].order, header_s=header_s or None)


def stamp_in(name: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", spaced(name).lower())
    found = [end for end, said in _ENDS.items() if any(re.fullmatch(said, w) for w in words)]
    return found[0] if len(found) == 1 else None


def _choose(table: Table, moments: list[Times], wanted: int | None) -> Times:
    everything = moments
    if wanted is not None:
        moments = [moment for moment in moments if wanted in moment.columns] or moments
    moments = [moment for moment in moments if moment.offset_s is not None] or moments
    if len(moments) > 2:
        moments = [moment for moment in moments if moment.stamp] or moments
    if len(moments) == 1:
        return moments[0]
    if len(moments) == 2:
        first, second = sorted(moments, key=lambda moment: moment.stamp == "end")
        length_s = second.wall_s - first.wall_s
        if first.offset_s is not None and second.offset_s is not None:
            length_s += first.offset_s - second.offset_s
        if np.nanmedian(length_s) >= 0 or first.columns[0] == second.columns[0]:
            length_s[(length_s < 0) & (length_s >= -DAY_S)] += DAY_S  # "23:45-00:00"
        if not np.nansum(np.abs(length_s)):
            return first
        if _adjoin(first.wall_s, length_s) or (first.stamp, second.stamp) == ("start", "end"):
            columns = tuple(dict.fromkeys(first.columns + second.columns))
            return replace(first, columns=columns, stamp="start", length_s=length_s)
    last = list(dict.fromkeys(moment.columns[-1] for moment in everything))
    problem = f"could take its times from {listed(map(table.title, last))} in {table.path.name}."
    remedy = Remedy("time_column", [table.key(n) for n in last], "Add time_column with {}.")
    advice = Advice(lambda: [remedy], "Add time_column with one of them.")
    raise AdvisedError(KeyProblemError((), problem), advice)


def _adjoin(starts_s: Floats, lengths_s: Floats) -> bool:
    """Whether most intervals end where the next starts, or just before, as at 00:14:59."""
    starts_s, index = np.unique(starts_s[:10_000], return_index=True)
    slack_s = np.diff(starts_s) - lengths_s[index[:-1]]
    return bool(len(slack_s) and np.mean((slack_s >= 0) & (slack_s <= 60)) >= 0.5)


def not_a_time(table: Table, column: int, row: int) -> str:
    return f"{table.quoted(column, row)} is not a time. Write it like 2025-01-15 13:00."

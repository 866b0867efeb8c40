"""A column's times, as its cells write them. Time zones come later."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flexcell.readers.advice import Advice, AdvisedError, Remedy
from flexcell.readers.tables.cells import Shapes, matching
from flexcell.readers.tables.dates import ORDERS, Order, days_of, find_order
from flexcell.readers.tables.forms import Form, forms_of, is_compact, is_digit_time
from flexcell.readers.tables.table import Table
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats, Ints

_Group = tuple[str, Form, Ints]
"""A shape, how it writes a time, and the rows that have it."""


@dataclass(frozen=True)
class Stamps:
    """Each part is None if no cell has it, and NaN in a cell that lacks it."""

    days: Floats | None
    clock_s: Floats | None
    offset_s: Floats | None
    order: Order | None = None


def is_epoch_column(sample: list[str]) -> bool:
    numbers = list(filter(is_digit_time, sample))
    return not all(map(is_compact, numbers)) and 2 * len(numbers) > len(sample)


def read_stamps(table: Table, column: int, order: str | None, per_row: int = 1) -> list[Stamps]:
    """One entry, or two if the cells hold "start - end". None if they hold no times."""
    if is_epoch_column(table.sample(column)):
        return [_epochs(table, column)]
    shapes = Shapes(table.cells(column))
    rows_by_shape = dict(zip(shapes, shapes.rows(), strict=False))

    def read(offsets: bool) -> list[Stamps]:
        parts: list[list[_Group]] = [[], []]
        for shape, rows in rows_by_shape.items():
            for groups, form in zip(parts, forms_of(shape, offsets=offsets), strict=False):
                groups.append((shape, form, rows))
        if 2 * _size(parts[1]) < _size(parts[0]):  # A period in a footer is no stamp.
            periods = {shape for shape, _, _ in parts.pop()}
            parts = [[group for group in parts[0] if group[0] not in periods]]
        found: list[Stamps] = []
        for groups in filter(None, parts):
            known = found[0].order.name if found and found[0].order else order
            found.append(_Reader(table, column, shapes, groups).read(known, per_row))
        return found

    found = read(offsets=True)
    if len(found) == 1 and (offset_s := found[0].offset_s) is not None:
        known_s = offset_s[~np.isnan(offset_s)]
        # No zone has offsets so far apart, or so many. These are the ends in "00:00-00:15".
        if np.ptp(known_s) > 7200 or np.any(np.diff(known_s) % 1800):
            return ranges if len(ranges := read(offsets=False)) == 2 else found
    return found


def _size(groups: list[_Group]) -> int:
    return sum(len(rows) for _, _, rows in groups)


def _epochs(table: Table, column: int) -> Stamps:
    numeric = matching(table.cells(column), r"^\d{1,20}(\.\d+)?(e\+\d\d)?$")
    time = np.full(len(table), np.nan)
    time[numeric] = table.cells(column).filter(numeric).cast("float64").to_numpy()
    time /= 1000.0 ** (np.log10(np.nanmedian(time) / 1e8) // 3)
    time[(time < 6e8) | (time > 5e9)] = np.nan
    days, clock_s = np.divmod(time.round(3), DAY_S)
    return Stamps(days, clock_s, np.zeros(len(table)))


class _Reader:
    def __init__(self, table: Table, column: int, shapes: Shapes, groups: list[_Group]) -> None:
        self._table, self._column, self._shapes = table, column, shapes
        dated = [group for group in groups if group[1].has_date]
        self._groups = dated if 2 * _size(dated) >= _size(groups) else groups
        self._is_dated = self._groups is dated

    def read(self, order: str | None, per_row: int) -> Stamps:
        days, found = self._days(order, per_row) if self._is_dated else (None, None)
        timed = [group for group in self._groups if "hour" in group[1].spans]
        named = [group for group in timed if group[1].zone_s is not None]
        zoned = [group for group in timed if "offset_h" in group[1].spans] + named
        if len(named) < len(timed) and len(zoned) == len(named) and any(g[1].zone_s for g in named):
            zoned = []  # Local time, whose zone is named only where the clocks change.
        clock_s, offset_s = self._part(self._clock_s, timed), self._part(self._offset_s, zoned)
        return Stamps(days, clock_s, offset_s, found)

    def _days(self, given: str | None, per_row: int) -> tuple[Floats, Order | None]:
        groups = sorted(self._groups, key=lambda group: -len(group[2]))
        is_open = "a" in groups[0][1].spans
        numbers = np.zeros((3, len(self._table)), np.int16)
        dated = np.zeros(len(self._table), np.bool_)
        for group in groups:
            _, form, rows = group
            if ("a" in form.spans) != is_open:
                problem = "is written unlike the other dates. Write all in one way."
                self._table.refuse_cells(self._column, rows, problem)
            for position, part in enumerate("abc" if is_open else ("year", "month", "day")):
                numbers[position, rows] = self._digits(group, part, form.month or 0)
            dated[rows] = True
        order = None
        if is_open and given:
            order = Order(given)
        elif is_open:
            dotted = groups[0][1].words["mark"] == "."
            order = find_order(self._table, self._column, numbers[:, dated], dotted, per_row)
        days = days_of(numbers, order.name if order else "ymd")
        if (wrong := np.flatnonzero(dated & np.isnan(days))).size:
            row = int(wrong[0])
            error = self._table.fault(row, f"{self._table.quoted(self._column, row)} is no date.")
            others = [name for name in ORDERS if order and name != order.name]
            remedy = Remedy("date_order", others, "Correct it, or set date_order to {}.")
            raise AdvisedError(error, Advice(lambda: [remedy], "Correct it."))
        return days, order

    def _part(self, read: Callable[[_Group], Floats], groups: list[_Group]) -> Floats | None:
        if not groups:
            return None
        values = np.full(len(self._table), np.nan)
        for group in groups:
            values[group[2]] = read(group)
        return values

    def _clock_s(self, group: _Group) -> Floats:
        _, form, rows = group
        hour, minute, second = (self._digits(group, part) for part in ("hour", "minute", "second"))
        wrong = (minute > 59) | (second > 59)
        if half := form.words.get("half"):
            wrong |= hour > 12
            hour = hour % 12 + 12 * (half in "pP")
        clock_s: Floats = hour * 3600.0 + minute * 60 + second
        if span := form.spans.get("fraction"):
            clock_s += (self._digits(group, "fraction") / 10 ** (span[1] - span[0])).round(3)
        wrong |= clock_s > DAY_S
        self._table.refuse_cells(self._column, rows[wrong], "is no time of day. Correct it.")
        return clock_s

    def _offset_s(self, group: _Group) -> Floats:
        form = group[1]
        offset_s = self._digits(group, "offset_h") * 3600.0 + self._digits(group, "offset_min") * 60
        return (form.zone_s or 0) + (-offset_s if form.words.get("sign") == "-" else offset_s)

    def _digits(self, group: _Group, part: str, default: int = 0) -> Ints:
        shape, form, rows = group
        if part not in form.spans:
            return np.full(len(rows), default)
        return self._shapes.digits(rows, shape, form.spans[part])

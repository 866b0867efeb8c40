"""A measured series from a file: power over intervals, in kW."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Self, get_args

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import DAY_S, Clock
from flexcell.inputs.stamps import is_stamp, not_a_stamp, read_stamps
from flexcell.inputs.table import Table, fault
from flexcell.inputs.units import KW_PER, unit_of
from flexcell.scenario.sources import FileSource, Unit
from flexcell.scenario.values import duration_text
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.timeseries.resample import Interpolation, resample

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_MISSING = {"", "nan", "na", "n/a", "null"}


@dataclass(frozen=True)
class Recorded:
    """`power_kw[i]` lasts from `edges_s[i]` to the next edge. It is NaN in a gap."""

    table: Table
    edges_s: Floats
    power_kw: Floats
    rows: Ints
    """The table's row for each interval. A gap has the row that follows it."""

    @classmethod
    def read(cls, table: Table, source: FileSource, timezone: str) -> Self:
        time_column, column = _columns(table, source)
        unit = unit_of("column", table.header[column], source.unit, get_args(Unit))
        stamps_s = read_stamps(table, time_column, source.timezone or timezone)
        interval_s = _interval_s(table, stamps_s)
        per_hour = 3600 / interval_s if unit.endswith("h") else 1.0
        power_kw = _numbers(table, column) * (KW_PER[unit.removesuffix("h")] * per_hour)
        starts_s = stamps_s - interval_s * (source.stamp == "end")
        after_gap = np.flatnonzero(np.diff(starts_s) > interval_s) + 1
        edges_s = np.union1d(starts_s, starts_s + interval_s)
        rows = np.insert(np.arange(len(starts_s)), after_gap, after_gap)
        return cls(table, edges_s, np.insert(power_kw, after_gap, np.nan), rows)

    def size(self) -> tuple[float, float]:
        """The whole file's peak in kW, and its mean power as kWh a year."""
        known_kw = self.power_kw[~np.isnan(self.power_kw)]
        return known_kw.max(), known_kw.mean() * 8760

    def mean_kw(self, clock: Clock, edges_s: Floats, interpolation: Interpolation) -> Floats:
        """The mean of each step. The run must be covered; a horizon beyond it need not be.

        Where the data ends inside that horizon, its last day is repeated.
        """
        first_s, last_s = edges_s[0], edges_s[clock.steps]
        if first_s < self.edges_s[0] or last_s > self.edges_s[-1]:
            raise KeyProblemError(
                ("file",),
                f"covers {clock.text(self.edges_s[0])} to {clock.text(self.edges_s[-1])}, but the "
                f"run needs {clock.text(first_s)} to {clock.text(last_s)}. "
                "Change start or duration, or check stamp and timezone.",
            )
        unusable = np.flatnonzero(~(self.power_kw >= 0) & (self.edges_s[1:] > first_s))
        end = int(unusable[0]) if unusable.size else len(self.power_kw)
        if self.edges_s[end] < last_s:
            raise self._unusable(end, clock)
        covered_s = edges_s[edges_s <= self.edges_s[end]]
        mean_kw = resample(self.edges_s[: end + 1], self.power_kw[:end], covered_s, interpolation)
        last_day_kw = mean_kw[-max(DAY_S // clock.step_s, 1) :]
        return np.append(mean_kw, np.resize(last_day_kw, len(edges_s) - len(covered_s)))

    def _unusable(self, interval: int, clock: Clock) -> KeyProblemError:
        span = " to ".join(map(clock.text, self.edges_s[interval : interval + 2]))
        if np.isnan(self.power_kw[interval]):
            text = f"there is no value for {span}. Fill the gap, or run another period."
        else:
            text = f"the value for {span} is negative. Give load and PV each as 0 or more."
        return self.table.fault(self.rows[interval], text)


def _columns(table: Table, source: FileSource) -> tuple[int, int]:
    if any(map(is_stamp, table.header)):
        raise fault(table.path, 1, "the header is missing. Add a line that names the columns.")
    everything = range(len(table.header))
    stamped = [column for column in everything if is_stamp(table.rows[0][column])]
    if not stamped and source.time_column is None:
        raise table.fault(0, f"{not_a_stamp(table.rows[0][0])} Keep one header line above it.")
    time_column = table.find("time_column", source.time_column, stamped)
    others = [column for column in everything if column not in (time_column, *stamped)]
    if not others:
        raise table.fault(0, "there are only times. Add a column of values, after a comma.")
    return time_column, table.find("column", source.column, others)


def _interval_s(table: Table, stamps_s: Floats) -> float:
    """The commonest distance between stamps. Others must be multiples of it, and are gaps."""
    distances_s = np.diff(stamps_s)
    lengths_s, counts = np.unique(distances_s, return_counts=True)
    interval_s = float(lengths_s[counts.argmax()])
    if (odd := np.flatnonzero(distances_s % interval_s)).size:
        this, most = (
            duration_text(timedelta(seconds=s)) for s in (distances_s[odd[0]], interval_s)
        )
        problem = f"this stamp comes after {this}, but most after {most}. Use even intervals."
        raise table.fault(int(odd[0]) + 1, problem)
    return interval_s


def _numbers(table: Table, column: int) -> Floats:
    values = np.full(len(table.rows), np.nan)
    for row, cell in enumerate(table.cells(column)):
        if _NUMBER.fullmatch(cell):
            values[row] = float(cell)
        elif cell.lower() not in _MISSING:
            raise table.fault(row, f'"{cell}" is not a number. Write it like 1234.5.')
    return values

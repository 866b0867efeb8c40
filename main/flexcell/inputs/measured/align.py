"""Lay another year's data, or a typical year, over the run's dates."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flexcell.readers.measured.series import Series
from flexcell.readers.measured.zones import Zone
from flexcell.scenario.series_file import Align
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats, Ints

_BLOCK_S = 900
_WEEK_S = 7 * DAY_S
_WEEKS_PER_YEAR = 365.2425 / 7


def aligned(series: Series, first_s: float, last_s: float, how: Align, zone: Zone) -> Series:
    """Each quarter hour comes from the year that covers most of the run, or else from the next.

    The result reaches a day further at both ends, for the sake of gaps there.
    """
    starts_s = np.arange((first_s - DAY_S) // _BLOCK_S * _BLOCK_S, last_s + DAY_S, _BLOCK_S)
    in_run = (starts_s + _BLOCK_S > first_s) & (starts_s < last_s)
    run, own = _years(starts_s[[0, -1]]), _years(series.edges_s[[0, -1]])
    ranks, candidates = [], []
    for years in range(run[0] - own[1] - 1, run[1] - own[0] + 2):
        ways = (
            _same_date(starts_s, years)
            if how == "date"
            else _same_weekday(series, starts_s, years, zone)
        )
        for choice, times_s in enumerate(ways):
            ends_s, begins_s = series.integral(
                series.known, np.array([times_s + _BLOCK_S, times_s])
            )
            covered_s = (ends_s - begins_s).round(3)
            ranks.append((choice > 0, -covered_s[in_run].sum(), abs(years), -years))
            candidates.append((times_s, covered_s))
    order = sorted(range(len(ranks)), key=ranks.__getitem__)
    best_s, best_covered_s = candidates[order[0]]
    for times_s, covered_s in (candidates[position] for position in order[1:]):
        best_s = np.where(covered_s > best_covered_s, times_s, best_s)
        best_covered_s = np.maximum(covered_s, best_covered_s)
    shifts_s = starts_s - best_s
    firsts = np.flatnonzero(np.diff(shifts_s, prepend=np.nan))
    return series.rearranged([*starts_s[firsts], starts_s[-1] + _BLOCK_S], list(shifts_s[firsts]))


def _years(times_s: Floats) -> Ints:
    return times_s.astype(np.int64).astype("datetime64[s]").astype("datetime64[Y]").astype(np.int64)


def _same_date(times_s: Floats, years: int) -> Iterator[Floats]:
    """By UTC, which keeps step with the sun. February 28 stands in for a missing 29th."""

    def seconds(months: Any) -> Floats:
        return np.asarray(months.astype("datetime64[s]").astype(np.int64), dtype=np.float64)

    months = times_s.astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    into_s = times_s - seconds(months)
    then_s = seconds(months - 12 * years) + into_s
    day_before_s = then_s - DAY_S * ((months.astype(np.int64) % 12 == 1) & (into_s >= 28 * DAY_S))
    yield np.where(then_s < seconds(months - 12 * years + 1), then_s, day_before_s)
    yield day_before_s


def _same_weekday(series: Series, times_s: Floats, years: int, zone: Zone) -> Iterator[Floats]:
    """By the local clock, which habits follow. Just beyond the data, a week further in serves."""
    wall_s = times_s + zone.offset_s(times_s) - round(years * _WEEKS_PER_YEAR) * _WEEK_S
    then_s = zone.to_utc(wall_s)
    yield times_s if years == 0 else then_s
    inwards = (then_s < series.edges_s[0]) * 1 - (then_s + _BLOCK_S > series.edges_s[-1])
    yield zone.to_utc(wall_s + inwards * _WEEK_S)

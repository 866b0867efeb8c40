"""Lay measured sessions over the run's dates, from their own year or from another."""

import numpy as np

from flexcell.inputs.cars.sessions import Sessions, in_order, merged
from flexcell.readers.measured.zones import Zone
from flexcell.scenario.series_file import Align
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats, Ints

_YEAR_DAYS = 365.2425


def local_days(utc_s: Floats, zone: Zone) -> Ints:
    return ((utc_s + zone.offset_s(utc_s)) // DAY_S).astype(np.int64)


def on_days(
    own: Sessions, run_days: Ints, last_day: int, how: Align | None, zone: Zone
) -> tuple[Sessions, int]:
    """One car's sessions up to `last_day`, and how many of the run's days its record lacks.

    Each day comes from the year that covers most of the run, or else from the next best. A session
    keeps its length and its start on the local clock.
    """
    if not len(own.cars):
        return own, len(run_days)
    starts, ends = local_days(own.plug_in_s, zone), local_days(own.plug_out_s, zone)
    first, last = int(starts[0]), int(starts[-1])
    if how is None:
        return own, int(np.sum((run_days < first) | (run_days > last)))
    days = np.arange(run_days[0] - (ends - starts).max() - 1, last_day + 1)
    in_run = np.isin(days, run_days)
    years = range(
        int((days[0] - last) // _YEAR_DAYS) - 1, int((days[-1] - first) // _YEAR_DAYS) + 2
    )
    choices = np.array([_years_before(days, n, how) for n in sorted(years, key=abs)])
    inside = ((choices >= first) & (choices <= last))[:, in_run].sum(axis=1)
    choices = choices[np.argsort(-inside, kind="stable")]
    if how == "weekday":
        # Some years start 53 weeks apart. Just beyond the record, a week further in serves.
        choices = np.concatenate([choices, choices - 7, choices + 7])
    covers = (choices >= first) & (choices <= last)
    then = choices[covers.argmax(axis=0), np.arange(len(days))]
    begins, stops = np.searchsorted(starts, then), np.searchsorted(starts, then, side="right")
    found = own.take(np.concatenate([np.arange(*rows) for rows in zip(begins, stops, strict=True)]))
    shift_s = np.repeat(days - then, stops - begins) * DAY_S
    wall_s = found.plug_in_s + zone.offset_s(found.plug_in_s) + shift_s
    moved_s = np.where(shift_s == 0, 0, zone.to_utc(wall_s) - found.plug_in_s)
    found = found._replace(
        plug_in_s=found.plug_in_s + moved_s, plug_out_s=found.plug_out_s + moved_s
    )
    return merged(found.take(in_order(found))), int(np.sum(in_run & ~covers.any(axis=0)))


def _years_before(days: Ints, years: int, how: Align) -> Ints:
    """February 28 stands in for a missing 29th."""
    if how == "weekday":
        return days - 7 * round(years * _YEAR_DAYS / 7)
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    now, then, after = (
        (months + shift).astype("datetime64[D]").astype(np.int64)
        for shift in (0, -12 * years, 1 - 12 * years)
    )
    return np.asarray(np.minimum(then + days - now, after - 1))

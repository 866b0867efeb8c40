"""Fill what a series lacks, or refuse it."""

from dataclasses import replace

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import Clock
from flexcell.readers.advice import Advice, AdvisedError, Remedy
from flexcell.readers.measured.series import SHORT_GAP_S, Series
from flexcell.scenario.series_file import Gaps
from flexcell.times import DAY_S, HOUR_S, span_text
from flexcell_sims.arrays import Bools, Floats, Ints

_MOST_FILLED = 0.1
_MOST_FILLED_S = 3 * DAY_S
"""Filling is advised for gaps of up to this share of the run, or else of this length in all."""
_LONGEST_LINE_S = 6 * HOUR_S
"""A straight line through a longer gap misses the course of the day."""
_OTHER_DATA = "Use a file that has values for the whole run, or run a period that this one has."
_FILLED = {
    "interpolate": "by interpolation",
    "zero": "with zeros",
    "previous_day": "from the day before, or else the day after",
}


def gap_bounds(series: Series) -> Ints:
    """For each gap, the positions of its two edges."""
    return np.flatnonzero(np.diff(series.known, prepend=True, append=True)).reshape(-1, 2)


def without_gaps(
    series: Series, edges_s: Floats, clock: Clock, how: Gaps | None, is_metered: bool
) -> tuple[Series, list[str]]:
    """A series that covers the run, and warnings. In the last horizon, long gaps stay."""
    run_s = edges_s[0], edges_s[clock.steps]
    extent_s = series.edges_s[0], series.edges_s[-1]
    series = series.cut(min(extent_s[0], run_s[0]), max(extent_s[1], run_s[1]))
    if how in (None, "refuse") and (run_s[0] < extent_s[0] or run_s[1] > extent_s[1]):
        raise _not_covered(extent_s, run_s, clock, _sound_ways(series, run_s, is_metered))
    bounds = gap_bounds(series)
    bounds_s = series.edges_s[bounds]
    wanted = (bounds_s[:, 1] > edges_s[0]) & (bounds_s[:, 0] < edges_s[-1])
    if not wanted.any():
        return series, []
    bounds, bounds_s = bounds[wanted], bounds_s[wanted]
    in_run = bounds_s[:, 0] < run_s[1]
    short = (np.diff(bounds_s)[:, 0] <= SHORT_GAP_S) & (how != "refuse")
    long = in_run & ~short
    if long.any() and how in (None, "refuse"):
        first = long.argmax()
        span = " to ".join(map(clock.text, bounds_s[first]))
        ways = _sound_ways(series, run_s, is_metered)
        remedies = [Remedy("gaps", ways, "Set gaps to {}, or run another period.")]
        if bounds_s[first, 1] - bounds_s[first, 0] > 300 * DAY_S:
            remedies.append(Remedy("align", ["date"], "For a typical year, set align to {}."))
        advice = Advice(lambda: remedies, _OTHER_DATA, names_all=True)
        raise AdvisedError(series.fault(bounds[first, 0], f"there is no value for {span}."), advice)
    if not series.known.any():
        raise _not_covered(extent_s, run_s, clock, [])
    in_gaps = _within(edges_s, bounds_s)
    series = series.on(np.union1d(series.edges_s, edges_s[in_gaps]))
    warnings = []
    for chosen, way in ((short, "interpolate"), (long, how)):
        if (reported := bounds_s[chosen & in_run].clip(*run_s)).size:
            count = f"{len(reported):,} gaps" if len(reported) > 1 else "one gap"
            warnings.append(
                f"{series.name} lacks {span_text(np.diff(reported).sum())} of the run, in "
                f"{count} from {clock.text(reported[0, 0])}. That is filled {_FILLED[str(way)]}."
            )
    return _filled(series, bounds_s[short], bounds_s[long], how), warnings


def _sound_ways(series: Series, run_s: tuple[float, float], is_metered: bool) -> list[Gaps]:
    """The ways to fill the run's gaps that can be advised, as they keep the total about right."""
    bounds = gap_bounds(series)
    bounds_s = series.edges_s[bounds]
    lacking_s = np.diff(bounds_s.clip(*run_s))[:, 0]
    is_long = (np.diff(bounds_s)[:, 0] > SHORT_GAP_S) & (lacking_s > 0)
    if not is_long.any():
        return ["interpolate"]
    if is_metered and _are_nights(series, bounds[is_long]):
        return ["zero"]
    if lacking_s[is_long].sum() > max(_MOST_FILLED_S, _MOST_FILLED * (run_s[1] - run_s[0])):
        return []
    is_bridged = np.diff(bounds_s[is_long]).max() <= max(_LONGEST_LINE_S, series.step_s or 0)
    return ["previous_day", "interpolate"] if is_bridged else ["previous_day"]


def _are_nights(series: Series, bounds: Ints) -> bool:
    """An inverter logs nothing at night. Then no day has power at the hours of the gaps."""
    bounds_s, power = series.edges_s[bounds], np.nan_to_num(np.abs(series.values))
    if np.diff(bounds_s).max() > 20 * HOUR_S or not series.known.any():
        return False
    other_days = series.integral(power, bounds_s + np.array([-DAY_S, DAY_S])[:, None, None])
    is_dark = np.diff(other_days).sum() <= 0.05 * series.mean() * np.diff(bounds_s).sum() * 2
    beside = power[(bounds - np.array([1, 0])).clip(0, len(power) - 1)]
    return bool(is_dark and np.median(beside) <= 0.3 * power.max())


def _within(times_s: Floats, bounds_s: Floats) -> Bools:
    inside: Bools = np.searchsorted(bounds_s.ravel(), times_s, side="right") % 2 == 1
    return inside


def _filled(series: Series, short_s: Floats, long_s: Floats, how: Gaps | None) -> Series:
    middles_s, known = (series.edges_s[:-1] + series.edges_s[1:]) / 2, series.known
    values = series.values.copy()
    in_long = _within(middles_s, long_s)
    wanted = _within(middles_s, short_s) | in_long
    values[wanted] = np.interp(middles_s[wanted], middles_s[known], values[known])
    series = replace(series, values=values)
    if how == "zero":
        values[in_long] = 0
    elif how == "previous_day":
        for first_s, last_s in long_s:
            _repeat_day(series, first_s, last_s)
    return series


def _repeat_day(series: Series, first_s: float, last_s: float) -> None:
    """Changes the series' values."""
    first, last = np.searchsorted(series.edges_s, [first_s, last_s])
    days = (series.cut(from_s, from_s + DAY_S) for from_s in (first_s - DAY_S, last_s))
    day = next((day for day in days if day.known.all()), None)
    if day is None:
        ways = ["interpolate"] * bool(last_s - first_s <= _LONGEST_LINE_S)
        remedy = Remedy("gaps", ways, "Set gaps to {}.")
        problem = series.fault(int(first), "no whole day lies next to this gap.")
        raise AdvisedError(problem, Advice(lambda: [remedy], _OTHER_DATA))
    edges_s = series.edges_s[first : last + 1]
    rounds, rest_s = np.divmod(edges_s - day.edges_s[0], DAY_S)
    running = rounds * day.mean() * DAY_S + day.integral(day.values, day.edges_s[0] + rest_s)
    series.values[first:last] = (np.diff(running) / np.diff(edges_s)).clip(day.values.min())


def _not_covered(
    extent_s: tuple[float, float], run_s: tuple[float, float], clock: Clock, ways: list[Gaps]
) -> KeyProblemError:
    has, needs = (" to ".join(map(clock.text, span_s)) for span_s in (extent_s, run_s))
    sentence = "Change start or duration, check stamp and timezone, or set gaps to {}."
    remedy = Remedy("gaps", ways, sentence)
    if run_s[0] >= extent_s[1] or run_s[1] <= extent_s[0]:
        sentence = "Change start or duration, or set align to {} to use another year's data."
        remedy = Remedy("align", ["date", "weekday"], sentence)
    warmup = ", with its warmup" if clock.warmup_steps else ""
    problem = KeyProblemError(("file",), f"covers {has}, but the run needs {needs}{warmup}.")
    return AdvisedError(problem, Advice(lambda: [remedy], _OTHER_DATA))

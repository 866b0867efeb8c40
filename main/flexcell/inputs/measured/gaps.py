"""Fill what a series lacks, or refuse it."""

from dataclasses import replace

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import Clock
from flexcell.readers.advice import Advice, AdvisedError, Remedy
from flexcell.readers.measured.series import SHORT_GAP_S, Series
from flexcell.scenario.sources import Gaps
from flexcell.times import DAY_S, span_text
from flexcell_sims.arrays import Bools, Floats, Ints

_WAYS = ("zero", "interpolate", "previous_day")
_FILLED = {
    "interpolate": "by interpolation",
    "zero": "with zeros",
    "previous_day": "from the day before, or else the day after",
}


def gap_bounds(series: Series) -> Ints:
    """For each gap, the positions of its two edges."""
    return np.flatnonzero(np.diff(series.known, prepend=True, append=True)).reshape(-1, 2)


def without_gaps(
    series: Series, edges_s: Floats, clock: Clock, how: Gaps | None
) -> tuple[Series, list[str]]:
    """A series that covers the run, and warnings. In the last horizon, long gaps stay."""
    run_s = edges_s[0], edges_s[clock.steps]
    extent_s = series.edges_s[0], series.edges_s[-1]
    if how in (None, "refuse") and (run_s[0] < extent_s[0] or run_s[1] > extent_s[1]):
        raise _not_covered(extent_s, run_s, clock)
    series = series.cut(min(extent_s[0], run_s[0]), max(extent_s[1], run_s[1]))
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
        remedies = [Remedy("gaps", _WAYS, "Set gaps to {}, or run another period.")]
        if bounds_s[first, 1] - bounds_s[first, 0] > 300 * DAY_S:
            remedies.append(Remedy("align", ["date"], "For a typical year, set align to {}."))
        advice = Advice(lambda: remedies, "Run another period.", names_all=True)
        raise AdvisedError(series.fault(bounds[first, 0], f"there is no value for {span}."), advice)
    if not series.known.any():
        raise _not_covered(extent_s, run_s, clock)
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
        remedy = Remedy("gaps", _WAYS[:2], "Set gaps to {}.")
        problem = series.fault(int(first), "no whole day lies next to this gap.")
        raise AdvisedError(problem, Advice(lambda: [remedy], "Run another period."))
    edges_s = series.edges_s[first : last + 1]
    rounds, rest_s = np.divmod(edges_s - day.edges_s[0], DAY_S)
    running = rounds * day.mean() * DAY_S + day.integral(day.values, day.edges_s[0] + rest_s)
    series.values[first:last] = (np.diff(running) / np.diff(edges_s)).clip(day.values.min())


def _not_covered(
    extent_s: tuple[float, float], run_s: tuple[float, float], clock: Clock
) -> KeyProblemError:
    has, needs = (" to ".join(map(clock.text, span_s)) for span_s in (extent_s, run_s))
    sentence = "Change start or duration, check stamp and timezone, or set gaps to {}."
    remedy = Remedy("gaps", _WAYS, sentence)
    if run_s[0] >= extent_s[1] or run_s[1] <= extent_s[0]:
        sentence = "Change start or duration, or set align to {} to use another year's data."
        remedy = Remedy("align", ["date", "weekday"], sentence)
    warmup = ", with its warmup" if clock.warmup_steps else ""
    problem = KeyProblemError(("file",), f"covers {has}, but the run needs {needs}{warmup}.")
    return AdvisedError(problem, Advice(lambda: [remedy], "Change start or duration."))

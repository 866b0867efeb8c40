"""A measured series as one value for each step of the run."""

from dataclasses import replace
from typing import Any

import numpy as np

from flexcell.inputs.clock import Clock
from flexcell.inputs.measured.align import aligned
from flexcell.inputs.measured.gaps import without_gaps
from flexcell.readers.advice import Advice, AdvisedError, Changes, Doubt, Remedy, Trials
from flexcell.readers.measured import Reading, Series, read_series
from flexcell.readers.measured.zones import Zone
from flexcell.scenario.series_file import Align, Gaps
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats
from flexcell_sims.timeseries.resample import Interpolation, resample

__all__ = ["Reading", "Series", "on_clock", "read_series"]


def on_clock(
    series: Series,
    clock: Clock,
    edges_s: Floats,
    align: Align | None,
    gaps: Gaps | None = None,
    interpolation: Interpolation = "hold",
    least: float = 0.0,
    *,
    is_metered: bool = False,
) -> tuple[Floats, list[str]]:
    """The mean power of each step, and warnings.

    The horizon after the run need not be covered. Where the data ends there, its last day repeats.
    A metered power may have no rows while it is 0, unlike the weather or a price.
    """

    def resampled(changes: Changes) -> tuple[Floats, list[str]]:
        keys: dict[str, Any] = {"align": align, "gaps": gaps} | dict(changes)
        values = -series.values if "negative" in keys else series.values
        own = replace(series, values=values.clip(0) if "clip" in keys else values)
        if keys["align"]:
            own = aligned(own, edges_s[0], edges_s[-1], keys["align"], Zone.named(clock.timezone))
        own, warnings = without_gaps(own, edges_s, clock, keys["gaps"], is_metered)
        return _means(own, clock, edges_s, interpolation, least), warnings

    def attempt(changes: Changes) -> list[Doubt]:
        resampled(changes)
        return []

    try:
        return resampled(())
    except AdvisedError as error:
        raise Trials(attempt).refusal(error) from None


def _means(
    series: Series, clock: Clock, edges_s: Floats, interpolation: Interpolation, least: float
) -> Floats:
    unusable = np.flatnonzero(~(series.values >= least) & (series.edges_s[1:] > edges_s[0]))
    end = int(unusable[0]) if unusable.size else len(series.values)
    if series.edges_s[end] < edges_s[clock.steps]:
        span = " to ".join(map(clock.text, series.edges_s[end : end + 2]))
        remedies = []
        if (highest := np.nanmax(series.values)) > 0:
            sentence = "If such values flow the other way, set clip to true to read them as 0."
            remedies.append(Remedy("clip", [True], sentence))
        if highest < -np.nanmin(series.values):
            sentence = "If the file has the opposite sign, change negative."
            remedies.append(Remedy("negative", [True], sentence))
        problem = series.fault(end, f"the value for {span} is negative.")
        raise AdvisedError(problem, Advice(lambda: remedies, "Correct it.", names_all=True))
    covered_s = edges_s[edges_s <= series.edges_s[end]]
    mean_kw = resample(series.edges_s[: end + 1], series.values[:end], covered_s, interpolation)
    last_day_kw = mean_kw[-max(DAY_S // clock.step_s, 1) :]
    return np.append(mean_kw, np.resize(last_day_kw, len(edges_s) - len(covered_s)))

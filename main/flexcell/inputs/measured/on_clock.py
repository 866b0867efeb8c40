"""A measured series as one value for each step of the run."""

import numpy as np

from flexcell.inputs.clock import DAY_S, Clock
from flexcell.inputs.measured.align import aligned
from flexcell.inputs.measured.gaps import without_gaps
from flexcell.inputs.measured.series import Series
from flexcell.inputs.measured.zones import Zone
from flexcell.scenario.sources import Align, Gaps
from flexcell_sims.arrays import Floats
from flexcell_sims.timeseries.resample import Interpolation, resample


def on_clock(
    series: Series,
    clock: Clock,
    edges_s: Floats,
    align: Align | None,
    gaps: Gaps | None = None,
    interpolation: Interpolation = "hold",
    least: float = 0.0,
) -> tuple[Floats, list[str]]:
    """The mean power of each step, and warnings.

    The horizon after the run need not be covered. Where the data ends there, its last day repeats.
    """
    if align:
        series = aligned(series, edges_s[0], edges_s[-1], align, Zone.named(clock.timezone))
    series, warnings = without_gaps(series, edges_s, clock, gaps)
    unusable = np.flatnonzero(~(series.values >= least) & (series.edges_s[1:] > edges_s[0]))
    end = int(unusable[0]) if unusable.size else len(series.values)
    if series.edges_s[end] < edges_s[clock.steps]:
        span = " to ".join(map(clock.text, series.edges_s[end : end + 2]))
        raise series.fault(
            end,
            f"the value for {span} is negative. Set clip to true to read such values as 0, or "
            "negative to true if the file has the opposite sign.",
        )
    covered_s = edges_s[edges_s <= series.edges_s[end]]
    mean_kw = resample(series.edges_s[: end + 1], series.values[:end], covered_s, interpolation)
    last_day_kw = mean_kw[-max(DAY_S // clock.step_s, 1) :]
    return np.append(mean_kw, np.resize(last_day_kw, len(edges_s) - len(covered_s))), warnings

"""A source's own forecast on the run's clock."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.shapes import Issues, OwnForecast, Scaled
from flexcell.inputs.sources import Sources
from flexcell.scenario.draws import highest
from flexcell.scenario.forecasts import ForecastError, ForecastFile
from flexcell.scenario.sources import FileSource, Source
from flexcell.times import DAY_S, span_text
from flexcell_sims.arrays import Floats
from flexcell_sims.timeseries.resample import resample

if TYPE_CHECKING:
    from flexcell.readers.measured.issues import Issued
    from flexcell.units import Unit

_OF_SAME_FILE = (
    "sheet",
    "table",
    "where",
    "decimal",
    "time_column",
    "date_order",
    "timezone",
    "stamp",
)
_MOST_RATIO = 10
"""A forecast whose mean is this many times off is doubted."""


class Forecasts:
    """Reads those that cover `horizon_steps` from each step of the run on.

    Plans that are `cut_off` end with the run.
    """

    def __init__(
        self, sources: Sources, findings: Findings, horizon_steps: int, *, cut_off: bool = False
    ) -> None:
        self._sources, self._findings, self._clock = sources, findings, sources.clock
        self._horizon = horizon_steps
        self._last_step = self._clock.steps + (0 if cut_off else horizon_steps - 1)

    def added(self, series: Scaled, source: Source, part: str = "") -> Scaled:
        """`series` with the forecast of its `source`. `part` stands for the `*` of `columns`."""
        keys = source.forecast
        if keys is None or not self._horizon:
            return series
        if isinstance(keys, ForecastError):
            label, lasts_h = f"error of {keys.error_pct:g} %", keys.lasts.total_seconds() / 3600
            return series._replace(
                forecast=OwnForecast(label, None, 1.0, keys.error_pct / 100, lasts_h, keys.shared)
            )
        try:
            return series._replace(forecast=self._of_file(series, source, keys, part))
        except KeyProblemError as problem:
            raise problem.under("forecast") from None

    def _of_file(
        self, series: Scaled, source: Source, keys: ForecastFile, part: str
    ) -> OwnForecast:
        clock, keys = self._clock, self._completed(keys, source, part)
        # Where the source's own data ends after the run, the last day repeats for both.
        with_data = (series.shape.end_s - clock.start_s) / clock.step_s
        steps = int(np.clip(with_data, clock.steps, self._last_step))
        issues = self._sources.once((keys, steps, self._horizon), lambda: self._read(keys, steps))
        if isinstance(source, FileSource):
            ratio = 1.0
        elif keys.kwp:
            ratio = 1 / keys.kwp
        else:
            ratio = highest(source.scale) / series.factor if series.factor else 0.0
        ratio *= keys.scale
        real_kw = series.shape.real_kw[: clock.steps].mean()
        expected_kw = issues.kw[issues.starts].mean() * ratio
        if real_kw > 0 and not 1 / _MOST_RATIO < expected_kw / real_kw < _MOST_RATIO:
            self._findings.warnings.append(
                f"The forecast in {keys.file.name} is {expected_kw / real_kw:,.3g} times its "
                "source on average. Check its unit and its size."
            )
        return OwnForecast(keys.file.name, issues, ratio)

    def _completed(self, keys: ForecastFile, source: Source, part: str) -> ForecastFile:
        """With its one column, and with what its source says of the same file."""
        from flexcell.readers.measured.columns import matching_columns

        shared: list[str] = []
        if isinstance(source, FileSource):
            shared += ["align"] * (not keys.has_issues)
            shared += (*_OF_SAME_FILE, "gaps") * (source.file == keys.file)
        update: dict[str, Any] = {k: getattr(source, k) for k in shared if getattr(keys, k) is None}
        if isinstance(source, FileSource) and keys.interpolation == "hold":
            update["interpolation"] = source.interpolation
        keys = keys.model_copy(update=update)
        table = self._sources.table(keys)
        if keys.columns:
            found = table.remember(
                ("forecasts", keys.columns, keys.time_column),
                lambda: matching_columns(table, str(keys.columns), keys.time_column),
            )
            if part not in found:
                problem = f'fits no column with "{part}" for the *, but only {listed(found)}.'
                raise KeyProblemError(("columns",), f"{problem} Name the columns of a home alike.")
            keys = keys.model_copy(update={"columns": None, "column": found[part] + 1})
        if isinstance(source, FileSource) and source.file == keys.file and not keys.unit:
            from flexcell.units import units_in

            names = keys.column if isinstance(keys.column, tuple) else [keys.column]
            labels = (text for n in names if n for text in table.labels(table.find("column", n)))
            if not any(map(units_in, labels)):
                keys = keys.model_copy(update={"unit": source.unit})
        return keys

    def _read(self, keys: ForecastFile, steps: int) -> Issues:
        """It must cover the first so many `steps`."""
        from flexcell.inputs.measured import on_clock, read_series
        from flexcell.readers.measured.issues import read_issues

        clock, table = self._clock, self._sources.table(keys)
        if keys.has_issues:
            issued = read_issues(table, keys, clock.timezone)
            self._note(issued.unit, issued.notes.warnings)
            return _newest(issued, keys, clock, self._horizon, steps)
        try:
            reading = read_series(table, keys, clock.timezone)
        except KeyProblemError as problem:
            if not any(sign in problem.text for sign in ("another value", "could take its times")):
                raise
            remedy = (
                "If the file has forecasts from several times, set issue_column or lead_column."
            )
            raise KeyProblemError(problem.path, f"{problem.text} {remedy}") from None
        self._note(reading.unit, reading.notes.warnings)
        series, edges_s = reading.series, clock.edges_s()
        if not (keys.align or keys.gaps) and edges_s[0] < series.end_s < edges_s[steps]:
            raise KeyProblemError(
                ("file",),
                f"ends at {clock.text(series.end_s)}, but the run's last plan looks ahead to "
                f"{clock.text(edges_s[steps])}. Give a longer forecast, or shorten duration or "
                "control.horizon.",
            )
        filling = keys.align, keys.gaps, keys.interpolation
        kw, warnings = on_clock(
            series, replace(clock, steps=steps), edges_s, *filling, is_metered=True
        )
        self._findings.warnings += warnings
        return Issues(kw, np.arange(clock.steps))

    def _note(self, unit: Unit, warnings: list[str]) -> None:
        if other := unit.instead_of_power:
            raise KeyProblemError(("file",), f"holds {other}. Name a column of power or energy.")
        self._findings.warnings += warnings


def _newest(issued: Issued, keys: ForecastFile, clock: Clock, horizon: int, steps: int) -> Issues:
    """At each step, each later one has its value from the newest issue so far that covers it."""
    first_ticks = np.ceil((issued.issued_s - clock.start_s) / clock.step_s).clip(0).astype(np.int64)
    changes = np.unique([0, *np.unique(first_ticks[first_ticks < clock.steps]), clock.steps])
    rows = np.searchsorted(first_ticks, changes)
    newest_kw, day = np.full(clock.steps + horizon, np.nan), max(DAY_S // clock.step_s, 1)
    parts: list[Floats] = []
    starts, length = np.empty(clock.steps, np.int64), 0
    for (tick, until), (row, end) in zip(pairwise(changes.tolist()), pairwise(rows), strict=True):
        _enter(issued, slice(row, end), keys, clock, newest_kw)
        kw = newest_kw[tick : until + horizon - 1].copy()
        lacking = np.flatnonzero(np.isnan(kw[1:])) + 1 + tick
        if lacking.size and lacking[0] < steps:
            raise _not_covered(clock, int(lacking[0]), tick, horizon)
        for step in lacking.tolist():
            earlier = step - day
            kw[step - tick] = kw[earlier - tick] if earlier >= tick else newest_kw[max(earlier, 0)]
        starts[tick:until] = length + np.arange(until - tick)
        parts.append(np.nan_to_num(kw))
        length += len(kw)
    return Issues(np.concatenate(parts), starts)


def _enter(
    issued: Issued, rows: slice, keys: ForecastFile, clock: Clock, newest_kw: Floats
) -> None:
    """Write these rows into the steps that they cover whole, the older issues first."""
    starts_s, kw = issued.starts_s[rows], issued.kw[rows]
    is_new = (np.diff(starts_s) != issued.length_s) | (np.diff(issued.issued_s[rows]) != 0)
    for first, end in pairwise([0, *(np.flatnonzero(is_new) + 1), len(kw)] if len(kw) else []):
        edges_s = np.append(starts_s[first:end], starts_s[end - 1] + issued.length_s)
        ends = (edges_s[[0, -1]] - clock.start_s) / clock.step_s
        tick, until = max(int(np.ceil(ends[0])), 0), min(int(np.floor(ends[1])), len(newest_kw))
        if tick < until:
            steps_s = clock.start_s + clock.step_s * np.arange(tick, until + 1.0)
            newest_kw[tick:until] = resample(edges_s, kw[first:end], steps_s, keys.interpolation)


def _not_covered(clock: Clock, step: int, since: int, horizon: int) -> KeyProblemError:
    """No issue up to the step `since` covers `step`."""
    needed_at = max(since, step - horizon + 1)
    at, lacking = (clock.text(clock.start_s + n * clock.step_s) for n in (needed_at, step))
    return KeyProblemError(
        ("file",),
        f"does not cover the horizon of {span_text(horizon * clock.step_s)}: nothing that is "
        f"issued by {at} forecasts {lacking}. Give earlier issues or longer lead times, or shorten "
        "control.horizon.",
    )

"""A source's own forecast."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, ValidationInfo

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section, Setting, at_most_one
from flexcell.scenario.series_file import Pattern, SeriesFile
from flexcell.scenario.values import Column, Positive, Span


class ForecastFile(SeriesFile):
    """A source's `forecast` is a `file`, or the truth with a drawn error of `error_pct`."""

    heading = "Forecasts"

    columns: Pattern | None = None
    """For a source with `columns`: a name with one `*`, which gives each home its own."""
    issue_column: Column | None = None
    """The time at which each value was issued."""
    lead_column: Column | None = None
    """How long after its issue each value holds."""
    lead_unit: Literal["h", "min", "s"] | None = None
    """The lead's unit, unless its header states it."""
    kwp: Positive | None = None
    """For a source with `kwp`: the size that the file is for."""
    scale: Positive = 1.0
    """A factor on the forecast alone."""

    @property
    def has_issues(self) -> bool:
        return self.issue_column is not None or self.lead_column is not None

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from at_most_one(given, ("column", "columns"))
        if "lead_unit" in given and "lead_column" not in given:
            yield KeyProblemError(("lead_unit",), "is for lead_column. Add that, or remove it.")
        for key in ("align", "gaps") if given.keys() & {"issue_column", "lead_column"} else ():
            if key in given:
                yield KeyProblemError((key,), "is not for forecasts with issue times. Remove it.")


class ForecastError(Section):
    """A source's `forecast` that is its real future with a drawn error."""

    heading = "Forecasts"

    error_pct: Annotated[float, Field(strict=True, ge=0, le=1000)]
    """The error's standard deviation at long lead times, relative to the real power."""
    lasts: Span = Field(default="6h")  # type: ignore[assignment]
    """The time constant with which errors persist and grow."""
    shared: StrictBool | None = None
    """All homes have the same relative error. By default true for PV, and false for load."""

    @property
    def uses_seed(self) -> bool:
        return self.error_pct > 0


def _pick_kind(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Section):
        return value
    if not isinstance(value, dict) or not value:
        raise ValueError(
            "not a source's forecast. Use {file: forecast.csv} or {error_pct: 20}, or choose a "
            "method in control.forecast."
        )
    is_file = value.keys() & ForecastFile.model_fields.keys()
    return (ForecastFile if is_file else ForecastError).model_validate(value, context=info.context)


Forecast = Annotated[ForecastFile | ForecastError, BeforeValidator(_pick_kind)]


def _is_read(source: Any, run: Setting) -> bool:
    control = run.scenario.control
    plans = run.path[0] == "hubs" or (run.path[0] == "homes" and control.looks_ahead)
    return bool(plans and control.forecast != "perfect")


IS_READ = _is_read, "nothing in this run plans for that source, or it knows the future"
"""The condition of a source's key `forecast`."""


def fit_problems(source: Mapping[str, Any]) -> Iterator[KeyProblemError]:
    """Where a source's `forecast` does not go with its other keys."""
    if not isinstance(forecast := source.get("forecast"), dict):
        return
    if forecast.get("columns") and "columns" not in source:
        yield KeyProblemError(("forecast", "columns"), "is for a source with columns. Use column.")
    if forecast.get("kwp") and not source.keys() & {"kwp", "weather"}:
        yield KeyProblemError(("forecast", "kwp"), "is for a source with kwp. Use scale.")
    if "error_pct" in forecast and "simulator" in source:
        problem = "needs the real future, which a simulator does not tell. Use a file."
        yield KeyProblemError(("forecast", "error_pct"), problem)

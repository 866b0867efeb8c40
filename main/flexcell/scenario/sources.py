"""Where a power series comes from."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, ValidationInfo, field_validator

from flexcell.errors import KeyProblemError
from flexcell.scenario.guests import Endpoint
from flexcell.scenario.section import Section, as_error, at_most_one, exactly_one, unknown_key
from flexcell.scenario.values import Column, Duration, File, NotNegative, Timezone
from flexcell_sims.timeseries.resample import Interpolation

ProfileName = Literal[
    "bell",
    "h0", "h0_dyn", "g0", "g1", "g2", "g3", "g4", "g5", "g6", "l0", "l1", "l2",
    "h25", "g25", "l25", "p25", "s25",
]  # fmt: skip
Day = Literal[
    "winter-weekday", "winter-saturday", "winter-sunday",
    "transition-weekday", "transition-saturday", "transition-sunday",
    "summer-weekday", "summer-saturday", "summer-sunday",
]  # fmt: skip
Unit = Literal["W", "kW", "MW", "Wh", "kWh", "MWh"]


class _Source(Section):
    peak_kw: NotNegative | None = None
    """Scale the series to this largest value."""
    annual_kwh: NotNegative | None = None
    """Scale the series to this energy per year."""
    scale: NotNegative = 1.0
    """A factor on the series, after `peak_kw` or `annual_kwh`."""
    noise_kw: NotNegative = 0.0
    """Standard deviation of Gaussian noise, drawn for each home and step."""
    shift: Duration = Field(default="0h")  # type: ignore[assignment]
    """The real series comes this much later than the one that is forecast."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return at_most_one(given, ("peak_kw", "annual_kwh"))


class ConstantSource(_Source):
    """The same power at all times."""

    constant_kw: NotNegative
    """The power."""


class ProfileSource(_Source):
    """A standard profile on the local clock."""

    profile: ProfileName
    """A BDEW load profile, or `bell` for PV."""
    day: Day | None = None
    """Repeat this BDEW day instead of following the calendar."""

    @field_validator("day")
    @classmethod
    def _only_bdew_has_days(cls, day: Day | None, info: ValidationInfo) -> Day | None:
        if day and info.data.get("profile") == "bell":
            raise ValueError("but the bell is the same on all days. Remove day.")
        return day


class FileSource(_Source):
    """One column of a CSV file with ISO time stamps."""

    file: File
    """The file, from the scenario's folder."""
    column: Column | None = None
    """The values' column, by name or by position from 1. Needed if there are several."""
    time_column: Column | None = None
    """The stamps' column. Needed if there are several."""
    unit: Unit | None = None
    """Power, or energy per interval. Needed unless the column's name ends with it."""
    timezone: Timezone | None = None
    """The zone of stamps without an offset. The default is the scenario's."""
    stamp: Literal["start", "end"] = "start"
    """Which end of its interval a stamp marks."""
    interpolation: Interpolation = "hold"
    """How steps shorter than the file's are filled."""


class SimulatorSource(_Source):
    """An output of one of the scenario's `simulators`."""

    simulator: Endpoint
    """The output, as `SIMULATOR.ENTITY.ATTRIBUTE`."""
    unit: Literal["W", "kW", "MW"] | None = None
    """Needed unless the attribute's name ends with it."""
    negative: StrictBool = False
    """The simulator gives this power as a negative number."""

    @field_validator("peak_kw", "annual_kwh", "shift")
    @classmethod
    def _has_no_future(cls, value: Any, info: ValidationInfo) -> Any:
        if value is not None and value != timedelta(0):
            raise ValueError(
                f"but a simulator's series is not known ahead. Remove {info.field_name}."
            )
        return value


_KINDS: dict[str, type[_Source]] = {
    "constant_kw": ConstantSource,
    "profile": ProfileSource,
    "file": FileSource,
    "simulator": SimulatorSource,
}


def _pick_kind(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, _Source):
        return value
    if not isinstance(value, dict):
        raise ValueError("not a source. Use one such as {constant_kw: 1} or {file: meter.csv}.")
    given = {key: item for key, item in value.items() if item is not None or key not in _KINDS}
    if problems := list(exactly_one(given, _KINDS)):
        keys = dict.fromkeys(key for kind in _KINDS.values() for key in kind.model_fields)
        raise as_error([*problems, *(unknown_key(key, keys) for key in given if key not in keys)])
    kind = next(kind for key, kind in _KINDS.items() if key in given)
    return kind.model_validate(given, context=info.context)


Source = Annotated[
    ConstantSource | ProfileSource | FileSource | SimulatorSource, BeforeValidator(_pick_kind)
]

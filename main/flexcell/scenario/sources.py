"""Where a power series comes from."""

from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    TypeAdapter,
    ValidationInfo,
    field_validator,
)

from flexcell.errors import KeyProblemError
from flexcell.scenario.draws import Device, PositiveRating, Rating, range_problems, share_problems
from flexcell.scenario.forecasts import IS_READ, Forecast, fit_problems
from flexcell.scenario.guests import Endpoint
from flexcell.scenario.section import (
    Conditions,
    as_error,
    at_most_one,
    exactly_one,
    unknown_key,
)
from flexcell.scenario.series_file import Filled, Pattern, SeriesFile
from flexcell.scenario.values import Duration, File, NotNegative, Timezone
from flexcell.scenario.weather import Latitude, Longitude, SiteWeather, site_problems

ProfileName = Literal[
    "household", "bell", "sine_load", "sine_pv",
    "h0", "h0_dyn", "g0", "g1", "g2", "g3", "g4", "g5", "g6", "l0", "l1", "l2",
    "h25", "g25", "l25", "p25", "s25",
]  # fmt: skip
Day = Literal[
    "winter-weekday", "winter-saturday", "winter-sunday",
    "transition-weekday", "transition-saturday", "transition-sunday",
    "summer-weekday", "summer-saturday", "summer-sunday",
]  # fmt: skip
DAILY_PROFILES = ("bell", "sine_load", "sine_pv")


class _Source(Device):
    """A source has one of the keys `constant_kw`, `profile`, `file`, `kwp` and `simulator`."""

    peak_kw: Rating | None = None
    """Scales the series to this peak, over the repeated day, the start's year or the whole file."""
    annual_kwh: Rating | None = None
    """Scales it to this energy per year instead."""
    scale: Rating = 1.0
    """A factor on the series, after `peak_kw` or `annual_kwh`."""
    noise_kw: NotNegative = 0.0
    """The standard deviation of Gaussian noise. The result is clipped at 0, which adds energy to a
    series near 0."""
    shift: Duration = Field(default="0h")  # type: ignore[assignment]
    """Delays the real series, but not its forecast."""
    inverter_kw: PositiveRating | None = None
    """For a home's PV: the rating of this source's own inverter, which clips it."""
    forecast: Forecast | None = None
    """Replaces `control.forecast` for this source, unless that is `perfect`."""

    conditions: ClassVar[Conditions] = {"forecast": IS_READ}

    @property
    def uses_seed(self) -> bool:
        return self.noise_kw > 0 or super().uses_seed

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from at_most_one(given, ("peak_kw", "annual_kwh"))
        yield from fit_problems(given)
        size = next((key for key in ("peak_kw", "annual_kwh") if key in given), None)
        for key in ("constant_kw", "kwp"):
            if size and isinstance(given.get(key), dict):
                problem = f"is a range, but {size} sets the size. Remove {size}, or draw that one."
                yield KeyProblemError((key,), problem)


class ConstantSource(_Source):
    """The same power at all times."""

    heading = "Sources"

    constant_kw: Rating
    """The same power at all times."""

    conditions: ClassVar[Conditions] = {
        "forecast": IS_READ,
        "shift": (lambda own, run: False, "a constant is the same at all times"),
    }


class ProfileSource(_Source):
    """A standard profile on the local clock."""

    heading = "Sources"

    profile: ProfileName
    """`household` for spiky loads that differ between homes, a BDEW standard load profile, or a
    daily curve."""
    day: Day | None = None
    """Repeats this BDEW day, from the middle of January, April or July 2025."""

    @property
    def uses_seed(self) -> bool:
        return self.profile == "household" or super().uses_seed

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from super().key_problems(given)
        if given.get("profile") == "household" and "peak_kw" in given:
            problem = "cannot size a household, whose peak is random. Use annual_kwh."
            yield KeyProblemError(("peak_kw",), problem)

    @field_validator("day")
    @classmethod
    def _only_bdew_has_days(cls, day: Day | None, info: ValidationInfo) -> Day | None:
        if day and info.data.get("profile") in DAILY_PROFILES:
            raise ValueError("but this profile is the same on all days. Remove day.")
        return day


class _DataSource(Filled, _Source):
    pass


class FileSource(SeriesFile, _DataSource):
    """A series in a CSV, TSV, xlsx, xls, Parquet, JSON, NEM12 or Green Button file."""

    heading = "Sources"

    columns: Pattern | None = None
    """A name with one `*`. Each column of the file that fits makes a home."""
    counter: StrictBool | None = None
    """The values are a meter's readings, and not the energy of each interval."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from super().key_problems(given)
        yield from at_most_one(given, ("column", "columns"))


class WeatherSource(_DataSource):
    """A source that computes a PV system's power from the weather."""

    heading = "PV systems"
    described_in = SiteWeather

    weather: File | None = None
    """A weather file for this system alone, which needs no temperature."""
    kwp: Rating = 1.0
    """The modules' rated power."""
    tilt_deg: Annotated[float, Field(strict=True, ge=0, le=90)] | None = None
    """From the horizontal. By default 30, or that of a file for one plane."""
    azimuth_deg: Annotated[float, Field(strict=True, ge=0, le=360)] | None = None
    """Clockwise from north, so south is 180. By default it faces the equator."""
    losses_pct: Annotated[float, Field(strict=True, ge=0, le=100)] = 14.0
    """Losses from cables, inverter, dirt and age."""
    timezone: Timezone | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    stamp: Literal["start", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None

    @property
    def uses_weather(self) -> bool:
        return self.weather is None

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from super().key_problems(given)
        if "weather" in given:
            yield from site_problems(given)
            return
        for key in ("timezone", "latitude", "longitude", "stamp", "date_order"):
            if key in given:
                problem = "is for a weather file of this source's own. Move it to the key weather."
                yield KeyProblemError((key,), problem)


class SimulatorSource(_Source):
    """An output of one of the scenario's `simulators`."""

    heading = "Sources"
    described_in = SeriesFile

    simulator: Endpoint
    """An output of your own simulator, as `SIMULATOR.ENTITY.ATTRIBUTE`. It is 0 until it has a
    value."""
    unit: Literal["W", "kW", "MW"] | None = None
    """A simulator's unit, unless the attribute's name ends with it."""
    negative: StrictBool = False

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
    "weather": WeatherSource,
    "simulator": SimulatorSource,
}


def _pick_kind(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, _Source):
        return value
    if not isinstance(value, dict):
        raise ValueError("not a source. Use one such as {constant_kw: 1} or {file: meter.csv}.")
    given = {key: item for key, item in value.items() if item is not None or key not in _KINDS}
    if "kwp" in given and not given.keys() & _KINDS.keys():
        return WeatherSource.model_validate(given, context=info.context)
    if problems := list(exactly_one(given, _KINDS if given.keys() & _KINDS else [*_KINDS, "kwp"])):
        keys = dict.fromkeys(key for kind in _KINDS.values() for key in kind.model_fields)
        raise as_error([*problems, *(unknown_key(key, keys) for key in given if key not in keys)])
    kind = next(kind for key, kind in _KINDS.items() if key in given)
    return kind.model_validate(given, context=info.context)


def _pv_only_problems(given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
    """For a source that is not a home's PV."""
    yield from share_problems(given)
    if given.get("inverter_kw") is not None:
        yield KeyProblemError(("inverter_kw",), "is only for a home's pv. Remove it.")


def fixed_size_problems(given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
    """For a series that is no home's, and so draws nothing."""
    yield from _pv_only_problems(given)
    for key in ("constant_kw", "kwp", "peak_kw", "annual_kwh", "scale"):
        yield from range_problems(given, key)


def no_power_problems(given: Mapping[str, Any], what: str) -> Iterator[KeyProblemError]:
    """For a file that holds `what`, and no power."""
    yield from _pv_only_problems(given)
    yield from range_problems(given, "scale")
    for key in ("columns", "counter", "peak_kw", "annual_kwh", "noise_kw", "forecast"):
        if given.get(key):
            yield KeyProblemError((key,), f"has no meaning for {what}. Remove it.")


def _without(faults: Callable[[Mapping[str, Any]], Iterator[KeyProblemError]]) -> AfterValidator:
    def validate(source: _Source) -> _Source:
        if problems := list(faults(dict(source))):
            raise as_error(problems)
        return source

    return AfterValidator(validate)


PvSource = Annotated[
    ConstantSource | ProfileSource | FileSource | WeatherSource | SimulatorSource,
    BeforeValidator(_pick_kind),
]
"""A home's PV, which may have a share and ranges."""
Source = Annotated[PvSource, _without(_pv_only_problems)]
FixedSource = Annotated[PvSource, _without(fixed_size_problems)]


def _or_list(source: Any) -> BeforeValidator:
    one, several = TypeAdapter(source), TypeAdapter(tuple[source, ...])

    def validate(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, list | tuple) and not value:
            raise ValueError("which sums nothing. List at least one source, or remove the key.")
        adapter = several if isinstance(value, list | tuple) else one
        found = adapter.validate_python(value, context=info.context)
        is_mixed = isinstance(found, tuple) and not all(own.forecast for own in found)
        if is_mixed and any(isinstance(own, SimulatorSource) and own.forecast for own in found):
            raise ValueError("in which a simulator has a forecast. Give each source one.")
        return found

    return BeforeValidator(validate)


SourceOrList = Annotated[Source | tuple[Source, ...], _or_list(Source)]
PvSourceOrList = Annotated[PvSource | tuple[PvSource, ...], _or_list(PvSource)]

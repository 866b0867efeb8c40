"""Where a power series comes from."""

from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    StrictStr,
    TypeAdapter,
    ValidationInfo,
    field_validator,
)

from flexcell.errors import KeyProblemError
from flexcell.scenario.draws import Device, PositiveRating, Rating, range_problems, share_problems
from flexcell.scenario.guests import Endpoint
from flexcell.scenario.section import (
    Conditions,
    Section,
    as_error,
    at_most_one,
    exactly_one,
    unknown_key,
)
from flexcell.scenario.values import Column, Duration, File, NotNegative, Timezone
from flexcell.scenario.weather import Latitude, Longitude, site_problems
from flexcell.units import parse_unit
from flexcell_sims.timeseries.resample import Interpolation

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
Gaps = Literal["refuse", "zero", "interpolate", "previous_day"]
Align = Literal["date", "weekday"]


RowFilter = str | tuple[str, ...]
Columns = str | int | tuple[str | int, ...]


def checked_columns(value: Any) -> Columns | None:
    names = value if isinstance(value, list | tuple) else [value]
    is_sound = names and all(isinstance(n, str) or (type(n) is int and n >= 1) for n in names)
    if value is not None and not is_sound:
        raise ValueError("which names nothing. Use a name, a position from 1, or a list of such.")
    return tuple(value) if value is names else value


def _conditions(value: Any) -> RowFilter | None:
    listed = value if isinstance(value, list | tuple) else [value]
    if value is not None and not all(isinstance(text, str) and "=" in text for text in listed):
        raise ValueError("not COLUMN=PATTERN. Write it like Register=Offtake*.")
    return tuple(value) if value is listed else value


ONE_OR_LIST = PlainSerializer(lambda value: value)
"""Without it, pydantic warns whenever it stores such a key's list."""
Where = Annotated[RowFilter | None, PlainValidator(_conditions, RowFilter | None), ONE_OR_LIST]


def _pattern(text: str) -> str:
    if text.count("*") != 1:
        raise ValueError("without exactly one *. Write it like load_*, or use the key column.")
    return text


def _unit(text: str) -> str:
    if not (unit := parse_unit(text)):
        raise ValueError("not a unit. Use W, kW, MW, Wh, kWh or MWh, or a price's such as EUR/MWh.")
    return unit.name


Unit = Annotated[StrictStr, AfterValidator(_unit)]


class _Filled(Section):
    align: Align | None = None
    """Use the data of any year for the run's dates: of the same date, or the same weekday."""
    gaps: Gaps | None = None
    """What fills gaps of more than 2 h. By default they are refused, and shorter ones are
    interpolated. `refuse` refuses those too."""
    interpolation: Interpolation = "hold"
    """How steps shorter than the file's are filled."""


class SeriesFile(_Filled):
    """Where a series is in a file, and how to read it."""

    file: File
    """The file, from the scenario's folder."""
    sheet: Column | None = None
    """A workbook's sheet, by name or by position from 1. Needed if several hold a series."""
    table: Annotated[int, Field(strict=True, ge=1)] | None = None
    """One of several tables that stand below each other, by position from 1."""
    column: Annotated[
        Columns | None, PlainValidator(checked_columns, Columns | None), ONE_OR_LIST
    ] = None
    """The values' column, by name or by position from 1. Needed if there are several. The columns
    of a list are summed."""
    where: Where = None
    """Use only the rows that fit `COLUMN=PATTERN`, in which `*` is any text. Or a list of such.
    `COLUMN!=PATTERN` leaves rows out."""
    unit: Unit | None = None
    """W, kW or MW, or Wh, kWh or MWh. Needed unless the file states it for the column."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. Needed if all numbers look like 1.234 or 1,234."""
    negative: StrictBool = False
    """The file gives this power as a negative number."""
    clip: StrictBool = False
    """Read what is below 0, after `negative`, as 0."""
    time_column: Column | None = None
    """The stamps' column. Needed if several could be meant."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Needed if dates such as 01/02/2025 can be read in two ways."""
    timezone: Timezone | None = None
    """The zone of stamps that have no offset. The default is the header's, or the scenario's."""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks. By default as the header says, or else the start."""


class _Source(Device):
    peak_kw: Rating | None = None
    """Scale the series to this largest value."""
    annual_kwh: Rating | None = None
    """Scale the series to this energy per year."""
    scale: Rating = 1.0
    """A factor on the series, after `peak_kw` or `annual_kwh`."""
    noise_kw: NotNegative = 0.0
    """Standard deviation of Gaussian noise, drawn for each home and step."""
    shift: Duration = Field(default="0h")  # type: ignore[assignment]
    """The real series comes this much later than the one that is forecast."""
    inverter_kw: PositiveRating | None = None
    """For a home's PV: the most that this source's inverter delivers. It clips the rest."""

    @property
    def uses_seed(self) -> bool:
        return self.noise_kw > 0 or super().uses_seed

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from at_most_one(given, ("peak_kw", "annual_kwh"))
        size = next((key for key in ("peak_kw", "annual_kwh") if key in given), None)
        for key in ("constant_kw", "kwp"):
            if size and isinstance(given.get(key), dict):
                problem = f"is a range, but {size} sets the size. Remove {size}, or draw that one."
                yield KeyProblemError((key,), problem)


class ConstantSource(_Source):
    """The same power at all times."""

    constant_kw: Rating
    """The power."""

    conditions: ClassVar[Conditions] = {
        "shift": (lambda own, run: False, "a constant is the same at all times"),
    }


class ProfileSource(_Source):
    """A standard profile on the local clock."""

    profile: ProfileName
    """`household` for spiky loads that differ from home to home, a BDEW load profile, `bell` for
    PV, or the humps `sine_load` and `sine_pv`."""
    day: Day | None = None
    """Repeat this BDEW day instead of following the calendar."""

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


class _DataSource(_Filled, _Source):
    pass


class FileSource(SeriesFile, _DataSource):
    """A series in a CSV, TSV, xlsx, xls, Parquet, JSON, NEM12 or Green Button file."""

    columns: Annotated[StrictStr, AfterValidator(_pattern)] | None = None
    """A name with one `*`. Each column that fits it makes a home."""
    counter: StrictBool | None = None
    """The values are a meter's readings, and not the energy of each interval."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from super().key_problems(given)
        yield from at_most_one(given, ("column", "columns"))


class WeatherSource(_DataSource):
    """A PV system under the scenario's weather, or under that of its own file."""

    weather: File | None = None
    """A PVGIS, NSRDB, TMY3 or EPW file, or a plain table, in place of the scenario's weather."""
    kwp: Rating = 1.0
    """The modules' rated power."""
    tilt_deg: Annotated[float, Field(strict=True, ge=0, le=90)] | None = None
    """From the horizontal. The default is 30, or that of a file for one plane."""
    azimuth_deg: Annotated[float, Field(strict=True, ge=0, le=360)] | None = None
    """Clockwise from north. The default faces the equator, or is that of a file for one plane."""
    losses_pct: Annotated[float, Field(strict=True, ge=0, le=100)] = 14.0
    """Of cables, inverter, dirt and age. Heat and reflection come on top."""
    timezone: Timezone | None = None
    """The file's clock, if it is not the one that its format or its header states."""
    latitude: Latitude | None = None
    """Of that file's site, in degrees north. Needed for a plain table."""
    longitude: Longitude | None = None
    """Of that file's site, in degrees east. Needed for a plain table."""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a plain table's stamp marks. By default as the header says, or
    else the start."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Needed if a plain table's dates, such as 01/02/2025, can be read in two ways."""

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
    for key in ("columns", "counter", "peak_kw", "annual_kwh", "noise_kw"):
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
        return adapter.validate_python(value, context=info.context)

    return BeforeValidator(validate)


SourceOrList = Annotated[Source | tuple[Source, ...], _or_list(Source)]
PvSourceOrList = Annotated[PvSource | tuple[PvSource, ...], _or_list(PvSource)]

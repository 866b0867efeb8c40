"""A wind turbine, and where its wind comes from."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section, as_error, exactly_one
from flexcell.scenario.series_file import Align, Gaps
from flexcell.scenario.sites import Points, points
from flexcell.scenario.sources import FileSource, no_power_problems
from flexcell.scenario.values import File, Positive, Timezone

Speed = Annotated[float, Field(strict=True, ge=0, le=100)]


class SteadyWind(Section):
    """The same speed at all times."""

    constant_m_s: Speed
    """A steady wind."""


class RandomWind(Section):
    """Rayleigh-distributed speeds that change over some hours, picked by the seed."""

    mean_m_s: Speed
    """The mean of a Rayleigh-distributed wind, which changes over about half a day."""

    @property
    def uses_seed(self) -> bool:
        return True


class WeatherWind(Section):
    """The wind in a PVGIS, NSRDB, TMY3 or EPW file."""

    described_in = FileSource

    weather: File
    """A weather file, whose wind at 10 m is used."""
    height_m: Positive = 10.0
    """The turbine's height, for the 1/7 power law."""
    align: Align | None = None
    gaps: Gaps | None = None
    timezone: Timezone | None = None


class WindFile(FileSource):
    """Speeds at the turbine's height."""

    unit: Literal["m/s", "km/h", "kn"]
    """The unit of a file's speeds."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from no_power_problems(given, "a speed")
        if isinstance(columns := given.get("column"), list | tuple) and len(columns) > 1:
            yield KeyProblemError(("column",), "is a list, but speeds do not add up. Name one.")


_KINDS: dict[str, type[Section]] = {
    "constant_m_s": SteadyWind,
    "mean_m_s": RandomWind,
    "weather": WeatherWind,
    "file": WindFile,
}


def _pick_kind(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        raise ValueError("not a wind. Use one such as {mean_m_s: 5} or {weather: tmy.csv}.")
    given = {key: item for key, item in value.items() if item is not None}
    if problems := list(exactly_one(given, _KINDS)):
        raise as_error(problems)
    kind = next(kind for key, kind in _KINDS.items() if key in given)
    return kind.model_validate(given, context=info.context)


class Wind(Section):
    """A turbine."""

    speed: Annotated[SteadyWind | RandomWind | WeatherWind | WindFile, BeforeValidator(_pick_kind)]
    """Has one of `constant_m_s`, `mean_m_s`, `weather` and `file`."""
    curve_kw: Annotated[Points, points("{3: 0, 12: 3, 25: 3}")]
    """The power by the speed in m/s, such as `{3: 0, 12: 3, 25: 3}`. It is 0 outside these
    points."""

    @field_validator("curve_kw")
    @classmethod
    def _spans_speeds(cls, curve: dict[float, float]) -> dict[float, float]:
        if len(curve) < 2:
            raise ValueError("with only one point. Give at least two.")
        return curve

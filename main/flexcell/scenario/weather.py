"""The weather of the whole scenario."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section, exactly_one
from flexcell.scenario.series_file import SeriesFile
from flexcell.scenario.values import Column, File, Timezone

Reference = Literal[
    "bremerhaven", "rostock", "hamburg", "potsdam", "essen", "bad_marienberg", "kassel",
    "braunlage", "chemnitz", "hof", "fichtelberg", "mannheim", "muehldorf", "stoetten", "garmisch",
]  # fmt: skip
"""The places that stand for Germany's climate regions 1 to 15."""

TABLE_KEYS = ("columns", "stamp", "date_order")
"""The keys that only a plain table needs."""
Latitude = Annotated[float, Field(strict=True, ge=-90, le=90)]
Longitude = Annotated[float, Field(strict=True, ge=-180, le=180)]


def site_problems(given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
    if ("latitude" in given) != ("longitude" in given):
        yield KeyProblemError((), "needs both latitude and longitude. Add the other.")


class WeatherColumns(Section):
    """The columns of a plain table, each by name or by position from 1."""

    temp_air: Column | None = None
    """The air temperature."""
    ghi: Column | None = None
    """Global horizontal irradiance."""
    dni: Column | None = None
    """Direct normal irradiance."""
    dhi: Column | None = None
    """Diffuse horizontal irradiance."""
    wind_speed: Column | None = None
    """The wind speed at 10 m."""


class SiteWeather(Section):
    """Give `reference` or `file`. A reference year takes no other key but `align`."""

    heading = "Weather"
    described_in = SeriesFile

    reference: Reference | None = None
    """A German test reference year."""
    file: File | None = None
    """A PVGIS, NSRDB, TMY3 or EPW file, or a plain table."""
    latitude: Latitude | None = None
    """In degrees north. A plain table needs it."""
    longitude: Longitude | None = None
    """In degrees east. A plain table needs it."""
    align: Literal["date", "weekday"] | None = None
    """Uses another year's data. A typical year needs `date`, which is the default for a reference
    year."""
    gaps: Literal["refuse", "interpolate", "previous_day"] | None = None
    """What fills gaps of more than 2 h, and rows without a temperature."""
    timezone: Timezone | None = None
    """The file's clock. By default the one that it states, or else the scenario's."""
    columns: WeatherColumns | None = None
    """A plain table's columns, by name or position, if they have unusual names."""
    stamp: Literal["start", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from exactly_one(given, ("reference", "file"))
        if "reference" in given and "file" not in given:
            for key in ("latitude", "longitude", "gaps", "timezone", *TABLE_KEYS):
                if key in given:
                    problem = "is for a file. A reference year is complete as it is. Remove it."
                    yield KeyProblemError((key,), problem)
        else:
            yield from site_problems(given)

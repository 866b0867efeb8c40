"""The weather of the whole scenario."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section, exactly_one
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
    """The weather at the scenario's site, from a file or a test reference year."""

    reference: Reference | None = None
    """A test reference year of the German weather service, by its place."""
    file: File | None = None
    """A PVGIS, NSRDB, TMY3 or EPW file, or a plain table, from the scenario's folder."""
    latitude: Latitude | None = None
    """In degrees north. Needed for a plain table."""
    longitude: Longitude | None = None
    """In degrees east. Needed for a plain table."""
    align: Literal["date", "weekday"] | None = None
    """Use the data of any year for the run's dates. For a reference year the default is `date`."""
    gaps: Literal["refuse", "interpolate", "previous_day"] | None = None
    """What fills gaps of more than 2 h, and rows without a temperature."""
    timezone: Timezone | None = None
    """The file's clock. The default is the one that the file states, or else the scenario's."""
    columns: WeatherColumns | None = None
    """Those of a plain table that do not have the usual names."""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a plain table's stamp marks. By default as the header says, or
    else the start."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Needed if a plain table's dates, such as 01/02/2025, can be read in two ways."""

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

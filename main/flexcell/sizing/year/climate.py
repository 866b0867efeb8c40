"""What is known of the site besides its own data: its weather, or else only its time zone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources

import numpy as np

from flexcell.inputs import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.sources import Sources
from flexcell.scenario import Scenario
from flexcell.scenario.sources import WeatherSource
from flexcell.sizing.year.roof import Latitude, Roof
from flexcell_sims.arrays import Floats

_ZONE_DOUBT_DEG = 4.0
_MILD_TO_COLD_DEG = (35, 45)


@dataclass(frozen=True)
class Climate:
    latitude: Latitude | None = None
    pv_kw: Callable[[Roof], Floats] | None = None
    """With a year of weather: the power of 1 kWp in that plane, for each step of the year."""


def read_climate(scenario: Scenario, year: Clock) -> Climate:
    if not scenario.weather:
        return Climate(_of_zone(scenario.timezone))
    from flexcell.inputs.weather.site import read_site_weather

    site, findings = scenario.weather.model_copy(update={"align": "date"}), Findings()
    weather = read_site_weather(site, scenario.timezone, findings)
    sources = Sources(year, scenario.start.year, findings, site)

    def pv_kw(roof: Roof) -> Floats:
        """A file for one plane serves for all."""
        plane = {"tilt_deg": float(roof.tilt_deg), "azimuth_deg": float(roof.azimuth_deg)}
        source = WeatherSource.model_validate({} if weather.plane else plane)
        return sources.scaled(source).shape.real_kw

    sources.scaled(WeatherSource())  # It finds a problem unless the file has a whole year's light.
    return Climate(Latitude(weather.latitude, 0.01), None if findings.problems else pv_kw)


def coldness(latitude_deg: float) -> float:
    """From 0 where homes both heat and cool, to 1 where they only heat."""
    return float(np.interp(abs(latitude_deg), _MILD_TO_COLD_DEG, [0, 1]))


def _of_zone(timezone: str) -> Latitude | None:
    """That of the city that it is named after."""
    table = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    found = re.search(rf"\t([-+]\d\d)(\d\d)\S+\t{re.escape(timezone)}\s", table)
    if not found:
        return None
    return Latitude(int(found[1]) + int(found[1][0] + found[2]) / 60, _ZONE_DOUBT_DEG)

"""Read the weather that the scenario's key `weather` names."""

from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import get_args
from zoneinfo import ZoneInfo

import numpy as np

from flexcell.inputs.findings import Findings
from flexcell.readers.faults import fault
from flexcell.readers.weather import Site, records_at
from flexcell.readers.weather.clocks import checked_weather
from flexcell.readers.weather.daylight import with_direct_light
from flexcell.readers.weather.plain import PLAIN
from flexcell.readers.weather.records import Records
from flexcell.readers.weather.reference import read_reference, reference_path
from flexcell.readers.weather.weather import Weather
from flexcell.scenario.weather import Reference, SiteWeather

_WINTER_DAY, _MOST_APART_H = datetime(2025, 1, 15), 3


@lru_cache(maxsize=1)
def _reference_year(path: Path, data: bytes) -> Weather:
    """The runs of a study share it, and with it the sun's positions."""
    return with_direct_light(read_reference(path, data))


def read_site_weather(keys: SiteWeather, timezone: str, findings: Findings) -> Weather:
    """It has an air temperature. `timezone` is the scenario's."""
    if keys.reference:
        path = reference_path(get_args(Reference).index(keys.reference) + 1)
        findings.warnings += _zone_warnings(keys.reference, timezone)
        return _reference_year(path, findings.read(path))
    assert keys.file
    site = Site(keys.latitude, keys.longitude, keys.stamp, keys.date_order)
    named = keys.columns.model_dump(exclude_none=True) if keys.columns else {}
    records, warnings = records_at(
        keys.file, findings.read(keys.file), site, keys.timezone or timezone, named
    )
    _check_temperature(records, keys)
    weather = checked_weather(records, keys.timezone)
    findings.warnings += [*warnings, *weather.warnings]
    return with_direct_light(weather)


def _zone_warnings(reference: str, timezone: str) -> list[str]:
    offset_h = (ZoneInfo(timezone).utcoffset(_WINTER_DAY) or timedelta()) / timedelta(hours=1)
    if (apart_h := abs((offset_h - 1 + 12) % 24 - 12)) <= _MOST_APART_H:
        return []
    return [
        f"weather.reference is {reference} in Germany, but the clocks of {timezone} are "
        f"{apart_h:g} h from there, so the sun shines at the wrong hours. Use a file of your site."
    ]


def _check_temperature(records: Records, keys: SiteWeather) -> None:
    if "temp_air" not in records.values:
        line, remedy = int(records.lines[0]), "Download the file with it."
        if records.format == PLAIN:
            line, remedy = line - 1, "Add the column temp_air, or name yours in columns.temp_air."
        raise fault(records.path, line, f"there is no air temperature. {remedy}")
    lines = records.lines[np.isnan(records.values["temp_air"])]
    if lines.size and keys.gaps in (None, "refuse"):
        rows = f"this row and {len(lines) - 1:,} more have" if len(lines) > 1 else "this row has"
        remedy = "Give one from -90 to 70 C, or set gaps to interpolate or previous_day."
        raise fault(records.path, int(lines[0]), f"{rows} no air temperature. {remedy}")

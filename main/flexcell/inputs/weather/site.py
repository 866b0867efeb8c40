"""Read the weather that the scenario's key `weather` names."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import get_args

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.findings import Findings
from flexcell.readers.faults import fault
from flexcell.readers.measured import SeriesKeys
from flexcell.readers.tables import read_table
from flexcell.readers.weather import is_weather, read_records
from flexcell.readers.weather.clocks import checked_weather
from flexcell.readers.weather.daylight import most_direct
from flexcell.readers.weather.plain import read_plain
from flexcell.readers.weather.records import Records
from flexcell.readers.weather.reference import read_reference, reference_path
from flexcell.readers.weather.weather import Weather
from flexcell.scenario.weather import TABLE_KEYS, Reference, SiteWeather

_SAME_SITE_DEG = 0.1


@lru_cache(maxsize=1)
def _reference_year(path: Path, data: bytes) -> Weather:
    """The runs of a study share it, and with it the sun's positions."""
    return _with_direct_light(read_reference(path, data))


def read_site_weather(keys: SiteWeather, timezone: str, findings: Findings) -> Weather:
    """It has an air temperature. `timezone` is the scenario's."""
    if keys.reference:
        path = reference_path(get_args(Reference).index(keys.reference) + 1)
        return _reference_year(path, findings.read(path))
    assert keys.file
    data = findings.read(keys.file)
    if is_weather(data):
        records, warnings = _at_given_site(read_records(keys.file, data), keys)
    else:
        records, warnings = read_plain(
            read_table(keys.file, data),
            keys.columns.model_dump(exclude_none=True) if keys.columns else {},
            (keys.latitude, keys.longitude),
            SeriesKeys(date_order=keys.date_order, stamp=keys.stamp),
            keys.timezone or timezone,
        )
    if keys.latitude is not None:
        records = replace(records, site_from="the scenario")
    _check_temperature(records, keys)
    weather = checked_weather(records, keys.timezone)
    findings.warnings += [*warnings, *weather.warnings]
    return _with_direct_light(weather)


def _at_given_site(records: Records, keys: SiteWeather) -> tuple[Records, list[str]]:
    """For a format that states its own site and layout."""
    name = records.path.name
    for key in TABLE_KEYS:
        if getattr(keys, key):
            problem = f"is for a plain table, but {name} is read as {records.format}. Remove it."
            raise KeyProblemError((key,), problem)
    if keys.latitude is None or keys.longitude is None:
        return records, []
    apart_deg = max(abs(keys.latitude - records.latitude), abs(keys.longitude - records.longitude))
    warning = (
        f"{name} is for latitude {records.latitude:g}, longitude {records.longitude:g}, but "
        f"weather gives {keys.latitude:g} and {keys.longitude:g}, and those are used."
    )
    moved = replace(records, latitude=keys.latitude, longitude=keys.longitude)
    return moved, [warning] if apart_deg > _SAME_SITE_DEG else []


def _check_temperature(records: Records, keys: SiteWeather) -> None:
    if "temp_air" not in records.values:
        problem = "there is no air temperature. Download the file with it."
        raise fault(records.path, int(records.lines[0]), problem)
    lines = records.lines[np.isnan(records.values["temp_air"])]
    if lines.size and keys.gaps in (None, "refuse"):
        rows = f"this row and {len(lines) - 1:,} more have" if len(lines) > 1 else "this row has"
        remedy = "Give one from -90 to 70 C, or set gaps to interpolate or previous_day."
        raise fault(records.path, int(lines[0]), f"{rows} no air temperature. {remedy}")


def _with_direct_light(weather: Weather) -> Weather:
    """The third of GHI, DNI and DHI follows from GHI and one of the others.

    More direct light than so low a sun can give counts as diffuse.
    """
    values = weather.values
    if "ghi" not in values or ("dni" in values) == ("dhi" in values):
        return weather
    height = weather.sun_height().clip(1e-6)
    ghi = values["ghi"].clip(0)
    dni = values["dni"] if "dni" in values else (ghi - values["dhi"]) / height
    dni = dni.clip(0, np.minimum(most_direct(height), ghi / height))
    return replace(weather, values=values | {"dni": dni, "dhi": (ghi - dni * height).clip(0)})

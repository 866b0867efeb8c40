"""Tell a weather file's format by its content, and read it.

Each format's reader gives `Records` by the file's own clock. `clocks.py` makes them a `Weather` in
UTC, and has `daylight.py` check that against the sun.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from flexcell.errors import KeyProblemError
from flexcell.readers.faults import fault
from flexcell.readers.measured.keys import SeriesKeys
from flexcell.readers.tables import read_table
from flexcell.readers.weather.clocks import checked_weather
from flexcell.readers.weather.daylight import with_direct_light
from flexcell.readers.weather.epw import is_epw, read_epw
from flexcell.readers.weather.nsrdb import is_nsrdb, read_nsrdb
from flexcell.readers.weather.plain import PLAIN, is_coded, read_plain
from flexcell.readers.weather.pvgis import (
    is_pvgis_csv,
    is_pvgis_json,
    read_pvgis_csv,
    read_pvgis_json,
)
from flexcell.readers.weather.records import NO_ROWS, Records
from flexcell.readers.weather.tmy3 import is_tmy3, read_tmy3
from flexcell.readers.weather.weather import Weather
from flexcell.textfile import unicode_encoding

__all__ = ["Site", "Weather", "holds_weather", "is_weather", "read_weather", "records_at"]

_HEAD_BYTES = 20_000
_SAME_SITE_DEG = 0.1
_KNOWN = "Use one from PVGIS or the NSRDB, or a TMY3 or EPW file."
_OTHERS = {
    r"\A\s*\Z": "the file is empty. Download it again.",
    r"\APK\x03\x04": "this is a zip archive or a workbook. Unpack it, or save it as CSV.",
    r"\A\s*<(!doctype html|html)": "this is a web page. Download the weather file itself.",
    r"\A ?\d{5} .{20,40} [NS] [ \d]\d [ \d]\d [EW] ": f"TMY2 files are not read. {_KNOWN}",
    r'\A\s*\[\s*\{[^}]*"G\(h\)"': "the site is missing. Keep all of PVGIS's answer.",
    r"\A[^\n]*\bmonth\b[^\n]*\bghi\b": "the site is missing. Keep the two lines above the names.",
    r"\A[^\n]*\b(ghi|temp_air)\b": "a plain table states no site. Add latitude and longitude.",
}


def is_weather(data: bytes) -> bool:
    head = _text(data[:_HEAD_BYTES])
    return any(test(head) for test in (is_epw, is_nsrdb, is_pvgis_json, is_pvgis_csv, is_tmy3))


class Site(NamedTuple):
    """What a plain table does not state, and a user may say."""

    latitude: float | None = None
    longitude: float | None = None
    stamp: Literal["start", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None


def holds_weather(data: bytes) -> bool:
    """Also as a plain table, if its names leave no doubt."""
    return is_weather(data) or is_coded(_text(data[:_HEAD_BYTES]))


def read_weather(
    path: Path,
    data: bytes,
    timezone: str | None = None,
    site: Site | None = None,
    local: str = "UTC",
) -> Weather:
    """`timezone` replaces the file's own, and `local` serves a file that has none.

    The result has the warnings about the file.
    """
    site = site or Site()
    if site.latitude is None and not holds_weather(data):
        raise _unknown(path, data)
    records, warnings = records_at(path, data, site, timezone or local, {})
    weather = checked_weather(records, timezone)
    weather = replace(weather, warnings=(*warnings, *weather.warnings))
    return with_direct_light(weather) if records.format == PLAIN else weather


def records_at(
    path: Path, data: bytes, site: Site, timezone: str, columns: dict[str, str | int]
) -> tuple[Records, list[str]]:
    """And warnings. `timezone` and `columns` are for a plain table."""
    (latitude, longitude, *_), warnings = site, list[str]()
    if is_weather(data):
        records = read_records(path, data)
        for key, value in (
            ("columns", columns),
            ("stamp", site.stamp),
            ("date_order", site.date_order),
        ):
            if value:
                problem = f"is for a plain table, but {path.name} is read as {records.format}."
                raise KeyProblemError((key,), f"{problem} Remove it.")
    else:
        keys = SeriesKeys(date_order=site.date_order, stamp=site.stamp)
        records, warnings = read_plain(
            read_table(path, data), columns, (latitude, longitude), keys, timezone
        )
    if latitude is None or longitude is None:
        return records, warnings
    if max(abs(latitude - records.latitude), abs(longitude - records.longitude)) > _SAME_SITE_DEG:
        warnings.append(
            f"{path.name} is for latitude {records.latitude:g}, longitude {records.longitude:g}, "
            f"but weather gives {latitude:g} and {longitude:g}, and those are used."
        )
    return replace(
        records, latitude=latitude, longitude=longitude, site_from="the scenario"
    ), warnings


def read_records(path: Path, data: bytes) -> Records:
    head = _text(data[:_HEAD_BYTES])
    if is_epw(head):
        return read_epw(path, _text(data))
    if is_pvgis_json(head):
        return read_pvgis_json(path, data)
    if is_pvgis_csv(head) or is_tmy3(head):
        if len(data) < _HEAD_BYTES and not re.search(r"\d{8}|\d[./-]\d\d?[./-]\d", head):
            raise fault(path, None, NO_ROWS)
        table = read_table(path, data)
        return read_pvgis_csv(table) if is_pvgis_csv(head) else read_tmy3(table)
    if is_nsrdb(head):
        return read_nsrdb(path, _text(data))
    raise _unknown(path, data)


def _unknown(path: Path, data: bytes) -> KeyProblemError:
    head = _text(data[:_HEAD_BYTES])
    found = (text for sign, text in _OTHERS.items() if re.search(sign, head, re.IGNORECASE))
    return fault(path, 1, next(found, f"this is no weather file. {_KNOWN}"))


def _text(data: bytes) -> str:
    return data.decode(unicode_encoding(data), errors="replace").removeprefix("\ufeff")

"""Tell a weather file's format by its content, and read it.

Each format's reader gives `Records` by the file's own clock. `clocks.py` makes them a `Weather` in
UTC, and has `daylight.py` check that against the sun.
"""

import re
from pathlib import Path

from flexcell.readers.faults import fault
from flexcell.readers.tables import read_table
from flexcell.readers.weather.clocks import checked_weather
from flexcell.readers.weather.epw import is_epw, read_epw
from flexcell.readers.weather.nsrdb import is_nsrdb, read_nsrdb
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

__all__ = ["Weather", "is_weather", "read_weather"]

_HEAD_BYTES = 20_000
_KNOWN = "Use one from PVGIS or the NSRDB, or a TMY3 or EPW file."
_OTHERS = {
    r"\A\s*\Z": "the file is empty. Download it again.",
    r"\APK\x03\x04": "this is a zip archive or a workbook. Unpack it, or save it as CSV.",
    r"\A\s*<(!doctype html|html)": "this is a web page. Download the weather file itself.",
    r"\A ?\d{5} .{20,40} [NS] [ \d]\d [ \d]\d [EW] ": f"TMY2 files are not read. {_KNOWN}",
    r'\A\s*\[\s*\{[^}]*"G\(h\)"': "the site is missing. Keep all of PVGIS's answer.",
    r"\A[^\n]*\bmonth\b[^\n]*\bghi\b": "the site is missing. Keep the two lines above the names.",
    r"\A[^\n]*\b(ghi|temp_air)\b": "a plain table states no site. Name it in the scenario's own "
    "key weather, with latitude and longitude.",
}


def is_weather(data: bytes) -> bool:
    head = _text(data[:_HEAD_BYTES])
    return any(test(head) for test in (is_epw, is_nsrdb, is_pvgis_json, is_pvgis_csv, is_tmy3))


def read_weather(path: Path, data: bytes, timezone: str | None = None) -> Weather:
    """`timezone` replaces the file's own. The result has the warnings about its clock."""
    return checked_weather(read_records(path, data), timezone)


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
    found = (text for sign, text in _OTHERS.items() if re.search(sign, head, re.IGNORECASE))
    raise fault(path, 1, next(found, f"this is no weather file. {_KNOWN}"))


def _text(data: bytes) -> str:
    return data.decode(unicode_encoding(data), errors="replace").removeprefix("\ufeff")

"""EnergyPlus weather files. A row's hour, from 1 to 24, is the end of that hour."""

import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from flexcell.readers.weather.daylight import misfit
from flexcell.readers.weather.records import Records, step_of, usable
from flexcell.readers.weather.rows import filled_rows, midnights_s, number, read_columns
from flexcell.times import FIRST_YEAR, HOUR_S
from flexcell_sims.arrays import Floats

_TIMES = {"year": 0, "month": 1, "day": 2, "hour": 3, "minute": 4}
_QUANTITIES = {"temp_air": 6, "ghi": 13, "dni": 14, "dhi": 15, "wind_speed": 21}
_LOCATION = re.compile(r'\s*"?LOCATION"? *([,;\t])(.*[,;\t].*)', re.IGNORECASE)
_OFFSET = re.compile(r"Irradiance Time Offset \(h\) *: *([-+]?\d+([.,]\d+)?)", re.IGNORECASE)
_PVGIS = re.compile(r"\ALOCATION.*ECMWF/ERA|Sensor Point System", re.IGNORECASE)


def is_epw(head: str) -> bool:
    """A table of meter readings may start with a column "Location" too."""
    match = _LOCATION.match(head)
    cells = match[2].split(match[1]) if match else []
    has_site = any(abs(number(cell.strip('"\r'))) <= 180 for cell in cells[5:])
    return has_site or bool(match and "DATA PERIODS" in head.upper())


def read_epw(path: Path, text: str) -> Records:
    match = _LOCATION.match(text[:20_000])
    assert match
    separator = match[1]
    rows = filled_rows(path, text, separator)
    header: list[list[str]] = []
    for row in rows:
        if row[1][0].strip()[:1].isdigit():
            rows = chain([row], rows)
            break
        header.append(row[1])
    columns, lines = read_columns(path, rows, _TIMES | _QUANTITIES, separator)
    # EnergyPlus ignores the year, so some files give 0, 1 or two digits.
    has_leap_day = np.any((columns["month"] == 2) & (columns["day"] == 29))
    columns["year"][columns["year"] < FIRST_YEAR] = 2000 if has_leap_day else 2001
    minutes = columns.pop("minute")
    wall_s = midnights_s(path, columns, lines) + HOUR_S * (columns["hour"] - 1)
    if columns["hour"].min() == 0 and columns["hour"].max() == 23:
        wall_s += HOUR_S
    if 2 * len(np.unique(wall_s)) <= len(wall_s) + 1 and np.ptp(minutes) > 0:
        wall_s += _into_hour_s(minutes)
    step_s = step_of(wall_s)
    latitude, longitude, offset_h = map(number, [*header[0], *[""] * 9][6:9])
    values = usable({name: columns[name] for name in _QUANTITIES})
    records = Records(
        path,
        "EPW",
        latitude,
        longitude,
        wall_s,
        lines,
        values,
        step_s=step_s,
        sampled_s=step_s / 2,
        utc_offset_s=HOUR_S * offset_h,
    )
    above = "\n".join(",".join(cells) for cells in header)
    offset = _OFFSET.search(above)
    if offset or _PVGIS.search(above):
        return _of_pvgis(records, number(offset[1]) if offset else None)
    return records


def _into_hour_s(minutes: Floats) -> Floats:
    """With several rows in an hour, the minute ends its interval, unless the first one is 0."""
    if minutes[0] == 0:
        return 60 * minutes
    ends_s: Floats = 60 * np.where(minutes == 0, 60, minutes)
    return ends_s - step_of(60 * minutes)


def _of_pvgis(records: Records, offset_h: float | None) -> Records:
    """PVGIS writes hours in UTC under the site's zone. Its offset counts from the hour's end.

    Its manual promises local time, and users mend such files. So the header's zone is taken if
    the light fits that, and does not fit UTC.
    """
    local = replace(records, format="PVGIS as EPW")
    if offset_h is None:
        local = replace(local, leeway_s=records.step_s / 2)
    else:
        local = replace(local, sampled_s=records.step_s + HOUR_S * offset_h)
    in_utc = replace(local, utc_offset_s=0.0)
    return local if misfit(in_utc.weather()) and not misfit(local.weather()) else in_utc

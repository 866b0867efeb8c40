"""The National Solar Radiation Database's CSV files, and others in the format of SAM.

A row of labels and a row of values give the site. The columns' names follow. A stamp is the
moment of its values, and without a minute it starts the hour of which they are the mean.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path

from flexcell.readers.faults import fault
from flexcell.readers.weather.records import NO_ROWS, Records, step_of, usable
from flexcell.readers.weather.rows import Row, filled_rows, midnights_s, number, read_columns
from flexcell.times import HOUR_S

_SITE = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "zone": ("time zone", "timezone", "tz"),  # "Local Time Zone" is not that of the stamps.
    "source": ("source",),
    "version": ("version",),
}
_TIMES = {
    "year": ("year", "yr"),
    "month": ("month", "mo"),
    "day": ("day",),
    "hour": ("hour", "hr"),
    "minute": ("minute", "min"),
}
_QUANTITIES = {
    "ghi": ("ghi", "gh", "global", "global horizontal", "global horizontal irradiance"),
    "dni": ("dni", "dn", "beam", "direct normal", "direct normal irradiance"),
    "dhi": ("dhi", "df", "diffuse", "diffuse horizontal", "diffuse horizontal irradiance"),
    "temp_air": ("temperature", "air temperature", "tdry", "dry bulb", "dry bulb temp", "ambient"),
    "wind_speed": ("wind speed", "wspd"),
}
_HEAD_ROWS = 20


def is_nsrdb(head: str) -> bool:
    return _separator(head) is not None


def _separator(head: str) -> str | None:
    """That of a row with the site's labels, if it comes from the NSRDB or has weather below."""
    lines = head.splitlines()[:_HEAD_ROWS]
    for position, line in enumerate(lines):
        for mark in ",;\t" if "lat" in line.lower() else "":
            if {"latitude", "longitude"} <= _columns(line.split(mark), _SITE).keys():
                below = [row.split(mark) for row in lines[position + 1 :]]
                if any("NSRDB" in cells or _is_header(cells) for cells in below):
                    return mark
    return None


def _is_header(cells: list[str]) -> bool:
    return {"month", "day", "hour"} <= _columns(cells, _TIMES).keys() and bool(
        _columns(cells, _QUANTITIES)
    )


def _columns(cells: Iterable[str], names: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    """The position of each that has one of its names, which a unit in brackets may follow."""
    found = [re.split(r"[(\[]", cell)[0].replace("_", " ").strip(' "').lower() for cell in cells]
    return {
        key: found.index(known[0])
        for key, aliases in names.items()
        if (known := [alias for alias in aliases if alias in found])
    }


def read_nsrdb(path: Path, text: str) -> Records:
    separator = _separator(text[:20_000])
    assert separator
    rows = filled_rows(path, text, separator)
    site = _site(rows)
    line, names = next(rows, (0, []))
    if not names:
        raise fault(path, None, NO_ROWS)
    times, quantities = _columns(names, _TIMES), _columns(names, _QUANTITIES)
    if lacking := [name for name in _TIMES if name not in times and name != "minute"]:
        raise fault(path, line, f"there is no column {lacking[0].title()}. Keep all of the time.")
    # SAM allows a row of units below the names.
    first = [row for row in islice(rows, 1) if any(number(cell) >= 0 for cell in row[1])]
    columns, lines = read_columns(path, chain(first, rows), times | quantities, separator)
    stamps_s = midnights_s(path, columns, lines) + HOUR_S * columns["hour"]
    if columns["hour"].min() == 1 and columns["hour"].max() == 24:
        stamps_s -= HOUR_S
    stamps_s += 60 * columns.get("minute", 0)
    step_s = step_of(stamps_s)
    wall_s = stamps_s // step_s * step_s
    sampled_s = float((stamps_s - wall_s).mean()) if "minute" in columns else step_s / 2
    is_own = site.get("source", "").upper().startswith("NSRDB")
    # Since its version 3, the NSRDB gives the wind at 2 m.
    is_low = is_own and not re.match(r"v?[012]\.", site.get("version", ""))
    # Other makers give means too, with a minute of 0. Those belong to the interval's middle.
    later_s = 0.0 if is_own or sampled_s else step_s / 4
    # Some of the NSRDB's typical years have the full hour's values under a minute of 30.
    leeway_s = step_s / 4 if is_own and sampled_s else later_s
    latitude, longitude, offset_h = (number(site.get(key, "")) for key in islice(_SITE, 3))
    return Records(
        path,
        "NSRDB" if is_own else "SAM CSV",
        latitude,
        longitude,
        wall_s,
        lines,
        usable({name: columns[name] for name in quantities}),
        step_s=step_s,
        sampled_s=sampled_s + later_s,
        leeway_s=leeway_s,
        wind_height_m=2.0 if is_low else 10.0,
        utc_offset_s=HOUR_S * offset_h,
    )


def _site(rows: Iterator[Row]) -> dict[str, str]:
    """Takes the rows up to that of the site's values."""
    for _, labels in rows:
        if {"latitude", "longitude"} <= (columns := _columns(labels, _SITE)).keys():
            _, cells = next(rows, (0, []))
            return {key: cells[n].strip() for key, n in columns.items() if n < len(cells)}
    return {}

"""PVGIS, TMY3 and EPW files as hours with pvlib's names for their quantities."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flexcell.inputs.clock import DAY_S
from flexcell.inputs.extras import extra
from flexcell.inputs.findings import fault
from flexcell.inputs.measured.rows import data_rows
from flexcell.inputs.measured.series import Series
from flexcell.inputs.measured.times import read_times
from flexcell.inputs.measured.zones import Zone
from flexcell.inputs.tables import Table, read_table
from flexcell.inputs.tables.numbers import read_numbers
from flexcell.textfile import unicode_encoding
from flexcell_sims.arrays import Floats, Ints

HOUR_S = 3600

_COLUMNS = {
    "ghi": ("G(h)", "GHI (W/m^2)"),
    "dni": ("Gb(n)", "DNI (W/m^2)"),
    "dhi": ("Gd(h)", "DHI (W/m^2)"),
    "poa_global": ("G(i)", "Gb(i)", "Gd(i)", "Gr(i)"),
    "temp_air": ("T2m", "Dry-bulb (C)"),
    "wind_speed": ("WS10m", "Wspd (m/s)"),
}
"""PVGIS gives a plane's irradiance whole, or in three parts."""
_RANGES = {"temp_air": (-90, 70), "wind_speed": (0, 75)}
_IRRADIANCE = (-10, 2000)
"""Beyond these lie the formats' marks for a missing value, such as 9999."""
_LIGHT = re.compile(r'[,;\t][ "]*(G\(h\)|Gb?\(i\)|GHI \(W/m\^2\))', re.IGNORECASE)
_EPW_HEADER_LINES = 8
_UNKNOWN = "this is no weather file. Use one from PVGIS as CSV, or a TMY3 or EPW file."


@dataclass(frozen=True, eq=False)
class Weather:
    path: Path
    format: str
    latitude: float
    longitude: float
    starts_s: Floats
    """Of each hour, in the file's order. A typical year jumps from year to year."""
    lines: Ints
    values: dict[str, Floats]
    plane: tuple[float, float] | None = None
    """The tilt and azimuth of `poa_global`. They are NaN for a tracker."""
    sampled_s: float = HOUR_S / 2
    """How far into its hour a value belongs, as far as the file says."""

    @property
    def is_typical(self) -> bool:
        return bool(np.any(np.abs(np.diff(self.starts_s)) > 300 * DAY_S))

    def as_one_year_s(self) -> Floats:
        """A typical year's starts in 2001. Its months meet by its own clock, and not by UTC."""
        times = self.starts_s.astype(np.int64).astype("datetime64[s]")
        jumps_s = np.diff(self.starts_s) - HOUR_S
        years = (jumps_s / (365.25 * DAY_S)).round()
        is_seam = (jumps_s % DAY_S == 0) & (np.abs(jumps_s - years * 365.25 * DAY_S) < 2 * DAY_S)
        new_year = (times[0] + DAY_S).astype("datetime64[Y]")
        first_s = (np.datetime64("2001") + (times[0] - new_year)).astype(np.int64)
        return np.cumsum(np.append(first_s, HOUR_S + jumps_s * ~is_seam))

    def series(self, values: Floats, is_aligned: bool) -> Series:
        """One value for each of its rows, in the order of time and with gaps between years."""
        starts_s = self.as_one_year_s() if is_aligned and self.is_typical else self.starts_s
        order = np.argsort(starts_s)
        starts_s = starts_s[order]
        edges_s = np.union1d(starts_s, starts_s + HOUR_S)
        hour = np.searchsorted(starts_s, edges_s[:-1], side="right") - 1
        values = np.where(starts_s[hour] == edges_s[:-1], values[order][hour], np.nan)
        return Series(self.path, self.path.name, edges_s, values, self.lines[order][hour], HOUR_S)

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 180):
            raise fault(self.path, 1, "the site is missing or wrong. Keep the file's first lines.")
        order = np.argsort(self.starts_s, kind="stable")
        if (close := np.flatnonzero(np.diff(self.starts_s[order]) < HOUR_S)).size:
            line = int(self.lines[order[close[0] + 1]])
            raise fault(self.path, line, "this hour has a row already. Give one row for each hour.")
        for name, values in self.values.items():
            low, high = _RANGES.get(name, _IRRADIANCE)
            values[(values < low) | (values > high)] = np.nan
            if name != "wind_speed" and np.isnan(values).all():
                raise fault(self.path, int(self.lines[0]), f"{name} is missing. Use another file.")


def is_weather(data: bytes) -> bool:
    head = _text(data[:20_000])
    return _is_epw(head) or bool(_LIGHT.search(head))


def read_weather(path: Path, data: bytes, timezone: str | None = None) -> Weather:
    if not is_weather(data):
        raise fault(path, 1, _UNKNOWN)
    zone = Zone.named(timezone) if timezone else None
    if _is_epw(_text(data[:100])):
        return _epw(path, _text(data), zone)
    table = read_table(path, data)
    present = {name.lower(): column for column, name in enumerate(table.names)}
    columns = {
        quantity: found
        for quantity, names in _COLUMNS.items()
        if (found := [present[name] for name in map(str.lower, names) if name in present])
    }
    if "temp_air" not in columns or not {"ghi", "poa_global"} & columns.keys():
        raise fault(path, table.header.line, "irradiance or temperature is missing. Keep both.")
    times = read_times(table, columns["temp_air"][0], None, None, Zone.named("UTC"))
    timed = ~np.isnan(times.wall_s)
    hours = data_rows(table, timed, times.columns, columns["temp_air"][0])
    values = {
        quantity: np.sum([read_numbers(hours, n).values for n in found], axis=0)
        for quantity, found in columns.items()
    }
    read = _pvgis if "t2m" in present else _tmy3
    return read(hours, times.wall_s[timed], values, zone)


def _text(data: bytes) -> str:
    return data.decode(unicode_encoding(data), errors="replace").removeprefix("\ufeff")


def _is_epw(head: str) -> bool:
    return head.upper().startswith("LOCATION,")


def _pvgis(table: Table, wall_s: Floats, values: dict[str, Floats], zone: Zone | None) -> Weather:
    """Its values are samples at a time in UTC, each of which stands for its hour."""
    above = "\n".join(",".join(row) for row in table.header.preamble)

    def stated(name: str) -> float:
        match = re.search(rf"^{name}[^:\n]*:[\s,]*(-?\d+([.,]\d+)?)", above, re.MULTILINE)
        return float(match[1].replace(",", ".")) if match else np.nan

    utc_s = zone.to_utc(wall_s) if zone else wall_s
    plane = None
    if "poa_global" in values and stated("Slope") == 0:
        values["ghi"] = values.pop("poa_global")
    elif "poa_global" in values:
        plane = stated("Slope"), (stated("Azimuth") + 180) % 360  # PVGIS counts from south.
    sampled_s = utc_s[0] % HOUR_S + HOUR_S * np.nan_to_num(stated("Irradiance Time Offset"))
    site = stated("Latitude"), stated("Longitude")
    starts_s = utc_s // HOUR_S * HOUR_S
    return Weather(table.path, "PVGIS", *site, starts_s, table.lines, values, plane, sampled_s)


def _tmy3(table: Table, wall_s: Floats, values: dict[str, Floats], zone: Zone | None) -> Weather:
    """Its stamps end their hours, in the site's standard time."""
    try:
        offset_h, latitude, longitude = map(float, table.header.preamble[0][3:6])
    except (IndexError, ValueError):
        offset_h = latitude = longitude = np.nan
    starts_s = zone.to_utc(wall_s - HOUR_S) if zone else wall_s - HOUR_S * (1 + offset_h)
    return Weather(table.path, "TMY3", latitude, longitude, starts_s, table.lines, values)


def _epw(path: Path, text: str, zone: Zone | None) -> Weather:
    pvlib = extra("pvlib", "file")
    try:
        frame, site = pvlib.iotools.read_epw(io.StringIO(text, newline=None))
        values = {
            name: frame[name].to_numpy(float, copy=True) for name in _COLUMNS if name in frame
        }
        wall_s = frame.index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(float)
    except Exception as error:  # pvlib passes on whatever pandas raises
        reason = str(error).partition("\n")[0][:200]
        raise fault(path, None, f"this EPW file is damaged ({reason}). Fetch it again.") from None
    if not len(frame):
        raise fault(path, _EPW_HEADER_LINES, "there are no hours. Fetch the file again.")
    starts_s = zone.to_utc(wall_s) if zone else wall_s - HOUR_S * site["TZ"]
    lines = _EPW_HEADER_LINES + 1 + np.arange(len(frame))
    return Weather(path, "EPW", site["latitude"], site["longitude"], starts_s, lines, values)

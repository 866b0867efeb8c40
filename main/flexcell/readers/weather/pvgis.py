"""PVGIS's hourly series and typical years, as CSV or JSON.

Its values are samples at a time in UTC, each of which stands for its hour.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import texts
from flexcell.readers.tables.json_text import Spot, load_document
from flexcell.readers.tables.layout import Header
from flexcell.readers.weather.records import NO_ROWS, Records, step_of, usable
from flexcell.readers.weather.rows import dated_rows, number
from flexcell.times import HOUR_S

_NAMES = {
    "ghi": "G(h)",
    "dni": "Gb(n)",
    "dhi": "Gd(h)",
    "poa_global": "G(i)",
    "poa_direct": "Gb(i)",
    "poa_sky_diffuse": "Gd(i)",
    "poa_ground_diffuse": "Gr(i)",
    "temp_air": "T2m",
    "wind_speed": "WS10m",
}
_PARTS = ("poa_direct", "poa_sky_diffuse", "poa_ground_diffuse")
_COLUMN = re.compile(r'[,;\t][ "]*(G\(h\)|Gb?\(i\))', re.IGNORECASE)
_JSON = re.compile(r'\s*\{.*("radiation_db"|"tmy_hourly"|"G\(h\)"|"Gb?\(i\)")', re.DOTALL)


def is_pvgis_json(head: str) -> bool:
    return bool(_JSON.match(head)) and '"inputs"' in head


def is_pvgis_csv(head: str) -> bool:
    return not head.lstrip().startswith(("{", "[")) and bool(_COLUMN.search(head))


def read_pvgis_csv(table: Table) -> Records:
    above = "\n".join(",".join(row) for row in table.header.preamble)

    def stated(name: str) -> float | None:
        """NaN if it is no number, as a tracker's angles are."""
        match = re.search(rf"^{name}[^:\n]*:[ \t,]*(-?\d+([.,]\d+)?)?", above, re.MULTILINE)
        return number(match[1] or "") if match else None

    names = "Latitude", "Longitude", "Slope", "Azimuth", "Irradiance Time Offset"
    return _records(table, *map(stated, names))


def read_pvgis_json(path: Path, data: bytes) -> Records:
    content, spot, outline = load_document(path, data)
    kind = "hourly" if _at(content, "outputs", "tmy_hourly") is None else "tmy_hourly"
    rows = _at(content, "outputs", kind)
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        problem = "this answer of PVGIS has no hours. Download its hourly data or its typical year."
        raise fault(path, None, problem)
    if not rows:
        raise fault(path, None, NO_ROWS)
    names = [name for name in ("time", "time(UTC)", *_NAMES.values()) if name in rows[0]]
    columns = [
        texts(["" if (value := row.get(name)) is None else str(value) for row in rows])
        for name in names
    ]
    for parent, key in ((content, "outputs"), (content["outputs"], kind)):
        position = outline.children(spot, len(parent))[list(parent).index(key)]
        spot = Spot(int(position), spot.depth + 1)
    lines = outline.lines(outline.children(spot, len(rows)))
    table = Table(path, "JSON", Header(names), columns, lines)

    def stated(*keys: str) -> float | None:
        return None if (value := _at(content, "inputs", *keys)) is None else number(str(value))

    is_fixed = _at(content, "inputs", "mounting_system", "fixed") is not None
    slope, azimuth = (
        stated("mounting_system", "fixed", angle, "value") if is_fixed else np.nan
        for angle in ("slope", "azimuth")
    )
    site = stated("location", "latitude"), stated("location", "longitude")
    return _records(table, *site, slope, azimuth, stated("location", "irradiance_time_offset"))


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _records(
    table: Table,
    latitude: float | None,
    longitude: float | None,
    slope: float | None,
    azimuth: float | None,
    offset_h: float | None,
) -> Records:
    stamps_s, lines, values = dated_rows(table, _NAMES)
    parts = [values.pop(name) for name in _PARTS if name in values]
    if parts and "poa_global" not in values:
        if len(parts) < len(_PARTS):
            problem = "the plane's irradiance needs Gb(i), Gd(i) and Gr(i). Keep all three."
            raise fault(table.path, table.header.line, problem)
        values["poa_global"] = np.sum(parts, axis=0)
    values, plane = usable(values), None
    if "poa_global" in values and slope == 0 and not np.isnan(azimuth or 0):
        values["ghi"] = values.pop("poa_global")
    elif "poa_global" in values:
        # PVGIS counts the azimuth from south.
        plane = _or_nan(slope), (_or_nan(azimuth) + 180) % 360
    step_s = step_of(stamps_s)
    sampled_s = stamps_s[0] % step_s + HOUR_S * float(np.nan_to_num(offset_h or 0))
    # Older typical years have full hours as stamps, and do not state the offset.
    leeway_s = step_s / 2 if offset_h is None and not sampled_s else 0.0
    return Records(
        table.path,
        "PVGIS",
        _or_nan(latitude),
        _or_nan(longitude),
        stamps_s // step_s * step_s,
        lines,
        values,
        step_s=step_s,
        sampled_s=sampled_s + leeway_s,
        leeway_s=leeway_s,
        plane=plane,
        utc_offset_s=0.0,
    )


def _or_nan(value: float | None) -> float:
    return np.nan if value is None else value

"""A plain table of weather: a time in each row, and a column for each quantity."""

import re
from dataclasses import replace

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.faults import fault
from flexcell.readers.measured.keys import SeriesKeys
from flexcell.readers.measured.points import Notes
from flexcell.readers.measured.rows import column_points
from flexcell.readers.measured.times import read_times
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.weather.records import Records, step_of, usable
from flexcell_sims.arrays import Floats

PLAIN = "a plain table"

_NAMES = {
    "temp_air": ("temp air", "air temperature", "temperature", "temperature 2m", "t2m", "temp"),
    "ghi": ("ghi", "global horizontal irradiance", "shortwave radiation", "global radiation"),
    "dni": ("dni", "direct normal irradiance"),
    "dhi": ("dhi", "diffuse horizontal irradiance", "diffuse radiation"),
    "wind_speed": ("wind speed", "wind speed 10m", "windspeed"),
}
_UNITS = {
    "temp_air": {"C": (1.0, 0.0), "F": (5 / 9, -160 / 9), "K": (1.0, -273.15)},
    "wind_speed": {"m/s": (1.0, 0.0), "km/h": (1 / 3.6, 0.0), "mph": (0.44704, 0.0)},
}
_CODES = {"fg lberg": "ghi", "fd lberg": "dhi", "gs 10": "ghi", "ds 10": "dhi"}
"""The Deutscher Wetterdienst's columns. They are in J/cm², and their stamps are ends in UTC."""
_JOULES = {"J/cm2": 1e4, "J/m2": 1.0, "kJ/m2": 1e3, "MJ/m2": 1e6, "Wh/m2": 3600.0, "kWh/m2": 3.6e6}
"""The units of an interval's irradiation, each in J/m²."""
_IRRADIANCE_UNITS = {"W/m2": (1.0, 0.0), "kW/m2": (1000.0, 0.0)}
"""Each with the factor and the offset that lead to the first."""
_MISSING = -999
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?", re.DOTALL)


def is_coded(head: str) -> bool:
    """Whether its names leave no doubt that a plain table holds weather."""
    return any(_name_and_unit(name)[0] in _CODES for name in re.split('[,;\t\n"]', head[:1000]))


def read_plain(
    table: Table,
    named: dict[str, str | int],
    site: tuple[float | None, float | None],
    keys: SeriesKeys,
    timezone: str,
) -> tuple[Records, list[str]]:
    """And warnings. `named` has the quantities' columns, where they are not the usual ones.

    `timezone` is that of stamps without an offset.
    """
    columns, (latitude, longitude) = _columns(table, named), site
    if latitude is None or longitude is None:
        problem = f"needs latitude and longitude, since {table.path.name} is a plain table."
        raise KeyProblemError((), f"{problem} Add them.")
    first = next(iter(columns.values()))
    times = read_times(table, first, None, keys.date_order, Zone.named(timezone))
    if any(_name_and_unit(table.names[column])[0] in _CODES for column in columns.values()):
        times = replace(times, stamp="end", offset_s=np.zeros(len(table)))
    notes, values, step_s = Notes(), {}, step_of(times.wall_s[~np.isnan(times.wall_s)])
    notes.warnings += [*table.warnings, *filter(None, [times.order and times.order.warning])]
    for name, column in columns.items():
        if column in times.columns:
            problem = f"is the column {table.title(column)}, which holds times. Name another."
            raise KeyProblemError(("columns", name), problem)
        points = column_points(table, times, column, None, notes)
        values[name] = _in_usual_unit(points.values, table, name, column, step_s)
    lines = points.table.lines
    if "temp_air" not in (values := usable(values)) and "temp_air" in columns:
        problem = f"{table.title(columns['temp_air'])} holds no air temperature in C."
        raise fault(table.path, int(lines[0]), f"{problem} Correct it, or name it like temp (K).")
    if "ghi" in values and 0 < np.nanmax(values["ghi"]) < 2:
        notes.warnings.append(
            f"The light in {table.path.name} stays below 2 W/m2. If it is in kW/m2, name its "
            "columns like ghi (kW/m2)."
        )
    records = Records(
        table.path,
        PLAIN,
        latitude,
        longitude,
        points.wall_s,
        lines,
        values,
        step_s=step_s,
        sampled_s=step_s / 2,
        utc_offset_s=0.0 if points.offset_s is None else float(points.offset_s.min()),
        own_clock=timezone if points.offset_s is None else points.offset_s,
        stamped_s=step_s * ((keys.stamp or times.stamp) == "end"),
    )
    return records, list(dict.fromkeys(notes.warnings))


def _columns(table: Table, named: dict[str, str | int]) -> dict[str, int]:
    """The position of each quantity that the table has."""
    present = [_name_and_unit(name)[0] for name in table.names]
    columns = {}
    for name, aliases in _NAMES.items():
        found = [
            column
            for column, own in enumerate(present)
            if own in aliases or _CODES.get(own) == name
        ]
        if name in named:
            try:
                columns[name] = table.find(name, named[name])
            except KeyProblemError as problem:
                raise problem.under("columns") from None
        elif len(found) > 1:
            text = f"{listed(map(table.title, found))} could each be {name}."
            raise fault(table.path, table.header.line, f"{text} Name one in columns.{name}.")
        elif found:
            columns[name] = found[0]
    if not columns:
        remedy = f"Name its columns {listed(_NAMES)}, or for the key weather set columns."
        raise fault(
            table.path,
            table.header.line or 1,
            f"there is no air temperature and no light. {remedy}",
        )
    return columns


def _name_and_unit(title: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(title.strip())
    assert match
    return re.sub(r"[_\s]+", " ", match[1]).lower(), match[2] or ""


def _in_usual_unit(values: Floats, table: Table, name: str, column: int, step_s: float) -> Floats:
    """A unit may follow the column's name in brackets, or stand below it."""
    title, *below = table.labels(column) if column < len(table.names) else [""]
    own, unit = _name_and_unit(title)
    unit = unit or "J/cm2" * (own in _CODES)
    per_interval = {known: (joules / step_s, 0.0) for known, joules in _JOULES.items()}
    units = _UNITS.get(name, _IRRADIANCE_UNITS | per_interval)
    for text in [unit] if unit else below:
        bare = re.sub(r"[°º^\s()[\]]|deg", "", text.lower()).replace("²", "2")
        for known, (factor, offset) in units.items():
            if known.lower() == bare:
                return np.where(values <= _MISSING, np.nan, values * factor + offset)
    if not unit:
        return values
    problem = f"{table.title(column)} is in {unit}. Give it in one of {listed(units)}."
    raise fault(table.path, table.header.line, problem)

"""Warnings for signs that a file means something else than its source says."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from flexcell.inputs.measured.order import telling_apart
from flexcell.inputs.measured.points import Points
from flexcell.inputs.measured.series import Series
from flexcell.inputs.measured.zones import Zone
from flexcell.inputs.tables import Table

LARGEST_HOME_KW = 100
SMALLEST_HOME_KW = 0.02
"""The peaks that are believed of a home. A wrong prefix is off by a factor of 1,000."""


def of_size(peak_kw: float, subject: str, unit: str) -> list[str]:
    if peak_kw == 0 or SMALLEST_HOME_KW <= peak_kw <= LARGEST_HOME_KW:
        return []
    return [
        f"{subject} peaks at {peak_kw:,.{0 if peak_kw > 1 else 4}f} kW, which is "
        f"{'much' if peak_kw > 1 else 'little'} for a home. Check that its unit is {unit}."
    ]


def of_rising(points: Points) -> list[str]:
    changes = np.diff(points.values[~np.isnan(points.values)])
    if np.count_nonzero(changes > 0) <= 2 + 6 * np.count_nonzero(changes < 0):
        return []
    return [
        f"The values of {points.table.path.name} keep rising, but are read as energy per "
        "interval. Set counter to true for a meter's readings, or to false to silence this."
    ]


def of_zone(series: Series, table: Table, zone: Zone) -> list[str]:
    """For a file that has its zone by default."""
    name, remedy = table.path.name, f"but is read in {zone.name}. Set timezone to the file's own."
    above = " ".join(cell for row in table.header.preamble for cell in row)
    if zone.name != "UTC" and re.search(r"\b(UTC|GMT)\b", above):
        return [f"{name} mentions UTC above its table, {remedy}"]
    for hole_s in series.edges_s[:-1][~series.known & (series.lengths_s == 3600)][:1000]:
        utc = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=hole_s)
        time = utc.astimezone(ZoneInfo(zone.name))
        is_spring_night = time.weekday() == 6 and time.month in (3, 10) and 1 <= time.hour <= 2
        if is_spring_night and not np.any(np.abs(zone.changes_s - hole_s) < 7200):
            return [f"{name} lacks an hour on {time:%Y-%m-%d} as if its clock changed, {remedy}"]
    return []


def of_mixing(points: Points) -> list[str]:
    """Logs of several sensors share no stamps, so nothing else shows that they are mixed."""
    first, last = int(points.rows.argmin()), int(points.rows.argmax())
    is_sorted = np.ptp(np.sign(np.diff(points.rows))) == 0
    for other in (1, 2, 3) if is_sorted else (last, 1, 2, 3):
        if other < len(points) and (condition := telling_apart(points, first, other)):
            name = points.table.path.name
            return [f'{name} may hold several series. If so, add where, such as "{condition}".']
    return []

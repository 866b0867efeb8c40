"""Warnings for signs that a file means something else than its source says."""

import re
from collections.abc import Iterator

import numpy as np

from flexcell.readers.advice import Advice, Doubt, Remedy, single
from flexcell.readers.measured.changes import find_signs
from flexcell.readers.measured.mixing import telling_apart
from flexcell.readers.measured.points import Points
from flexcell.readers.measured.stated import mentioned_clocks
from flexcell.readers.measured.times import time_columns
from flexcell.readers.measured.zone_advice import foreign_changes
from flexcell.readers.measured.zones import Zone
from flexcell.times import DAY_S, offset_text
from flexcell_sims.arrays import Floats

LARGEST_HOME_KW = 100
SMALLEST_HOME_KW = 0.02
"""The peaks that are believed of a home. A wrong prefix is off by a factor of 1,000."""
_MAY_BE_SUMMER = re.compile(r"\d|^(.EST|MESZ|BST|.*DT)$(?<!AEST)")


def of_size(peak_kw: float, subject: str, unit: str) -> list[str]:
    if peak_kw == 0 or SMALLEST_HOME_KW <= peak_kw <= LARGEST_HOME_KW:
        return []
    return [
        f"{subject} peaks at {peak_kw:,.{0 if peak_kw > 1 else 4}f} kW, which is "
        f"{'much' if peak_kw > 1 else 'little'} for a home. Check that its unit is {unit}."
    ]


def is_rising(values: Floats, more_than: int = 0) -> bool:
    """As a counter's readings are, which fall only by a fault."""
    changes = np.diff(values[~np.isnan(values)])
    return bool(np.count_nonzero(changes > 0) > more_than + 6 * np.count_nonzero(changes < 0))


def of_rising(points: Points, parts: Floats | None) -> list[Doubt]:
    """`parts` are the columns of which the points are the sum."""
    for values in [points.values] if parts is None else parts[:, points.rows]:
        if is_rising(values, 2):
            name = points.table.path.name
            finding = f"The values of {name} keep rising, but are read as energy per interval."
            sentence = "Set counter to true for a meter's readings, or else to false."
            advice = single("counter", True, sentence, "Set counter to false to silence this.")
            return [Doubt("counter", finding, advice)]
    return []


def of_zone(
    points: Points, zone: Zone, given: str | None, stated: str | None, header_s: float | None
) -> list[Doubt]:
    """For local stamps. The key is `given`, and the file may state a zone or an offset."""
    table, name = points.table, points.table.path.name
    said = table.remember("clocks", lambda: mentioned_clocks(table, time_columns(table, None)))
    overruled = f"but timezone is {given}, and timezone was used."
    if given and (stated or header_s):
        own_s = Zone.named(stated).offset_s(points.utc_s) if stated else header_s
        if np.all(own_s == points.offset_s):
            return []
        label = stated or offset_text(header_s or 0)
        written = next((text for text, clock in said if clock in (stated, header_s)), label)
        label = label if written == label else f"{written} ({label})"
        advice = single("timezone", None, "Remove it if the file's own zone is right.")
        return [Doubt("header", f"{name} states {label}, {overruled}", advice)]
    if stated or not said:
        return []
    year_s = points.wall_s[0] + np.arange(4) * 91.0 * DAY_S
    offsets_s = zone.offset_s(year_s)
    for text, clock in said:
        if isinstance(clock, str):
            fits = np.array_equal(Zone.named(clock).offset_s(year_s), offsets_s)
        elif text == "UTC":
            fits = not offsets_s.any()
        else:
            fits = clock in offsets_s if _MAY_BE_SUMMER.search(text) else clock == offsets_s.min()
        if fits:
            return []
    finding = f"{name} mentions {said[0][0]} above its data, "
    finding += overruled if given else f"but is read in {zone.name}."
    otherwise = "" if given else "Set timezone to the file's own."
    return [Doubt("header", finding, Advice(list, otherwise))]


def of_header_offset(points: Points, header_s: float) -> list[Doubt]:
    """A header's "GMT+1" may name a zone that has summer time too."""
    signs = find_signs(points, "UTC")
    return foreign_changes(points, signs, Zone.named("UTC"), offset_text(header_s))


def of_mixing(points: Points) -> list[Doubt]:
    """Logs of several sensors share no stamps, so nothing else shows that they are mixed."""

    def remedies() -> Iterator[Remedy]:
        first, last = int(points.rows.argmin()), int(points.rows.argmax())
        is_sorted = np.ptp(np.sign(np.diff(points.rows))) == 0
        for other in (1, 2, 3) if is_sorted else (last, 1, 2, 3):
            if other < len(points):
                yield from telling_apart(points, first, other, "If so, add {} to where.")

    finding = f"{points.table.path.name} may hold several series."
    return [Doubt("where", finding, Advice(remedies), is_hint=True)]

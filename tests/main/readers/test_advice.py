"""A known series is written across a change of clocks. It is read exactly, or advice leads there.

The user knows where the file was recorded, and picks that zone if a message offers several.
"""

import random
import re

import numpy as np
import pandas as pd
import pytest

from flexcell.errors import KeyProblemError
from tests.files import read

CHANGES = {
    "Europe/Berlin": ("03-30", "10-26"),
    "Europe/London": ("03-30", "10-26"),
    "Europe/Helsinki": ("03-30", "10-26"),
    "America/New_York": ("03-09", "11-02"),
    "America/Los_Angeles": ("03-09", "11-02"),
    "Australia/Sydney": ("10-05", "04-06"),
    "Australia/Adelaide": ("10-05", "04-06"),
}
ISO = "%Y-%m-%d %H:%M:%S"
HOUR, DAY = pd.Timedelta("1h"), pd.Timedelta("1D")


def labels(pick, edges, is_end):
    """Each row's stamp, and the interval whose value it has. That is -1 for a filler."""
    times = edges[1:] if is_end else edges[:-1]
    wall, step = times.tz_localize(None), edges[1] - edges[0]
    leads = wall - times.tz_convert(None)
    found = list(zip(wall, range(len(wall)), strict=True))
    spring = pick(["absent", "old moment", "old hour", "fillers", "both" if is_end else "fillers"])
    is_old_autumn = spring == "old moment" and pick([False, True])
    for first in reversed(np.flatnonzero(leads[1:] != leads[:-1]) + 1):
        shift = leads[first] - leads[first - 1]
        hour = range(first, first + HOUR // step)
        if shift < 0 * HOUR:
            found[first] = (wall[first] - shift * int(is_old_autumn), first)
        elif spring in ("old moment", "old hour"):
            for n in hour if spring == "old hour" and not is_end else hour[:1]:
                found[n] = (wall[n] - shift, n)
        elif spring != "absent":
            has_copy = spring == "both"
            found[first:first] = [
                (wall[n] - shift, n if has_copy and n == first else -1) for n in hour
            ]
    return pd.DatetimeIndex([time for time, _ in found]), np.array([n for _, n in found])


def time_cells(pick, stamps, step, layout):
    days = (stamps - pd.Timestamp("1899-12-30")) / DAY
    if layout == "parts":
        names = pick(["Year Month Day Hour Minute", "Jahr Monat Tag Stunde Minute"]).split()
        parts = stamps.year, stamps.month, stamps.day, stamps.hour, stamps.minute
        return dict(zip(names, parts, strict=True))
    if layout == "day numbers":
        return {"Date": np.round(days, pick([4, 5, 10]))}
    if layout == "two":
        return {"Date": stamps.strftime("%d.%m.%Y"), "Time": stamps.strftime("%H:%M")}
    if layout == "from to":
        return {"From": stamps.astype(str), "To": (stamps + step).astype(str)}
    return {"time": stamps.astype(str)}


def with_subtotals(pick, frame, days, values):
    """A row for each day, above or below it."""
    totals = frame[values].groupby(days).sum().round(3)
    midnights = totals.index
    if "From" in frame:
        totals["From"], totals["To"] = (t.strftime(ISO) for t in (midnights, midnights + DAY))
    elif "Time" in frame:
        totals["Date"], totals["Time"] = midnights.strftime("%d.%m.%Y"), pick(["", "Summe"])
    else:
        totals["time"] = midnights.strftime(pick(["Total", "Total %Y-%m-%d", "%Y-%m-%d"]))
    totals.index = np.searchsorted(days, midnights, side=pick(["left", "right"])) - 0.5
    return pd.concat([frame, totals]).sort_index()


def written(seed):
    """The file, the keys that nothing but its user can know, the zone and the true series."""
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    zone, minutes = pick(list(CHANGES)), pick([15, 30, 60])
    days = [pd.Timestamp(f"2025-{day}") for day in CHANGES[zone]]
    days = sorted(days) if seed % 20 == 0 else [pick(days)]
    bounds = (day.tz_localize(zone) for day in (days[0] - DAY, days[-1] + 2 * DAY))
    edges = pd.date_range(*bounds, freq="60min" if days[1:] else f"{minutes}min")
    step, energy_kwh = edges[1] - edges[0], rng.integers(1, 2000, len(edges) - 1) / 1000
    layout = pick(["one", "two", "from to", "parts", "day numbers"])
    is_end = layout != "from to" and pick([False, True])
    stamps, interval = labels(pick, edges, is_end)
    own = np.where(interval < 0, pick([np.nan, 0]), energy_kwh[interval])
    values = {"kWh": own}
    if pick([False, True]):
        is_day, idle = (stamps.hour >= 7) & (stamps.hour < 21), pick([np.nan, 0])
        values = {"T1 kWh": np.where(is_day, own, idle), "T2 kWh": np.where(is_day, idle, own)}
    frame = pd.DataFrame(time_cells(pick, stamps, step, layout) | values)
    if layout in ("one", "two", "from to") and pick([False, True]):
        frame = with_subtotals(pick, frame, (stamps - step * int(is_end)).normalize(), list(values))
    text = frame[:: pick([1, 1, -1])].to_csv(index=False, sep=pick(",;"))
    keys = {"column": list(values)} | pick([{}, {"stamp": "end" if is_end else "start"}])
    keys |= pick([{}, {"timezone": zone}, {"timezone": "Etc/GMT-1"}])
    return text.encode(), keys, zone, is_end, edges, energy_kwh * (HOUR / step)


def followed(text, keys, zone, is_end):
    """The series after which there is nothing more to say."""
    for _ in range(3):
        try:
            reading = read(text, **keys)
        except KeyProblemError as problem:
            message = problem.text
        else:
            # A user whose zone is set rightly passes over the question whether it is.
            if not (
                message := " ".join(w for w in reading.notes.warnings if "If the file" not in w)
            ):
                return reading.series
        advice = message[re.search(r"Set |$", message).start() :]
        assert not re.search("UTC|Etc/", advice), message
        new = {"timezone": zone} if zone in advice else {}
        if "stamp to end" in advice:
            new["stamp"] = "end" if is_end else "start"
        assert keys | new != keys, message
        keys = keys | new
    raise AssertionError(message)


def check(seed):
    text, keys, zone, is_end, edges, power_kw = written(seed)
    series = followed(text, keys, zone, is_end)
    np.testing.assert_array_equal(series.edges_s, edges.as_unit("s").asi8)
    np.testing.assert_allclose(series.values, power_kw)


@pytest.mark.parametrize("seed", range(1, 33))
def test_a_file_is_read_exactly_at_once_or_by_following_the_advice(seed):
    check(seed)

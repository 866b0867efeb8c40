"""A series is written in a random dialect, and read back."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

from tests.files import read

ZONES = ["UTC", "Europe/Berlin", "America/New_York", "Australia/Sydney", "Asia/Kolkata"]
EVES = ["03-08", "03-29", "04-04", "06-14", "10-03", "10-25", "11-01"]
"""Most are just before the clocks change in one of the zones."""
DATES = {
    "%Y-%m-%d": None,
    "%d.%m.%Y": None,
    "%d %b %Y": None,
    "%d/%m/%Y": "dmy",
    "%-m/%-d/%y": "mdy",
}
UNITS = {"W": 1000, "kW": 1, "Wh": 1000, "kWh": 1}


def time_columns(pick, edges, keys):
    """Names and cells. The reader gets only the keys without which the file is ambiguous."""
    date, clock = pick(list(DATES)), pick(["%H:%M", "%H:%M:%S", "%I:%M %p"])
    starts, ends, both = edges[:-1], edges[1:], f"{date} {clock}"
    layout = pick(["one", "end", "named end", "two", "from to", "range", "offset", "epoch"])
    if layout == "epoch":
        return {"ts": starts.as_unit(pick(["s", "ms"])).asi8}
    if layout == "offset":
        return {"time": [time.isoformat() for time in starts]}
    keys.update(timezone=str(edges.tz), date_order=DATES[date])
    keys["stamp"] = "end" if layout == "end" else None
    return {
        "one": {pick(["time", ""]): starts.strftime(both)},
        "end": {"time": ends.strftime(both)},
        "named end": {"Interval end": ends.strftime(both)},
        "two": {"Date": starts.strftime(date), "Time": starts.strftime(clock)},
        "from to": {"From": starts.strftime(both), "To": ends.strftime(both)},
        "range": {"Period": starts.strftime(both) + " - " + ends.strftime(both)},
    }[layout]


def written(pick, edges, power_kw, keys):
    unit, separator, marks = pick(list(UNITS)), pick(",;\t|"), pick([",.", ".,", " ,", "'."])
    hours = (edges[1] - edges[0]) / pd.Timedelta("1h") if unit.endswith("h") else 1
    form = pick([",.7f", ".7f"])
    cells = [
        pick(["", "-", "NaN"])
        if np.isnan(value)
        else format(value, form).translate(str.maketrans(",.", marks))
        for value in power_kw * hours * UNITS[unit]
    ]
    has_unit_row = pick([False, True])
    values = {"Zähler" if has_unit_row else f"Zähler [{unit}]": cells}
    others = pick([{}, {"Status": ["geprüft"] * len(cells)}])
    times = time_columns(pick, edges, keys)
    columns = pick([times | values | others, others | times | values, values | times | others])
    body = [list(row) for row in zip(*columns.values(), strict=True)][:: pick([1, -1])]
    body.insert(pick(range(len(body))), pick([[], [""] * len(columns), ["# checked"]]))
    head = [list(columns), *[[unit * (name in values) for name in columns]] * has_unit_row]
    titles = pick([[], [["Export of", "2025-12-01"], ["Meter", "0042"], []]])
    footer = pick([[], [[], ["End of report"]]])
    pad, text = pick(["", " "]), io.StringIO()
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    end = pick(["\n", "\r\n", "\r"])
    text.write(pick(["", f"sep={separator}{end}"]))
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end).writerows(
        [f"{pad}{cell}{pad}" for cell in row] for row in [*titles, *head, *body, *footer]
    )
    return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"]))


@pytest.mark.parametrize("seeds", [range(n, n + 50) for n in range(0, 200, 50)], ids=str)
def test_any_dialect_gives_the_same_series(seeds):
    for seed in seeds:
        pick, rng, keys = random.Random(seed).choice, np.random.default_rng(seed), {}
        step_min = pick([15, 30, 60])
        count = 50 * 60 // step_min
        start = pd.Timestamp(f"2025-{pick(EVES)}", tz=pick(ZONES))
        edges = pd.date_range(start, periods=count + 1, freq=f"{step_min}min")
        power_kw = np.where(rng.random(count) < 0.03, np.nan, rng.uniform(0, 9, count))
        series = read(written(pick, edges, power_kw, keys), **keys).series
        np.testing.assert_array_equal(series.edges_s, edges.as_unit("s").asi8, f"seed {seed}")
        np.testing.assert_allclose(series.values, power_kw, atol=1e-6, err_msg=f"seed {seed}")

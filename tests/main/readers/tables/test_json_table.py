import json

import numpy as np
import pandas as pd
import pytest

from tests.files import HOURS, assert_reads, read, refused

EPOCHS = [1736899200 + 3600 * n for n in range(3)]
FRAME = pd.DataFrame({"kW": [1, 2, 3]}, pd.DatetimeIndex(HOURS, name="time"))


def records(values=(1, 2, 3), name="value", times=HOURS, **more):
    return [{"date": time, name: value, **more} for time, value in zip(times, values, strict=True)]


def dumped(value):
    return (value if isinstance(value, str) else json.dumps(value, indent=1)).encode()


KW = records(name="kW")
DOCUMENTS = {
    "records": KW,
    "a unit beside": {"energy": {"timeUnit": "HOUR", "unit": "kWh", "values": records()}},
    "a unit aside": {"meta": {"unit": "W"}, "data": records(["1000", "2000", "3000"])},
    "a unit in each": {"data": records(unit="kWh", valid=True)},
    "a unit in the key": records([1000, 2000, 3000], "energyWh"),
    "nested records": records([{"kw": n} for n in (1, 2, 3)]),
    "pairs": {"unit": "kW", "data": [[1000 * time, n] for n, time in enumerate(EPOCHS, 1)]},
    "rows with names": [["time", "kW"], *zip(HOURS, (1, 2, 3), strict=True)],
    "side by side": {"unix_seconds": EPOCHS, "load": [1, 2, 3], "unit": "kW"},
    "named lists": {"time": EPOCHS, "series": [{"name": "Load (kW)", "data": [1, 2, 3]}]},
    "units by name": {"units": {"p": "kW", "q": "W"}, "hourly": {"time": HOURS, "p": [1, 2, 3]}},
    "times as keys": {"result": {"watt_hours": dict(zip(HOURS, (1e3, 2e3, 3e3), strict=True))}},
    "pages": [{"page": 1, "items": KW[:2]}, {"page": 2, "items": KW[2:]}],
    "days": [{"day": "2025-01-15", "at": records(name="kW", times=["00:00", "01:00", "02:00"])}],
    "lines": "\n".join(map(json.dumps, KW)),
    "a zone beside": {
        "timezone": "Europe/Berlin",
        "data": records(name="kW", times=[f"2025-01-15 0{n}:00" for n in (1, 2, 3)]),
    },
    **{
        f"pandas' {orient}": FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("columns", "index", "split", "table")
    },
    "pandas' numbered rows": FRAME.reset_index().to_json(date_format="iso"),
}


@pytest.mark.parametrize("document", DOCUMENTS.values(), ids=DOCUMENTS)
def test_the_series_is_found_in_any_shape(document):
    assert_reads(dumped(document))


def test_a_null_or_absent_value_is_a_gap():
    assert_reads(dumped([{"date": HOURS[0]}, KW[1], KW[2] | {"kW": None}]), [np.nan, 2, np.nan])


def test_a_price_keeps_its_unit():
    reading = read(dumped({"unix_seconds": EPOCHS, "price": [8, -5, 0], "unit": "EUR / MWh"}))
    assert (reading.unit.name, list(reading.series.values)) == ("EUR/MWh", [8, -5, 0])


def test_one_of_several_lists_must_be_named():
    meters = [{"type": "FeedIn", "values": records([0] * 3)}, {"type": "PV", "values": records()}]
    data = dumped({"unit": "kW", "meters": meters})
    assert 'Add table: 1 for "meters.values: FeedIn", 2 for "meters.values: PV"' in refused(data)
    assert_reads(data, table=2)
    assert "--table is 3, but meter.csv has 2 tables" in refused(data, table=3)


def test_logs_of_the_same_hours_are_not_mixed():
    later = [time.replace(":00", ":10") for time in HOURS]
    data = dumped([records(sensor="house"), records(times=later, sensor="roof")])
    assert 'Add table: 1 for "house", 2 for "roof"' in refused(data)


def test_a_time_that_comes_twice_as_a_key_is_the_repeated_hour():
    pairs = (f'"2025-10-26 0{hour}:00": {n}' for n, hour in enumerate((1, 2, 2, 3)))
    text = f'{{"kW": {{{", ".join(pairs)}}}}}'
    assert_reads(text, range(4), "2025-10-25 23:00", timezone="Europe/Berlin")


def test_a_line_of_json_may_be_the_title_of_a_csv_file():
    assert_reads('{"meter": 7}|' + FRAME.to_csv())


@pytest.mark.parametrize(
    ("document", "part"),
    [
        ({"unit": "Wh", "values": []}, "there is a header but no data"),
        ({"error": "no access"}, "this JSON has no list of times and values"),
        ({"start": HOURS[0], "values": [1, 2, 3]}, "this JSON has no list of times and values"),
        ({"unit": "m3", "values": records()}, "has no unit"),
        (records([1, "x", 3], "kW"), 'meter.csv:6: entry 2: "x" is not a number'),
        (json.dumps(KW)[:-9], "meter.csv:1: the JSON is cut off"),
        (json.dumps(KW).replace("},", "}", 1), "meter.csv:1: this is no valid JSON at column"),
    ],
    ids=range(7),
)
def test_json_without_a_sound_series_is_refused(document, part):
    assert part in refused(dumped(document))

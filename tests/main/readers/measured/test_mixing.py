"""Advice on `where` picks a whole series, or is not given."""

import re

import numpy as np
import pandas as pd
import pytest

from flexcell.errors import KeyProblemError
from tests.files import read, refused

TIMES = pd.date_range("2025-01-15", periods=96, freq="1h")
RATE = np.where(TIMES.hour < 5, "NT", "HT")


def uneven(rng, count=96):
    return TIMES[0] + pd.to_timedelta(rng.integers(600, 5000, count).cumsum(), "s")


def conditions(frame, **keys):
    try:
        said = " ".join(read(frame.to_csv(index=False), **keys).notes.warnings)
    except KeyProblemError as problem:
        said = problem.text
    return re.findall(r'"([^"]+=[^"]*)"', said)


@pytest.mark.parametrize("has_ends", [False, True])
@pytest.mark.parametrize("labels", [(10, 30), ("night", "day")])
def test_prices_of_two_rates_are_one_series(labels, has_ends):
    edges = pd.date_range("2025-01-15", periods=9).repeat(2) + pd.to_timedelta([0, 5] * 9, "h")
    frame = pd.DataFrame({"from": edges[:-2], "x": labels * 8, "ct/kWh": (11, 33) * 8})
    if has_ends:
        frame.insert(1, "to", edges[1:-1])
    assert not conditions(frame, column="ct/kWh")


@pytest.mark.parametrize("seed", range(3))
def test_no_column_of_one_log_is_taken_for_its_label(seed):
    rng = np.random.default_rng(seed)
    times, counter = uneven(rng), 1_234_567 + rng.integers(0, 2, 96).cumsum()
    frame = pd.DataFrame({"time": times, "kWh": counter, "kW": rng.random(96).round(3)})
    frame = frame.assign(volts=rng.integers(229, 231, 96), x=np.where(times.hour < 9, "NT", "HT"))
    assert not conditions(frame, column="kWh", counter=True)
    assert not conditions(frame, column="kW")


@pytest.mark.parametrize("labels", [RATE, np.where(np.arange(96) < 50, "old", "new")])
def test_one_row_that_clashes_does_not_split_the_series(labels):
    frame = pd.DataFrame({"time": TIMES, "x": labels, "kW": np.arange(96) / 8})
    extra = frame[50:51].assign(x=labels[0], kW=0.1)
    assert not conditions(pd.concat([frame, extra]))


@pytest.mark.parametrize("seed", range(6))
def test_each_advised_condition_gives_one_of_the_series_whole(seed):
    rng = np.random.default_rng(seed)
    is_log = seed >= 3
    names = [RATE, "7001", "a", "sensor.a", "7001", "a"][seed], ["out", "7002", "b"][seed % 3]
    parts = [
        pd.DataFrame({"time": uneven(rng) if is_log else TIMES, "meter": name, "kW": kw.round(3)})
        for name, kw in zip(names, rng.random((2, 96)), strict=True)
    ]
    frame = pd.concat(parts).sort_values("time", kind="stable")
    text, advised = frame.to_csv(index=False), conditions(frame, column="kW")
    found = [read(text, column="kW", where=where).series for where in advised]
    assert sorted(own.values[own.known].sum() for own in found) == pytest.approx(
        sorted(part.kW.sum() for part in parts)
    )


@pytest.mark.parametrize(("labels", "are_parts"), [(["HT", "NT"], True), (["in", "out"], False)])
def test_registers_in_rows_of_their_own_are_called_parts(labels, are_parts):
    frame = pd.DataFrame({"time": TIMES.repeat(2), "x": labels * 96, "kW": np.arange(192) / 8})
    assert ("one for each part" in refused(frame.to_csv(index=False))) == are_parts

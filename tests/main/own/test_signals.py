"""What a strategy records, and the temperatures that it sees."""

import numpy as np
import pytest

from flexcell import RunError
from tests.controllers import decide, electrified, unlike
from tests.influx import assert_whole
from tests.invariants import assert_same_tables


def noting(now):
    now.record("indoor_c", now.indoor_c)
    now.record("air_c", now.air_c)
    if now.step % 2:
        now.record("mood", "<b>odd")
    return 0


def field(result, name):
    return result.signals[result.signals.field == name]


@pytest.mark.influxd
def test_signals_and_temperatures_reach_the_tables_the_report_and_influxdb(run, influx):
    result = run(electrified(noting), influx=influx.url)
    assert field(result, "air_c").value.tolist() == result.weather.air_c.tolist()
    assert set(field(result, "air_c").entity) == {"neighborhood"}
    assert field(result, "mood_text").text.tolist() == ["<b>odd"] * (len(result.total) // 2)
    seen, homes = field(result, "indoor_c"), len(result.ratings)
    assert seen.entity.tolist() == result.homes.home.tolist()
    before = [*result.ratings.heat_pump_initial_c, *result.homes.indoor_c[:-homes]]
    np.testing.assert_array_equal(seen.value, before)
    assert "controller: indoor_c" in result.charts
    assert_whole(influx, result)
    assert_same_tables(run(electrified(noting), launch="process", report=False), result)


def test_the_air_needs_only_weather_and_record_limits_the_homes(run):
    first = run(unlike(decide), report=False)
    assert first.signals is None
    keys = {"weather": {"reference": "potsdam"}, "record": {"homes": [first.ratings.home[1]]}}
    result = run(unlike(noting, **keys), report=False)
    assert (field(result, "air_c").value.std() > 0, result.warnings) == (True, [])
    assert set(field(result, "indoor_c").entity) == {first.ratings.home[1]}
    assert field(run(unlike(noting), report=False), "air_c").value.isna().all()


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("a b", 1, "cannot name a signal"),
        ("entity", 1, "cannot name a signal"),
        ("a", [1, 2], "a number for each of the 4 homes"),
        ("a", None, "The signal a is None"),
    ],
)
def test_a_bad_signal_names_the_time_and_the_remedy(name, value, message, run):
    with pytest.raises(RunError, match=f"(?s)At 20.*{message}"):
        run(unlike(lambda now: now.record(name, value)))

import numpy as np
import pandas as pd
import pytest

from tests.files import HOURS, assert_reads, read, refused, rows


def table(readings):
    times = pd.date_range(HOURS[0], periods=len(readings), freq="1h")
    return rows("{},{}", times, readings, header="time,kWh")


@pytest.mark.parametrize(
    ("readings", "power_kw", "warns"),
    [
        ([500, 501, 503, 506], [1, 2, 3], None),
        ([500, 502, 501, 503, 504], [2, 0, 1, 1], "meter.csv:4: the counter steps back"),
        ([500, 502, 1, 4, 5], [2, 1, 3, 1], "meter.csv:4: the counter starts anew"),
        ([9000, 9002, 700, 703, 704], [2, np.nan, 3, 1], "starts anew"),
    ],
    ids=["rising", "a step back", "a reset", "another meter"],
)
def test_power_is_the_rise_between_readings(readings, power_kw, warns):
    assert_reads(table(readings), power_kw, warns=warns, counter=True)


@pytest.mark.parametrize("stray", [0, 99999, "unavailable"])
def test_a_stray_reading_adds_no_energy(stray):
    series = read(table([500, 501, 502, stray, 504, 505, 506, 507]), counter=True).series
    assert series.values.tolist() == [1] * 6


def test_uneven_readings_keep_their_energy():
    text = rows("2025-01-15 {},{}", ["00:00", "00:06", "01:06:00.000"], [0, 1, 3], header="t,kWh")
    assert read(text, counter=True).series.values.tolist() == [10, 2]


def test_a_counter_and_energy_per_interval_do_not_pass_for_each_other():
    assert "Set counter to true" in read(table(range(500, 510))).notes.warnings[0]
    assert "so it is no counter" in refused(table([1, 2] * 9), counter=True)
    assert "needs readings of energy" in refused(table([1, 2, 3]), counter=True, unit="kW")

import numpy as np
import pandas as pd
import pytest

from tests.files import HOURS, assert_reads, read, refused, rows


def table(clocks, unit="kW"):
    clocks = clocks.split()
    return rows("2025-01-15 {},{}", clocks, range(1, len(clocks) + 1), header=f"time,{unit}")


@pytest.mark.parametrize("order", [[2, 1, 0], [1, 2, 0]])
def test_rows_may_come_in_any_order(order):
    assert_reads(rows("{},{}", np.take(HOURS, order), np.add(order, 1), header="time,kW"))


def test_a_repeated_row_counts_once_and_a_contradiction_is_refused():
    text = table("00:00 01:00 02:00")
    assert_reads(text + f"{HOURS[1]},2", warns="meter.csv:5: this row is a repeat")
    assert "meter.csv:5: 2025-01-15 01:00 has another value on line 3" in refused(
        text + f"{HOURS[1]},7"
    )


def test_energy_before_a_gap_keeps_its_own_interval():
    assert_reads(table("00:00 01:00 03:00 04:00", "kWh"), [1, 2, np.nan, 3, 4], counter=False)


def test_a_loggers_jitter_is_rounded_away():
    assert_reads(table("00:00:02 00:59:58 02:00:07"), warns="stray a little")


def test_ends_that_are_read_as_starts_get_a_warning():
    text = table("08:00 16:00 24:00")
    assert_reads(text, start="2025-01-15 08:00", step="8h", warns="Set stamp to end")


def test_a_day_may_end_with_its_own_midnight():
    assert_reads(table("08:00 16:00 00:00"), step="8h")


def test_a_new_meter_may_bring_a_new_step():
    hours = pd.date_range(HOURS[0], periods=12, freq="1h")
    times = hours.append(pd.date_range("2025-01-15 12:00", periods=12, freq="15min"))
    reading = read(rows("{},1", times, header="time,kWh"))
    assert reading.series.values.tolist() == [1] * 12 + [4] * 12
    assert reading.notes.warnings == ["meter.csv:14: the step changes from 1h to 15min."]


def test_in_a_log_of_changes_each_power_holds_until_the_next():
    clocks = "00:00 00:07 00:09 00:20 00:33 00:50 00:55"
    assert (read(table(clocks)).series.lengths_s[:-1] / 60).tolist() == [7, 2, 11, 13, 17, 5]
    assert "Set counter to true for a meter's readings" in refused(table(clocks, "kWh"))


def test_one_odd_stamp_is_a_fault():
    assert refused(table("00:00 01:00 02:00 02:10")).startswith("meter.csv:5: this stamp comes")


def test_days_keep_their_energy_when_the_clocks_change():
    days = ["2025-03-28", "2025-03-29", "2025-03-30", "2025-03-31"]
    series = read(rows("{},{}", days, [24, 24, 23, 24], header="day,kWh"), timezone="CET").series
    assert (series.values.tolist(), series.step_s) == ([1] * 4, 86400)

import numpy as np
import pandas as pd
import pytest

from tests.files import HOURS, assert_reads, read, refused, rows

BOTH = {"column": [2, 3]}


def table(first, second, header="time,T1 kWh,T2 kWh"):
    times = pd.date_range(HOURS[0], periods=len(first), freq="1h")
    return rows("{},{},{}", times, first, second, header=header)


@pytest.mark.parametrize(
    ("first", "second", "total"),
    [
        ([1, "", ""], ["", 2, 3], [1, 2, 3]),
        ([1, 0, 0], [0, 2, 3], [1, 2, 3]),
        ([1, "", 3], [0, 0, 0], [1, 0, 3]),
        ([1, 2, 3], ["", "", ""], [1, 2, 3]),
        ([1, "", ""], ["", "", 3], [1, np.nan, 3]),
    ],
)
def test_a_register_may_be_empty_while_another_counts(first, second, total):
    assert_reads(table(first, second), total, **BOTH)


def test_a_phase_without_a_value_leaves_a_gap():
    warning = 'meter.csv:3: "T2 kWh" has no value, so the sum has a gap'
    assert_reads(table([3, 2, 1], [1, "", 1]), [4, np.nan, 2], warns=warning, **BOTH)


def test_each_column_has_its_own_unit():
    assert_reads(table([1, 1, 1], [0, 1000, 2000], "time,a (kW),b (W)"), **BOTH)
    assert "which cannot be summed" in refused(table("123", "123", "time,kW,kWh"), **BOTH)


def test_each_counter_may_start_anew_by_itself():
    text = table([9000, 9001, 9003, 9004, 9005], [50, 52, 1, 2, 4])
    assert_reads(text, [3, 3, 2, 3], warns='This is in "T2 kWh".', counter=True, **BOTH)


def test_a_counter_that_is_not_written_stands_still():
    text = table([10, 11, "", "", 15, 20], [70, "", 72, 75, "", ""])
    assert_reads(text, [1, 2, 3, 4, 5], counter=True, **BOTH)


def test_a_counter_without_readings_gets_a_warning():
    text = table([10, 11, 13, 16], [""] * 4)
    assert_reads(text, warns='"T2 kWh" of meter.csv has no readings', counter=True, **BOTH)


def test_counters_do_not_pass_for_energies():
    text = table(range(500, 510), [7] * 10)
    assert "Set counter to true" in read(text, **BOTH).notes.warnings[0]


@pytest.mark.parametrize(
    ("column", "part"),
    [([2, "t1 kwh"], "twice. Name it once."), ([], "names nothing"), ([2, 1], "holds times")],
)
def test_a_faulty_list_is_refused(column, part):
    assert part in refused(table("123", "123"), column=column)


def test_columns_with_different_times_are_not_summed():
    text = rows("{},{},{},{}", HOURS, "123", HOURS[::-1], "123", header="t,kW,t,kW")
    assert "which have different times" in refused(text, column=[2, 4])

import numpy as np
import pytest

from tests.files import HOURS, assert_reads, refused, rows


def table(*cells, separator=";"):
    return rows(f'{{}}{separator}"{{}}"', HOURS, cells, header=f"time{separator}kW")


@pytest.mark.parametrize(
    "cells",
    [
        ("0.5", "1234.5", "2000"),
        ("0,5", "1234,5", "2000"),
        ("0,5", "1.234,5", "2.000"),
        ("0.5", "1,234.5", "2,000"),
        (",5", "1 234,5", "2\u00a0000"),
        (".5", "1'234.5", "2'000."),
        ("5e-1", "+1.2345E+03", "2e3"),
    ],
)
@pytest.mark.parametrize("separator", ",;")
def test_decimal_and_thousands_marks_are_told_by_the_column(cells, separator):
    assert_reads(table(*cells, separator=separator), [0.5, 1234.5, 2000])


@pytest.mark.parametrize("mark", ["", "-", "NaN", "n/a", "#N/A", "null", "unavailable", "-- kW"])
def test_a_mark_for_no_value_is_a_gap(mark):
    assert_reads(table("1", mark, "3"), [1, np.nan, 3])


def test_a_mark_that_may_part_thousands_needs_a_key():
    text = table("999", "1.234", "2.000")
    assert '"1.234" at meter.csv:3 as 1234 or as 1.234. Add decimal' in refused(text)
    assert_reads(text, [999, 1234, 2000], decimal="comma")
    assert_reads(text, [999, 1.234, 2], decimal="point")


def test_another_column_can_settle_the_mark():
    text = rows("{};{};0,5", HOURS, ["999", "1.234", "2.000"], header="time;kW;price")
    assert_reads(text, [999, 1234, 2000], column="kW")


@pytest.mark.parametrize(
    ("cell", "part"),
    [
        ("two", "is not a number"),
        ("inf", "is not a number"),
        ("1.2.3", "is not a number"),
        ("2,5", "is no number with a decimal point"),
        ("1e99", "is too large"),
    ],
)
def test_a_cell_that_is_no_number_is_named(cell, part):
    assert f'meter.csv:3: "{cell}" {part}' in refused(table("1.5", cell, "3"))

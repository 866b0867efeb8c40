import numpy as np
import pytest

from tests.files import assert_reads, read, refused, rows

BERLIN = {"timezone": "Europe/Berlin", "step": "30min"}
AUTUMN = BERLIN | {"start": "2025-10-25 23:30"}
SPRING = BERLIN | {"start": "2025-03-30 00:00"}


def table(day, clocks, values):
    return rows(day + " 0{},{}", clocks.split(), values, header="time,kW")


@pytest.mark.parametrize(
    ("clocks", "values", "stamp"),
    [
        ("1:30 2:00 2:30 2:00 2:30 3:00", "123456", None),
        ("1:30 2:00 2:00 2:30 2:30 3:00", "124356", None),
        ("3:00 2:30 2:00 2:30 2:00 1:30", "654321", None),
        ("1:30 2A:00 2A:30 2B:00 2B:30 3:00", "123456", None),
        ("1:30 2:00(CEST) 2:30(CEST) 2:00(CET) 2:30(CET) 3:00", "123456", None),
        ("2:00 2:30 2:00 2:30 3:00 3:30", "123456", "end"),
        ("2:00 2:30 3:00 2:30 3:00 3:30", "123456", "end"),
    ],
    ids=[
        "in sequence",
        "interleaved",
        "newest first",
        "A and B",
        "named",
        "ends",
        "ends by the old clock",
    ],
)
def test_the_repeated_hour_counts_twice(clocks, values, stamp):
    assert_reads(table("2025-10-26", clocks, values), range(1, 7), stamp=stamp, **AUTUMN)


def test_an_absent_repeated_hour_is_a_gap():
    text = table("2025-10-26", "1:30 2:00 2:30 3:00 3:30", "12345")
    series = read(text, timezone="Europe/Berlin").series
    np.testing.assert_array_equal(series.values, [1, 2, 3, np.nan, 4, 5])
    assert series.lengths_s.tolist() == [1800, 1800, 1800, 3600, 1800, 1800]


@pytest.mark.parametrize("last_end", ["2:00", "3:00"])
def test_an_interval_may_end_by_either_clock(last_end):
    def both(day, starts, ends):
        cells = starts.split(), ends.split(), range(1, len(ends.split()) + 1)
        return rows(day + ",0{},0{},{}", *cells, header="day,from,to,kW")

    ends = f"2:00 2:30 {last_end} 2:30 3:00 3:30"
    assert_reads(both("2025-10-26", "1:30 2:00 2:30 2:00 2:30 3:00", ends), range(1, 7), **AUTUMN)
    spring = both("2025-03-30", "1:00 1:30 3:00 3:30", f"1:30 {last_end} 3:30 4:00")
    assert_reads(spring, range(1, 5), **SPRING)


@pytest.mark.parametrize(
    ("clocks", "stamp"),
    [("1:00 1:30 3:00 3:30", None), ("1:30 3:00 3:30 4:00", "end"), ("1:30 2:00 3:30 4:00", "end")],
)
def test_the_skipped_hour_is_no_gap(clocks, stamp):
    assert_reads(table("2025-03-30", clocks, "1234"), range(1, 5), stamp=stamp, **SPRING)


@pytest.mark.parametrize("filler", ["", "0"])
def test_fillers_in_the_skipped_hour_are_left_out(filler):
    text = table("2025-03-30", "1:00 1:30 2:00 2:30 3:00 3:30", [1, 2, filler, filler, 3, 4])
    assert_reads(text, range(1, 5), **SPRING)


def test_values_in_the_skipped_hour_show_a_wrong_zone():
    message = refused(table("2025-03-30", "1:30 2:00 2:30", "123"), timezone="Europe/Berlin")
    assert message.startswith("meter.csv:3: the clocks in Europe/Berlin skip 2025-03-30 02:00.")


def test_local_time_that_is_read_as_utc_does_not_pass_silently():
    assert "which may be Europe/Berlin" in refused(
        table("2025-10-26", "1:00 2:00 2:00 3:00", "1234")
    )
    spring = read(table("2025-03-30", "0:00 1:00 3:00 4:00", "1234"))
    assert "as if its clock changed" in spring.notes.warnings[0]


@pytest.mark.parametrize(
    ("clocks", "values", "stamp"),
    [
        ("1:00 1:30 2:00 2:30 4:00", "12345", "start"),
        ("1:30 2:00 2:30 3:00 3:30 4:00 4:30", [1, 2, "", 2, 3, 4, 5], "end"),
        ("1:30 2:00 3:00 3:30 4:00 4:30", "122345", "end"),
    ],
    ids=["the hour by the old clock", "both labels and fillers", "both labels"],
)
def test_the_spring_change_may_be_labelled_by_the_old_clock(clocks, values, stamp):
    keys = {"timezone": "America/Denver", "start": "2025-03-09 08:00", "step": "30min"}
    assert_reads(table("2025-03-09", clocks, values), range(1, 6), stamp=stamp, **keys)


def test_a_zero_by_the_old_clock_is_no_missing_hour():
    text = table("2025-03-09", "0:00 1:00 2:00 4:00", "0000")
    assert_reads(text, [0] * 4, "2025-03-09 07:00", timezone="America/Denver")


def test_old_labels_get_a_warning_where_another_zone_has_them_as_its_own():
    text = table("2025-03-30", "0:00 1:00 2:00 4:00", "1234")
    keys = {"timezone": "Europe/Berlin", "warns": "recorded in Europe/Helsinki"}
    assert_reads(text, range(1, 5), "2025-03-29 23:00", **keys)


def test_a_fixed_offset_is_suggested_only_for_a_file_whose_clock_runs_on():
    spring = table("2025-03-30", "1:00 2:00 3:00 4:00", "1234")
    assert "set timezone to Etc/GMT-1." in refused(spring, timezone="Europe/Berlin")
    autumn = table("2025-10-26", "0:00 1:00 1:00 2:00", "5678").removeprefix("time,kW|")
    assert "Etc/" not in refused(spring + autumn, timezone="Europe/Berlin")


@pytest.mark.parametrize(
    ("stamp", "spring", "autumn"),
    [
        ("start", "1:00 2:00 3:00 4:00", "1:00 2:00 2:00 3:00"),
        ("end", "2:00 3:00 4:00 5:00", "2:00 3:00 3:00 4:00"),
    ],
)
def test_a_value_in_the_skipped_hour_is_left_out_where_autumn_shows_the_zone(stamp, spring, autumn):
    later = table("2025-10-26", autumn, "5678").removeprefix("time,kW|")
    found = read(table("2025-03-30", spring, "1934") + later, timezone="CET", stamp=stamp)
    assert found.series.values[found.series.known].tolist() == [1, 3, 4, 5, 6, 7, 8]
    assert found.series.lengths_s[:3].tolist() == [3600] * 3
    assert "meter.csv:3: the clocks in CET skip" in found.notes.warnings[0]


def test_under_a_stated_zone_only_a_value_between_its_neighbours_is_made_up():
    def text(values):
        return table("2025-03-30", "1:00 2:00 3:00 4:00", values).replace("time", "time (CET/CEST)")

    assert_reads(text("1234"), [1, 3, 4], "2025-03-30 00:00", warns="that hour are left out")
    assert "skip 2025-03-30 02:00" in refused(text("1934"))


@pytest.mark.parametrize(("header", "zone"), [("time", "Etc/GMT+8"), ("time (GMT-8)", None)])
def test_a_fixed_offset_gets_a_warning_if_the_file_shows_a_change(header, zone):
    text = table("2025-03-09", "0:00 1:00 2:00 4:00", "1234").replace("time", header)
    (warning,) = read(text, timezone=zone).notes.warnings
    assert "lacks an hour on 2025-03-09 as if its clock changed" in warning
    assert "America/Los_Angeles" in warning


@pytest.mark.parametrize(
    ("day", "values"), [("2025-03-30", [1, "", "", "", 5]), ("2025-03-16", [1, 2, "", 4, 5])]
)
def test_other_gaps_are_not_taken_for_a_change_of_clocks(day, values):
    assert not read(table(day, "0:00 1:00 2:00 3:00 4:00", values)).notes.warnings


@pytest.mark.parametrize(("day", "values"), [("2025-03-30", "0000"), ("2025-10-26", "1234")])
def test_a_file_that_may_keep_one_offset_gets_a_warning(day, values):
    text = table(day, "1:00 2:00 3:00 4:00", values)
    (warning,) = read(text, timezone="Europe/Berlin").notes.warnings
    assert "If the file's clock has no summer time" in warning


def test_where_is_not_suggested_for_the_repeated_hour():
    clocks, marks = ["0:00", "1:00", "2:00", "2:00", "3:00", "4:00"], "SSSWWW"
    message = refused(rows("2025-10-26 0{},{},{}", clocks, marks, "123456", header="t,season,kW"))
    assert "Europe/Berlin" in message
    assert "to where" not in message


def test_a_fault_that_a_wrong_zone_causes_is_traced_to_it():
    starts, ends = "1:30 2:00 2:30 2:00 2:30 3:00", "2:00 2:30 2:00 2:30 3:00 3:30"
    text = rows("2025-10-26,0{},0{},0", starts.split(), ends.split(), header="day,from,to,kW")
    assert refused(text).endswith("which may be Europe/Berlin.")

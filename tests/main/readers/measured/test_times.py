import pytest

from tests.files import HOURS, assert_reads, refused, rows

STARTS, ENDS = ["22:00", "23:00", "00:00"], ["23:00", "00:00", "01:00"]
DAYS = ["14.01.2025", "14.01.2025", "15.01.2025"]
END_DAYS = [DAYS[0], DAYS[2], DAYS[2]]


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("Date;Time", "{0};{1}"),
        ("Time;Date", "{1};{0}"),
        ("Date;Time", "{0} 00:00:00;{1}"),
        ("Date;From;To", "{0};{1};{3}"),
        ("a;b;c;d", "{0};{1};{2};{3}"),
        ("a;b", "{0} {1};{2} {3}"),
        ("End;Start", "{2} {3};{0} {1}"),
        ("MTU", "{0} {1} - {2} {3}"),
        ("Period", "{0} {1}-{3}"),
        ("Date;Period", "{0};{1} \u2013 {3}"),
        ("Interval End", "{2} {3}"),
        ("Ende Ablesezeitraum", "{2} {3}"),
        ("Date;readingEndTime", "{2};{3}"),
    ],
)
def test_these_layouts_all_give_the_same_intervals(header, template):
    text = rows(template + ";{4}", DAYS, STARTS, END_DAYS, ENDS, "123", header=header + ";kWh")
    assert_reads(text, start="2025-01-14 22:00")


def test_an_end_may_be_the_last_second():
    text = rows("{0};2025-01-15 0{1}:59:59;{2}", HOURS, "012", "123", header="from;to;kWh")
    assert_reads(text)


def test_the_key_says_what_a_stamp_marks():
    assert_reads(rows("{},{}", HOURS, "123", header="t,kW"), start="2025-01-14 23:00", stamp="end")


def test_one_of_two_unrelated_times_must_be_named():
    text = rows("{},2025-02-01 12:00,{}", HOURS, "123", header="read,sent,kW")
    assert 'could take its times from "read", "sent" in meter.csv. Add time_column' in refused(text)
    assert_reads(text, time_column="read")

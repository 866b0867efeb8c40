import pytest

from tests.files import assert_reads, rows

JULY = "2025-07-15 00:00"


def table(header, template, lead_h):
    stamps = [f"2025-07-15 {hour + lead_h:02}:00" for hour in range(3)]
    return rows(template, stamps, "123", header=header)


@pytest.mark.parametrize(
    ("header", "template", "lead_h"),
    [
        ("time (UTC),kW", "{},{}", 0),
        ("HourUTC,kW", "{},{}", 0),
        ("Date (GMT+1),kW", "{},{}", 1),
        ("MTU (CET/CEST),kW", "{},{}", 2),
        ("time [Europe/Helsinki],kW", "{},{}", 3),
        ("time,zone,kW", "{},CEST,{}", 2),
        ("zone,time,kW", "UTC+05:00,{},{}", 5),
        ("time,kW,zone", "{},{},Asia/Tokyo", 9),
    ],
)
def test_a_file_can_state_its_clock_beside_the_stamps(header, template, lead_h):
    assert_reads(table(header, template, lead_h), start=JULY)


def test_the_key_goes_before_a_headers_offset_unless_that_is_utc():
    assert_reads(table("Date (GMT+1),kW", "{},{}", 2), start=JULY, timezone="Europe/Berlin")
    assert_reads(table("Date (UTC),kW", "{},{}", 0), start=JULY, timezone="Europe/Berlin")

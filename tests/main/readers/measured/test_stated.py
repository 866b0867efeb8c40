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
    text = table("Date (GMT+1),kW", "{},{}", 2)
    assert_reads(text, start=JULY, warns="GMT+1 (UTC+1), but", timezone="Europe/Berlin")
    assert_reads(table("Date (UTC),kW", "{},{}", 0), start=JULY, timezone="Europe/Berlin")


def test_the_key_goes_before_a_headers_zone_with_a_warning_if_they_differ():
    warning = (
        "states CET/CEST (Europe/Brussels), but timezone is Europe/Riga, and timezone was used"
    )
    header = "MTU (CET/CEST),kW"
    assert_reads(table(header, "{},{}", 3), start=JULY, warns=warning, timezone="Europe/Riga")
    assert_reads(table(header, "{},{}", 2), start=JULY, timezone="Europe/Berlin")


@pytest.mark.parametrize(
    ("title", "warns"),
    [
        ("Time zone: Asia/Tokyo", "mentions Asia/Tokyo"),
        ("All times in EET", "mentions EET"),
        ("All times in CET", None),
        ("Saved at 12:00 UTC", None),
    ],
)
def test_a_zone_above_the_table_is_compared_with_the_key(title, warns):
    text = table(f"{title}||time,kW", "{},{}", 2)
    assert_reads(text, start=JULY, warns=warns, timezone="Europe/Berlin")

import pytest

from tests.files import assert_reads, refused

NAMES = {
    "starts": [f"{hour:02}:00" for hour in range(24)],
    "ends": [f"{(hour + 1) % 24}:00" for hour in range(24)],
    "both": [f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)],
    "numbers": [f"H{hour + 1}" for hour in range(24)],
}


def table(names, days):
    lines = [["site", "day", *names], *(["x", day, *values] for day, values in days.items())]
    return "|".join(";".join(map(str, line)) for line in lines)


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
def test_each_column_is_an_interval_of_the_rows_day(names):
    days = {"16/01/2025": range(24, 48), "15/01/2025": range(24)}
    assert_reads(table(names, days), range(48), unit="kW")


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
@pytest.mark.parametrize(
    ("days", "hours", "start"),
    [
        (["2025-03-29", "2025-03-30", "2025-03-31"], 23, "2025-03-28 23:00"),
        (["2025-10-25", "2025-10-26", "2025-10-27"], 25, "2025-10-24 22:00"),
    ],
)
def test_a_day_may_have_23_or_25_values(names, days, hours, start):
    values = range(1, 49 + hours)
    text = table(names, dict(zip(days, [values[:24], values[24:-24], values[-24:]], strict=True)))
    assert_reads(text, values, start, unit="kW", timezone="Europe/Rome")


def test_the_skipped_hours_column_may_stay_empty():
    text = table(NAMES["starts"], {"2025-03-30": [1, 2, "", *range(3, 24)]})
    assert_reads(text, range(1, 24), "2025-03-29 23:00", unit="kW", timezone="CET")


def test_numbered_homes_are_no_hours():
    text = table(range(1, 25), {f"2025-01-15 {hour}:00": range(24) for hour in range(9)})
    assert "could mean any numbered column" in refused(text, unit="kW")


def test_a_value_too_many_is_refused():
    days = {"2025-01-14": range(24), "2025-01-15": range(24), "2025-01-16": range(25)}
    assert refused(table(NAMES["starts"], days), unit="kW").startswith("meter.csv:4: this day has")

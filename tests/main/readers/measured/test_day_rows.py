import pytest

from tests.files import assert_reads, refused

NAMES = {
    "starts": [f"{hour:02}:00" for hour in range(24)],
    "ends": [f"{(hour + 1) % 24}:00" for hour in range(24)],
    "both": [f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)],
    "numbers": [f"H{hour + 1}" for hour in range(24)],
}
HALVES = {
    "decimal hours": lambda n: n / 2,
    "with a comma": lambda n: f"{n / 2:g}".replace(".", ","),
    "their ends": lambda n: f"{(n + 1) / 2:g} h",
    "parts of a day": lambda n: round(n / 48, 5),
    "minutes": lambda n: 30 * n,
    "four digits": lambda n: f"V{(n + 1) // 2 % 24:02}{(n + 1) % 2 * 30:02}",
    "a dot": lambda n: f"{n // 2}.{n % 2 * 30:02}",
    "an h": lambda n: f"{n // 2:02}h{n % 2 * 30:02}",
    "a word": lambda n: f"kW {n // 2}:{n % 2 * 30:02}",
    "ranges": lambda n: f"{n / 2:g}-{(n + 1) / 2:g}",
    "counts with a unit": lambda n: f"Period {n + 1} (kW)",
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


@pytest.mark.parametrize("name", HALVES.values(), ids=HALVES)
def test_the_names_may_write_the_half_hours_in_any_way(name):
    text = table(map(name, range(48)), {"2025-01-15": range(48), "2025-01-16": range(48, 96)})
    assert_reads(text, range(96), step="30min", unit="kW")


@pytest.mark.parametrize(
    "name", [lambda n: f"{n}-{n + 1}", lambda n: f"{(n - 1) % 12 + 1} {'AP'[n // 12]}M"]
)
def test_hours_may_be_ranges_or_have_am_and_pm(name):
    days = {"2025-01-15": range(24), "2025-01-16": range(24, 48)}
    assert_reads(table(map(name, range(24)), days), range(48), unit="kW")


def test_no_part_of_a_day_passes_for_the_day_without_a_word():
    days = {"2025-01-15": range(24), "2025-01-16": range(24)}
    unknown = table((f"x{n}" for n in range(24)), days)
    assert "name them H1, H2 and so on" in refused(unknown, unit="kW")
    assert "sum" not in refused(unknown, unit="kW")
    keys = {"step": "1D", "unit": "kW", "column": "H2", "warns": "a part of each day"}
    assert_reads(table(NAMES["numbers"], days), [1, 1], **keys)
    names = [*NAMES["starts"][:3], "02:00 (2)", *NAMES["starts"][3:]]
    text = table(names, {"2025-01-15": [0, 1, 2, 9, *range(3, 24)]})
    assert_reads(text, range(24), unit="kW", warns='"02:00 (2)" among the day\'s intervals')


def test_the_skipped_hours_column_may_stay_empty():
    text = table(NAMES["starts"], {"2025-03-30": [1, 2, "", *range(3, 24)]})
    assert_reads(text, range(1, 24), "2025-03-29 23:00", unit="kW", timezone="CET")


def test_numbered_homes_are_no_hours():
    text = table(range(1, 25), {f"2025-01-15 {hour}:00": range(24) for hour in range(9)})
    assert "could mean any numbered column" in refused(text, unit="kW")


def test_a_value_too_many_is_refused():
    days = {"2025-01-14": range(24), "2025-01-15": range(24), "2025-01-16": range(25)}
    assert refused(table(NAMES["starts"], days), unit="kW").startswith("meter.csv:4: this day has")

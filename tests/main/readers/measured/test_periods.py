import pytest

from tests.files import assert_reads, refused, rows

MADRID = {"timezone": "Europe/Madrid"}


def table(days, header="Fecha;Hora;kW"):
    cells = [f"{day};{number}" for day, numbers in days.items() for number in numbers]
    return rows("{};{}", cells, range(len(cells)), header=header)


@pytest.mark.parametrize(
    "numbers", [range(1, 25), range(24), [f"{n:02} - {(n + 1) % 24:02}" for n in range(24)]]
)
def test_hours_may_be_numbered(numbers):
    assert_reads(table({"15/01/2025": numbers, "16/01/2025": numbers}), range(48))


def test_48_periods_are_half_hours():
    text = table({"2025-01-15": range(1, 49)}, "Date;Settlement Period;kW")
    assert_reads(text, range(48), step="30min")


@pytest.mark.parametrize(
    ("eve", "day", "numbers", "start"),
    [
        ("2025-03-29", "2025-03-30", range(1, 24), "2025-03-28 23:00"),
        ("2025-03-29", "2025-03-30", [1, 2, *range(4, 25)], "2025-03-28 23:00"),
        ("2025-10-25", "2025-10-26", range(1, 26), "2025-10-24 22:00"),
        ("2025-10-25", "2025-10-26", [1, 2, 3, *range(3, 25)], "2025-10-24 22:00"),
    ],
)
def test_the_numbers_follow_the_clock_or_the_elapsed_time(eve, day, numbers, start):
    text = table({eve: range(1, 25), day: numbers})
    assert_reads(text, range(24 + len(numbers)), start, **MADRID)


def test_a_25th_hour_needs_the_zone():
    assert "meter.csv:26: this day has more values" in refused(table({"2025-10-26": range(1, 26)}))

import pytest

from tests.files import assert_reads, read, refused

VALUES = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8]
DAYS = ["2025-01-15", "2025-01-16"]
PLAIN, SPANS = "time,kWh|", "day,from,to,kWh|"


def table(header, total, is_above=True):
    """Two days of six values. `total` is the template of each day's extra row."""
    text = header
    for day, own in zip(DAYS, (VALUES[:6], VALUES[6:]), strict=True):
        row = "{},{:02}:00,{:02}:00,{}|" if header == SPANS else "{0} {1:02}:00,{3}|"
        lines = "".join(row.format(day, 4 * n, 4 * n + 4, 4 * kw) for n, kw in enumerate(own))
        extra = total.format(day=day, sum=4 * sum(own), mean=4 * sum(own) / 6) + "|"
        text += extra + lines if is_above else lines + extra
    return text


@pytest.mark.parametrize("is_above", [True, False])
@pytest.mark.parametrize(
    ("header", "total"),
    [
        (PLAIN, "Total,{sum}"),
        (PLAIN, "Summe {day},{sum}"),
        (PLAIN, "Average,{mean}"),
        (PLAIN, "{day},{sum}"),
        (PLAIN, "{day} 23:59,{sum}"),
        (SPANS, "{day},00:00,24:00,{sum}"),
        (SPANS, "{day},00:00,23:59,{sum}"),
        (SPANS, "{day},00:00,00:00,{sum}"),
        (SPANS, "{day},,,{sum}"),
        (SPANS, "{day},Gesamt,,{sum}"),
    ],
)
def test_a_days_total_is_left_out(header, total, is_above):
    assert_reads(table(header, total, is_above), VALUES, step="4h")


def test_a_total_that_differs_from_its_rows_gets_a_warning():
    text = table(SPANS, "{day},00:00,24:00,{sum}").replace("24:00,92", "24:00,99")
    assert_reads(text, VALUES, step="4h", warns="meter.csv:2: this subtotal differs")


def test_a_total_without_rows_keeps_its_energy():
    reading = read(table(SPANS, "{day},00:00,24:00,{sum}") + "2025-01-17,00:00,24:00,48")
    assert reading.series.values.tolist() == [*VALUES, 2]
    assert "has no rows of its own" in reading.notes.warnings[0]


@pytest.mark.parametrize(
    ("total", "part"), [("{day},7", "has another value"), ("2025-01-1x 04:00,7", "is not a time")]
)
def test_a_row_that_adds_up_to_nothing_is_still_a_fault(total, part):
    assert part in refused(table(PLAIN, total))


def test_a_months_total_may_stand_above_those_of_its_days():
    text = table(PLAIN, "{day},{sum}").replace(PLAIN, f"{PLAIN}{DAYS[0]},{4 * sum(VALUES)}|")
    assert_reads(text, VALUES, step="4h")

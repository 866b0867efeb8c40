import pandas as pd
import pytest

from tests.files import assert_reads, refused, rows

TIMES = pd.date_range("2025-01-15 11:00", periods=3, freq="1h")


def table(stamps, header="time;kW"):
    return rows("{};{}", stamps, range(1, len(stamps) + 1), header=header)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H:%M UTC"),
        *("%d.%m.%Y %H:%M", "%d.%m.%y %H:%M", "%d/%m/%Y, %H:%M", "%d-%m-%Y %H.%M"),
        *("%-m/%-d/%Y %-I:%M %p", "%d-%b-%Y %H:%M", "%a, %b %d, %Y %H:%M", "%d. Jänner %Y %H:%M"),
        *("%Y%m%d:%H%M", "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y-%m-%d %H"),
        *("%Y-%m-%d %H:%M DST", '="%d.%m.%Y %H:%M"'),
    ],
)
def test_these_forms_all_mean_the_same(form):
    assert_reads(table(TIMES.strftime(form)), start=TIMES[0])


@pytest.mark.parametrize(
    ("zone", "lead_h"),
    [("+01:00", 1), ("-0330", -3.5), ("+02", 2), (" CET", 1), (" GMT+2", 2), (" BST+0100", 1)],
)
def test_an_offset_goes_before_the_timezone(zone, lead_h):
    stamps = (TIMES + pd.Timedelta(hours=lead_h)).strftime(f"%Y-%m-%dT%H:%M{zone}")
    assert_reads(table(stamps), start=TIMES[0], timezone="Asia/Tokyo")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_epoch_numbers_are_in_utc(unit):
    assert_reads(table(TIMES.as_unit(unit).asi8), start=TIMES[0], timezone="Asia/Tokyo")


def test_midnight_may_be_24_or_left_out():
    start = "2025-01-15 23:00"
    assert_reads(table([start, "2025-01-15 24:00", "2025-01-16 01:00"]), start=start)
    assert_reads(table([start, "2025-01-16", "2025-01-16 01:00"]), start=start)


def test_day_and_month_are_not_guessed():
    stamps = [f"01/02/2025 0{hour}:00" for hour in range(3)]
    assert refused(table(stamps)).count("dmy for 2025-02-01 to 2025-02-01, or mdy for 2025-01-02")
    assert_reads(table(stamps), start="2025-02-01", date_order="dmy")
    assert_reads(table(stamps, "MM/DD/YYYY;kW"), start="2025-01-02")


def test_days_that_follow_each_other_tell_the_order_with_a_warning():
    times = pd.date_range("2025-03-04", periods=6, freq="12h")
    text = table(times.strftime("%m/%d/%Y %H:%M"))
    assert_reads(text, range(1, 7), times[0], "12h", warns="are read month first")


@pytest.mark.parametrize(
    ("stamp", "part"),
    [
        ("2025-02-30 12:00", "is no date"),
        ("2025-01-15 12:61", "is no time of day"),
        ("15.01.2025 12:00", "is written unlike the other dates"),
        ("2025-01-15 12:00Z", "only some stamps have an offset"),
    ],
)
def test_an_odd_stamp_is_refused_at_its_line(stamp, part):
    message = refused(table([str(TIMES[0]), stamp, str(TIMES[2])]))
    assert message.startswith("meter.csv:3: ")
    assert part in message


@pytest.mark.parametrize(
    "form",
    [
        "2025-01-{} Kl. {:02}-{:02}",
        "2025-01-{} {:02}-{:02}",
        "{}.01.2025 klo {} \N{EN DASH} {}",
        "{}.01.2025 {}-{} Uhr",
        "{}/01/2025 {:02}h-{:02}h",
        "{}.01.2025 kl {:02}.00-{:02}.00",
        "{}-01-2025, godz. {:02}:00 - {:02}:00",
        "2025-01-{};Kl. {:02}-{:02}",
        "2025-01-{};{:02}h\N{EN DASH}{:02}h",
    ],
)
def test_an_hour_may_be_a_range_of_bare_hours(form):
    cells = [form.format(15 + n // 24, n % 24, (n + 1) % 24) for n in range(48)]
    header = "Dato;Tid;kW" if ";" in form else "Tid;kW"
    assert_reads(rows("{};{}", cells, range(48), header=header), range(48))

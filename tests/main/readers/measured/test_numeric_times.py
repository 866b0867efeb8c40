import pytest

from tests.files import assert_reads, refused, rows

HALVES = {"step": "30min"}


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("Year,Month,Day,Hour,Minute", "2025,1,15,{0},{1}"),
        ("Tag,Monat,Jahr,Stunde,Minute,Sekunde", "15,Jan,25,{0},{1},0"),
        ("Saved,2025-02-01,7||YYYY,MM,DD,hh,mm", "2025.0,01,15,{0},{1}"),
        ("meter,year,month,day,time", "1234567890,2025,1,15,{0}:{1:02}"),
        ("date,hour,minute", "15.01.2025,{0},{1}"),
    ],
)
def test_a_time_may_be_split_over_columns(header, template):
    text = rows(template + ",{2}", [0, 0, 1], [0, 30, 0], "123", header=header + ",kW")
    assert_reads(text, **HALVES)


@pytest.mark.parametrize("hours", [range(3), range(24), range(1, 25)])
def test_hours_without_minutes_count_from_0_or_from_1(hours):
    values = range(len(hours))
    assert_reads(rows("2025,1,15,{},{}", hours, values, header="year,month,day,hour,kW"), values)


def test_a_part_that_is_wrong_is_refused_at_its_line():
    text = rows("2025,2,{},0,0,1", [27, 28, 29], header="year,month,day,hour,minute,kW")
    assert refused(text) == 'meter.csv:4: "2025-02-29" is no date. Correct it.'


@pytest.mark.parametrize(
    "text",
    [
        "Date,kW|45672,1|45672.0208333333,2|45672.0416666667,3",
        "Date,kW|-,-|45672,1|45672.02083,2|45672.04167,3",
        "Zeit;kW|45672;1|45672,021;2|45672,042;3",
        "45672,1|45672.02083,2|45672.04167,3",
        "Date,Time,kW|45672,0,1|45672,0.0208333,2|45672,0.0416667,3",
        "Date,Time,kW|45672,00:00,1|45672,00:30,2|45672,01:00,3",
    ],
)
def test_excels_day_numbers_are_times(text):
    assert_reads(text, unit="kW", **HALVES)


def test_a_counters_readings_are_no_day_numbers():
    assert "no row has both a date" in refused("reading,kW|45672.1,1|45672.2,2|45672.3,3")
    assert_reads("time,kWh|2025-01-15,45672|2025-01-16,45696", [1], step="1D", counter=True)

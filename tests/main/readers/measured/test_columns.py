import pytest

from tests.files import HOURS, assert_reads, refused, rows

TWICE = rows("{0},9,{1},{1}", HOURS, "123", header="time,kW,kW,  Heat  pump (kW) ")
LONG = "time,Register,meter,kW|" + "".join(
    f"{time},Offtake {tariff},A,{n + 1}|{time},Injection,A,7|{time},Offtake Day,B,8|"
    for n, (time, tariff) in enumerate(zip(HOURS, ["Night", "Night", "Day"], strict=True))
)


@pytest.mark.parametrize("column", [3, "3", "heat pump (KW) "])
def test_a_column_is_named_in_any_case_and_spacing_or_counted(column):
    assert_reads(TWICE, column=column)


@pytest.mark.parametrize(
    ("column", "part"),
    [
        (None, 'could mean 2 (kW), 3 (kW), "Heat pump (kW)" in meter.csv. Add column'),
        ("kW", "has more than once. Use one position of 2, 3."),
        ("heat pump", 'Did you mean "Heat pump (kW)"?'),
        (5, "has 4 columns"),
        ("time", "which holds times"),
    ],
)
def test_an_unclear_column_gets_the_candidates(column, part):
    assert part in refused(TWICE, column=column)


def test_where_picks_one_series_of_a_long_table():
    assert_reads(LONG, where=["register=offtake*", "meter=A"])
    assert 'add "Register=Offtake*" or "Register=Injection" to where.' in refused(LONG)
    assert refused(LONG, where="Register=Off*").endswith('add "meter=A" or "meter=B" to where.')
    assert 'Use a value such as "A", "B".' in refused(LONG, where="meter=.")


def test_tables_side_by_side_each_have_their_times():
    days = [f"2025-03-0{day}" for day in "123"]
    text = rows("{},{},,{},24", HOURS, "123", days, header="time,kWh,,time,kWh")
    assert_reads(text, column=2)
    assert_reads(text, [1, 1, 1], days[0], "1D", column=5)


def test_a_condition_that_would_be_refused_or_leave_gaps_is_not_suggested():
    lines = [f"{time},{state},{n}|" for n, time in enumerate(HOURS) for state in "aabb"]
    clashing = "time,state,kW|" + "".join(lines).replace("a,1|", "a,5|", 1).replace(
        "b,2|", "b,6|", 1
    )
    assert refused(clashing).endswith("Remove one.")

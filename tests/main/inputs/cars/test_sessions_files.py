"""Sessions from users' files."""

import pandas as pd
import pytest

from tests.builders import SHARED, inputs_of, refusal
from tests.cars import HEADER, sessions_file, sessions_of, with_car

NIGHT = "2025-01-15 18:10,2025-01-16 07:00,12.5"
NOON = "2025-01-16 12:00,2025-01-16 13:30,3"
BOTH = [("01-15 18:10+0100", "01-16 07:00+0100", 12.5), ("01-16 12:00+0100", "01-16 13:30+0100", 3)]


def study(source, count=None, **keys):
    return with_car({"sessions": source}, count, **{"duration": "3d"} | keys)


def read(source, **keys):
    found = sessions_of(study(source, **keys))
    times = (found[name].dt.strftime("%m-%d %H:%M%z") for name in ("plug_in", "plug_out"))
    return list(zip(*times, found.energy_kwh, strict=True))


def warning(source, **keys):
    (text,) = inputs_of(study(source, **keys)).warnings
    return text


@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        (["Plug-in,Plug out,Energy (kWh)", NIGHT, NOON], {}),
        (["plug_in,plug_out,charged", f"{NIGHT} kWh", f"{NOON}000 Wh"], {"energy": "charged"}),
        ([HEADER, NOON, ",,", HEADER, NIGHT, "Total,,15.5"], {}),
        ([HEADER, NIGHT, "2025-01-16 09:00,2025-01-16 09:00,0", NOON], {}),
        (
            [
                "Ladevorgänge",
                "",
                "Start;Ende;Energie (kWh)",
                "15.01.2025 18:10;16.01.2025 07:00;12,5",
                "16.01.2025 12:00;16.01.2025 13:30;3",
            ],
            {"plug_in": "Start", "plug_out": "Ende", "energy": 3},
        ),
        (
            [
                "day,from,last day,to,charged",
                "1/15/2025,6:10 PM,1/16/2025,7:00 AM,12500",
                "1/16/2025,12:00 PM,1/16/2025,1:30 PM,3000",
            ],
            {"plug_in": ["day", "from"], "plug_out": [3, 4], "energy": "charged", "unit": "Wh"},
        ),
        (
            [
                HEADER,
                "2025-01-15T17:10Z,2025-01-16T06:00Z,12.5",
                "2025-01-16T11:00Z,2025-01-16T12:30Z,3",
            ],
            {},
        ),
        (
            [
                HEADER,
                "2025-01-15 17:10,2025-01-16 06:00,12.5",
                "2025-01-16 11:00,2025-01-16 12:30,3",
            ],
            {"timezone": "Europe/London"},
        ),
        (
            [f"user,{HEADER}", f"A,{NIGHT}", "B,2025-01-15 19:00,,", f"A,{NOON}"],
            {"where": "user=A"},
        ),
    ],
)
def test_every_form_gives_the_same_sessions(lines, keys):
    source = sessions_file(*lines[1:], header=lines[0], **keys)
    assert read(source) == BOTH
    assert not inputs_of(study(source)).warnings


def test_a_workbook_is_read():
    sessions_file(NIGHT, NOON)
    pd.read_csv("sessions.csv", parse_dates=[0, 1]).to_excel("sessions.xlsx", index=False)
    assert read({"file": "sessions.xlsx"}) == BOTH


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (
            "2025-01-16 09:00,2025-01-16 08:00,1",
            'plug-out "2025-01-16 08:00" is before the plug-in',
        ),
        ("2025-01-16 09:00,2025-01-16 09:00,1", "leaves no time for the energy"),
        ("2025-01-16 09:00,,1", 'the plug-out "" is not a time'),
        ("soon,2025-01-16 09:00,1", 'the plug-in "soon" is not a time'),
        (",,1", 'the plug-in "" is not a time'),
        ("2025-01-16 08:00,2025-01-16 09:00,", 'the energy "" is not a number'),
        ("2025-01-16 08:00,2025-01-16 09:00,#DIV/0!", 'the energy "#DIV/0!" is not a number'),
        ("2025-01-16 08:00,2025-01-16 09:00,-2", 'the energy "-2" is negative'),
    ],
)
def test_a_faulty_row_is_named_or_else_skipped_with_a_warning(row, words):
    message = refusal(study(sessions_file(NIGHT, row, NOON)))
    assert all(part in message for part in ("sessions.csv:3", words, "faulty_rows: skip"))
    skipping = sessions_file(NIGHT, row, NOON, faulty_rows="skip")
    assert read(skipping) == BOTH
    assert all(part in warning(skipping) for part in ("1 of the 3", "line 3", words))


@pytest.mark.parametrize(
    ("lines", "keys", "words"),
    [
        (
            ["start,plug_out,energy_kwh", NIGHT],
            {},
            "Add plug_in with the column of a session's start",
        ),
        ([HEADER, NIGHT], {"energy": "energy_kw"}, 'Did you mean "energy_kwh"?'),
        (["plug_in,plug_out,e", NIGHT], {"energy": "e"}, "Add unit: Wh, kWh or MWh."),
        (["plug_in,plug_out,p_kw", NIGHT], {"energy": "p_kw"}, "Name one with energy."),
        ([HEADER, "2025-01-15,2025-01-16,5"], {}, "has no time of day"),
        ([HEADER, NOON, NIGHT.replace(".", ",")], {}, "sessions.csv:3: this row has more cells"),
        ([HEADER, "01/02/2025 10:00,01/02/2025 11:00,5"], {}, "Add date_order"),
    ],
)
def test_what_cannot_be_read_is_refused(lines, keys, words):
    assert words in refusal(study(sessions_file(*lines[1:], header=lines[0], **keys)))


def test_a_user_called_max_is_no_total():
    source = sessions_file(f"Max,{NIGHT}", "Max,2025-01-16 09:00,,4", header=f"user,{HEADER}")
    assert "sessions.csv:3" in refusal(study(source))


def test_a_stay_of_months_gets_a_warning():
    source = sessions_file("2025-01-15 18:00,2026-01-16 07:00,5")
    assert warning(source) == "sessions.csv:2 has a session of 366 days. Check its dates."


def test_a_file_and_an_annual_energy_exclude_each_other():
    assert "Keep one" in refusal(with_car({"sessions": sessions_file(NIGHT), "annual_kwh": 9}))


def test_overlaps_are_refused_or_merged():
    inside, after = "2025-01-15 20:00,2025-01-15 21:00,1", "2025-01-16 06:00,2025-01-16 08:00,2"
    rows = NIGHT, NOON, inside, after, NIGHT
    message = refusal(study(sessions_file(*rows[:3])))
    assert "sessions.csv:4: this session overlaps the one on line 2" in message
    merging = sessions_file(*rows, overlaps="merge")
    assert read(merging) == [("01-15 18:10+0100", "01-16 08:00+0100", 15.5), BOTH[1]]
    assert warning(merging).startswith("3 of the 5 sessions in sessions.csv are merged")


def test_each_home_may_take_a_user_of_its_own():
    rows = f"B,{NIGHT}", f"A,{NIGHT}", f"B,{NOON}", "C,2025-01-16 09:00,,"

    def users(count, **keys):
        return study(sessions_file(*rows[: count + 1], header=f"user,{HEADER}", **keys), count)

    assert "or give each home its own with by: user" in refusal(users(2))
    assert sessions_of(users(2, by="user")).home.tolist() == ["home-1", "home-1", "home-2"]
    assert list(inputs_of(users(2, by="user")).flexible["car"].ratings["car_user"]) == ["B", "A"]
    assert "sessions.csv:5" in refusal(users(3, by="user"))
    assert "tells 3 cars apart in sessions.csv, but the entry has 4" in refusal(users(4, by="user"))
    assert sessions_of(study(sessions_file(NIGHT), 2)).home.tolist() == ["home-1", "home-2"]


@pytest.mark.parametrize("spelling", ["RENÉE LI", "Renée Li.", "Renée\u00a0 Li", "Rene\u0301e Li"])
def test_spellings_of_one_name_are_one_user(spelling):
    def source(**keys):
        rows = f"Renée Li,{NIGHT}", f"{spelling},{NOON}"
        return sessions_file(*rows, header=f"user,{HEADER}", **keys)

    assert read(source(by="user")) == read(source(where="user=renée li")) == BOTH
    assert f'"Renée Li" and "{spelling}". Each name counts as one' in warning(source(by="user"))
    assert "They count as different users" in warning(source(by="user"), count=2)


def test_users_without_a_home_are_named():
    rows = f"A,{NIGHT}", f"B,{NIGHT}", f"B,{NOON}", f"C,{NOON}"
    source = sessions_file(*rows, header=f"user,{HEADER}", by="user")
    assert warning(source).endswith(
        'leaves out 3 of its 4 sessions, those of "B", "C". To use all, set count to 3.'
    )
    assert not inputs_of(study(source, 3)).warnings
    (text,) = inputs_of(with_car({"sessions": source, "share": 0.67}, 3, duration="3d")).warnings
    assert "has 3 users, but the entry takes 2" in text


@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        ([HEADER, "45672.756944,45673.291667,12.5", "45673.5,45673.5625,3"], {}),
        (
            ["Wer;An;Ab;kWh", "40001;45672,7569;45673,2917;12,5", "40001;45673,5;45673,5625;3"],
            {"plug_in": "An", "plug_out": "Ab", "energy": "kWh"},
        ),
        (
            ["a,b,c,d,kWh", "45672,0.756944,45673,0.291667,12.5", "45673,0.5,45673,0.5625,3"],
            {"plug_in": ["a", "b"], "plug_out": ["c", "d"], "energy": "kWh"},
        ),
    ],
)
def test_times_may_be_excels_day_numbers(lines, keys):
    assert read(sessions_file(*lines[1:], header=lines[0], **keys)) == BOTH


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([f"{NIGHT},ok", "2025-01-16 08:00,2025-01-16 09:00,4,invalid", f"{NOON},Fault"], "line 3"),
        ([",2025-01-15 09:00,4,", f"{NIGHT},", f"{NOON},"], '09:00 4" above the data'),
        ([f"{NIGHT},", f"{NOON},", ",,4,"], 'the row "4" on line 4'),
    ],
)
def test_a_row_that_is_left_out_gets_a_warning(rows, words):
    source = sessions_file(*rows, header=f"{HEADER},status")
    assert read(source) == BOTH
    assert words in warning(source)


def test_the_repeated_hour_is_read_so_that_sessions_keep_their_order():
    rows = "2025-10-26 02:40,2025-10-26 02:10,1", "2025-10-26 02:50,2025-10-26 05:00,2"
    assert read(sessions_file(*rows), start="2025-10-25") == [
        ("10-26 02:40+0200", "10-26 02:10+0100", 1),
        ("10-26 02:50+0100", "10-26 05:00+0100", 2),
    ]


def test_a_time_in_the_skipped_hour_gets_a_warning():
    source = sessions_file("2025-03-30 02:30,2025-03-30 08:00,5")
    assert read(source, start="2025-03-29") == [("03-30 03:30+0200", "03-30 08:00+0200", 5)]
    assert "sessions.csv:2 has a time that the clocks" in warning(source, start="2025-03-29")


def test_a_record_that_misses_the_run_gets_a_warning():
    source = sessions_file(NIGHT, NOON)
    assert warning(source, start="2026-01-15") == (
        "sessions.csv has no session in the run for home. Those of home lie between 2025-01-15 and "
        "2025-01-16. Move the run, or add align: weekday to use another year's."
    )
    assert "for only part of the run" in warning(source, duration="30d")


@pytest.mark.parametrize(("align", "day"), [("date", "03-30"), ("weekday", "03-29")])
def test_another_year_keeps_the_local_clock(align, day):
    source = sessions_file("2024-03-30 18:00,2024-03-30 20:00,5", align=align)
    offset = "+0200" if align == "date" else "+0100"
    expected = [(f"{day} 18:00{offset}", f"{day} 20:00{offset}", 5)]
    assert read(source, start="2025-03-28", duration="4d") == expected


@pytest.mark.parametrize("align", ["date", "weekday"])
def test_a_year_of_sessions_serves_any_run_once_a_day(align):
    starts = pd.date_range("2022-07-01 20:00", periods=365)
    source = sessions_file(*(f"{t},{t + pd.Timedelta('10h')},5" for t in starts), align=align)
    found = sessions_of(study(source, start="2024-01-01", duration="731d"))
    assert list(found.plug_in.dt.tz_localize(None)) == list(
        pd.date_range("2023-12-31 20:00", periods=732)
    )


@pytest.mark.shared
def test_the_norwegian_file_gives_every_user_the_energy_of_their_rows():
    path = SHARED / "street" / "ev_sessions_norway.csv"
    source = {"file": str(path), "by": "user", "overlaps": "merge"}
    found = sessions_of(study(source, 267, start="2018-01-01", duration="4y", step="1d"))
    rows = pd.read_csv(path).drop_duplicates()
    expected_kwh = rows.groupby("user", sort=False).energy_kwh.sum()
    assert list(found.groupby("home", sort=False).energy_kwh.sum()) == pytest.approx(
        list(expected_kwh)
    )

import json
import random

import numpy as np
import pandas as pd
import pytest

from tests.files import HOURS, assert_reads, read, refused, rows

GAP = [1, np.nan, 3]
MARKS = [
    ("status", "valid", "invalid"),
    ("Qualität", "gültig", "Wert UNGÜLTIG"),
    ("Messstatus", "Wahrer Wert", "Gestörter Wert"),
    ("Kwaliteit", "Niet gevalideerd", "Geen gegevens"),
    ("État", "Réelle", "Donnée manquante"),
    ("estado", "válido", "no válido"),
    ("Laatu", "OK", "Puuttuva"),
    ("dataQuality", "no error", "COMM_ERROR"),
    ("QualityMethod", "A", "N"),
    ("remark", "", "missing"),
    ("is_valid", "TRUE", "FALSE"),
    ("valid", "1", "0"),
    ("missing", "0", "1"),
    ("Fehler", "nein", "ja"),
]


def marked(name, good, bad, values="103"):
    return rows("{},{},{}", HOURS, values, [good, bad, good], header=f"time,kW,{name}")


@pytest.mark.parametrize("mark", MARKS, ids=lambda mark: mark[0])
def test_a_value_that_is_marked_as_invalid_is_a_gap(mark):
    assert_reads(marked(*mark), GAP, warns=f'meter.csv:3: "{mark[0]}" is "{mark[2]}"')


@pytest.mark.parametrize(
    "mark",
    [
        ("status", "valid", "not validated"),
        ("status", "measured", "missing and estimated"),
        ("inverter status", "ok", "fault"),
        ("status", "running", "error"),
        ("remark", "", "bad weather on that day"),
        ("estimated", "0", "1"),
        ("site", "Ulm", "Bad Ems"),
        ("sensor", "missing_link", "missing_link"),
    ],
)
def test_other_words_leave_the_value(mark):
    assert_reads(marked(*mark), [1, 0, 3])


def test_a_marked_cell_need_not_be_a_number():
    assert_reads(marked("status", "ok", "error", ["1", "E17", "3"]), GAP, warns="is a gap")
    assert_reads(rows("{},{}", HOURS, ["1", "invalid", "3"], header="time,kW"), GAP)


def test_a_file_without_a_valid_value_is_refused():
    assert "marks every value as invalid" in refused(marked("status", "invalid", "invalid"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("in,out,out_flag,in_flag", "{0},{0},ok,{1}"),
        ("in,status,out,status", "{0},{1},{0},ok"),
        ("status,out,status,in", "ok,{0},{1},{0}"),
        ("in,out,in status", "{0},{0},{1}"),
    ],
)
def test_a_flag_rates_only_its_own_column(header, row):
    text = rows("{2}," + row, "123", ["ok", "bad", "ok"], HOURS, header=f"time,{header}")
    assert_reads(text, GAP, column="in", unit="kW", warns="is a gap")
    assert_reads(text, column="out", unit="kW")


def test_a_field_of_json_marks_its_record():
    records = [
        {"time": time, "kW": n, "meta": {"isValid": n != 2}} for n, time in enumerate(HOURS, 1)
    ]
    assert_reads(json.dumps(records), GAP, warns="is a gap")


def test_a_status_beside_a_list_marks_that_list():
    pages = [
        {
            "valid": n != 2,
            "data": [{"time": time, "kW": n}, {"time": time.replace(":00", ":30"), "kW": n}],
        }
        for n, time in enumerate(HOURS, 1)
    ]
    assert_reads(json.dumps(pages), np.repeat(GAP, 2), step="30min", warns="is a gap")


@pytest.mark.parametrize(("name", "warns"), [("QC flag", '"QC flag!=9"'), ("holiday flag", None)])
def test_a_rare_code_of_quality_gets_a_warning(name, warns):
    times = pd.date_range(HOURS[0], periods=6, freq="1h")
    text = rows("{},{},{}", times, range(1, 7), "000900", header=f"time,kW,{name}")
    assert_reads(text, range(1, 7), warns=warns)


def test_a_days_status_marks_all_its_intervals():
    names = ",".join(f"H{n + 1}" for n in range(24))
    days = [f"2025-01-{day}" for day in (15, 16, 17)]
    text = rows("{},{}" + ",1" * 24, days, ["ok", "invalid", "ok"], header=f"day,status,{names}")
    assert_reads(text, np.repeat([1, np.nan, 1], 24), unit="kW", warns="is a gap")


@pytest.mark.parametrize("mark", ["-999", "-9999.9", "99999", "4294967295"])
def test_a_placeholder_is_a_gap(mark):
    text = rows("{},{}", HOURS, ["1", mark, "3"], header="time,kW")
    assert_reads(text, GAP, warns=f"meter.csv:3: {mark} stands for a missing value")


def test_nines_among_their_like_are_values():
    text = rows("{},{}", HOURS, [-400, -999, 9999], header="time,W")
    assert_reads(text, [-0.4, -0.999, 9.999])


def test_an_unknown_code_beside_zeros_gets_advice_that_makes_a_gap():
    text = marked("quality", "192", "24")
    assert_reads(text, [1, 0, 3], warns='add "quality!=24" to where')
    series = read(text + "2025-01-15 03:00,4,192|", where="quality!=24").series
    np.testing.assert_array_equal(series.values, [*GAP, 4])


def test_a_code_for_each_night_is_no_mark():
    times = pd.date_range(HOURS[0], periods=72, freq="1h")
    is_day = ((times.hour > 7) & (times.hour < 17)) * 1
    assert_reads(rows("{},{},{}", times, is_day, 303 + 4 * is_day, header="time,kW,status"), is_day)


@pytest.mark.parametrize("seed", range(10))
def test_exactly_the_marked_rows_are_gaps(seed):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    name, good, bad = pick(MARKS)
    values, is_bad = rng.integers(0, 3000, 60) / 1000, rng.random(60) < 0.2
    times = pd.date_range(HOURS[0], periods=60, freq="15min").astype(str)
    frame = pd.DataFrame({"time": times, "kW": values, name: np.where(is_bad, bad, good)})
    frame = frame[pick([["time", "kW", name], [name, "time", "kW"]])][:: pick([1, -1])]
    text = pick([frame.to_csv(index=False, sep=pick(",;\t")), frame.to_json(orient="records")])
    assert_reads(text, np.where(is_bad, np.nan, values), step="15min", warns=f": {is_bad.sum()}.")

from pathlib import Path

import numpy as np
import pytest

from tests.builders import file_source, load_kw, refusal, scenario

ROWS = "2025-01-15T00:00Z,1\n2025-01-15T01:00Z,2\n2025-01-15T02:00Z,3\n"


def written(text, **keys):
    Path("meter.csv").write_text(text, newline="")
    return {"file": "meter.csv"} | keys


@pytest.mark.parametrize("file_min", [1, 7, 15, 60, 180])
@pytest.mark.parametrize("step_min", [5, 45, 60])
def test_any_step_keeps_the_files_energy(file_min, step_min):
    energy_kwh = np.random.default_rng(file_min).uniform(0, 3, 1260 // file_min)
    source = file_source(energy_kwh, step=f"{file_min}min", unit="kWh")
    power_kw = load_kw(source, step=f"{step_min}min", duration="21h")
    assert power_kw.sum() * step_min / 60 == pytest.approx(energy_kwh.sum(), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time,load_kw\n" + ROWS, {}),
        ("\ufefftime;Load (kW)\r\n" + ROWS.replace(",", ";").replace("\n", "\r\n") + "\r\n", {}),
        ("time,x\n" + ROWS.replace("\n", "000\n"), {"unit": "W"}),
        ("a,time,x\n" + ROWS.replace("2025", "9,2025"), {"unit": "kW", "column": 3}),
        ("time,kW\n" + ROWS.replace("Z", ""), {}),
        ("time,kW\n" + ROWS.replace("Z", "+01:00"), {"shift": "1h"}),
        ("time,kW\n" + ROWS.replace("Z", "-01:00"), {"stamp": "end"}),
        ("time,kW\n" + ROWS.replace("Z", ""), {"timezone": "Etc/GMT+1", "stamp": "end"}),
    ],
)
def test_these_all_mean_1_2_and_3_kw(text, keys):
    assert load_kw(written(text, **keys), duration="3h").tolist() == [1, 2, 3]


def test_local_stamps_may_show_an_hour_twice():
    rows = "".join(f"2025-10-26 0{hour}:00,{kw}\n" for kw, hour in enumerate([1, 2, 2, 3]))
    keys = {"start": "2025-10-26 01:00", "timezone": "Europe/Berlin", "duration": "4h"}
    assert load_kw(written("time,kW\n" + rows), **keys).tolist() == [0, 1, 2, 3]


def test_a_gap_outside_the_run_does_no_harm():
    assert load_kw(file_source([1, 2, np.nan, 4]), duration="2h").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("time,x\n" + ROWS, 'has no unit for the column "x". Add unit'),
        ("time,a,b\n" + ROWS.replace("\n", ",1\n"), 'could mean "a", "b" in meter.csv. Add column'),
        (ROWS, "meter.csv:1: the header is missing"),
        ("time,kW\n", "meter.csv:1: there is too little data"),
        ("time,kW\n" + ROWS.replace(",2", ",two"), 'meter.csv:3: "two" is not a number'),
        ("time,kW\n" + ROWS.replace(",2", ",inf"), 'meter.csv:3: "inf" is not a number'),
        ("time,kW\n" + ROWS.replace(",2", ",2,5"), "meter.csv:3: this row has 3 cells"),
        ("time,kW\n" + ROWS.replace(",2", ","), "meter.csv:3: there is no value for"),
        ("time,kW\n" + ROWS.replace(",2", ",-2"), "is negative"),
        ("time,kW\n" + ROWS + "2025-01-15T02:00Z,4\n", 'meter.csv:5: "2025-01-15T02:00Z" is not l'),
        ("time,kW\n" + ROWS + "2025-01-15T02:10Z,4\n", "meter.csv:5: this stamp comes after 10min"),
        ("time,kW\n" + ROWS.replace("T02:00Z", "T02:00"), "meter.csv:4: only some stamps"),
        ("time,kW\n" + ROWS.replace("2025-01-15", "15.01.2025"), "is not an ISO time stamp"),
        ("time,kW\n" + ROWS.replace("2025", "2024"), "but the run needs 2025-01-15 00:00+00:00"),
    ],
)
def test_an_unclear_file_is_refused_at_its_line(text, part):
    assert part in refusal(scenario({"name": "home", "load": written(text)}, duration="3h"))


def test_the_faults_of_all_sources_come_at_once():
    short = file_source([1, 2])
    lines = refusal(scenario({"name": "a", "load": short, "pv": short | {"column": "pv"}}))
    assert [line.split()[1] for line in lines.splitlines()] == [
        "homes.0.load.file",
        "homes.0.pv.column",
    ]

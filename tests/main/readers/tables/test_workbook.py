from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest

from benchmarks.exports import xls
from tests.files import HOURS, assert_reads, refused

TIMED = [["time", "kW"], *([datetime.fromisoformat(t), n] for n, t in enumerate(HOURS, 1))]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("meter.xlsx")
    return Path("meter.xlsx")


@pytest.mark.parametrize(
    "rows",
    [
        [["Report"], [], *([None, *row] for row in TIMED), [None, "Total", 6]],
        [["Day", "Time", "kW"], *([date(2025, 1, 15), time(n), n + 1] for n in range(3))],
        [["time", "kW"], *([f"15.01.2025 0{n}:00", f"{n + 1},0"] for n in range(3))],
    ],
    ids=["titles", "day and time", "text"],
)
def test_the_only_sheet_with_a_series_is_read(rows):
    assert_reads(workbook(about=[["Customer", 17]], data=rows))


def test_a_number_with_three_decimals_is_no_thousand():
    rows = [TIMED[0], *([stamp, 1.234] for stamp, _ in TIMED[1:])]
    assert_reads(workbook(data=rows), [1.234] * 3)


def test_one_of_several_sheets_must_be_named():
    file = workbook(load=TIMED, pv=[TIMED[0], *([stamp, 7] for stamp, _ in TIMED[1:])])
    assert 'could mean "load", "pv" in meter.xlsx. Add sheet' in refused(file)
    assert 'Did you mean "load"?' in refused(file, sheet="laod")
    assert_reads(file, [7] * 3, sheet=" PV")


def test_a_damaged_workbook_is_refused():
    assert "is no sound xlsx workbook" in refused(workbook(data=TIMED).read_bytes()[:900])


@pytest.mark.parametrize("size", [20, 600, -300])
def test_a_damaged_xls_workbook_is_refused(size):
    assert "is no sound xls workbook" in refused(xls(1)[:size])

"""What a reader leaves out of a file, it names."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.files import HOURS, assert_reads, read, rows

BODY = rows("{},{}", HOURS, "123")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"time,kW|,5|{BODY}", 'the row "5" above the data'),
        (f"time,kW|{BODY},5|", 'the row "5" on line 5'),
        (f"time,kW|{BODY}2025-01-15 03:00;5|", '"2025-01-15 03:00;5" on line 5'),
        (f"time,kW|2025-01-14 23:00;5|{BODY}", '"2025-01-14 23:00;5" above the data'),
        (f"time,kW|,2025-01-14 23:00,5|{BODY}", '"2025-01-14 23:00 5" above the data'),
        (f"From,2025-01-15 00:00,meter,5||time,kW|{BODY}", None),
        (f"time,kW|{BODY},6|", None),
        (f"time,kW|{BODY}Rows,3|", None),
        (f"time,kW|{BODY}#2025-01-15 03:00,5|", "rows that start with #"),
        (f"time,kW|#2025-01-14 23:00,5|{BODY}", "rows that start with #"),
        (f"time,kW|{BODY}# exported on 2025-01-16|", None),
        (json.dumps({"time": HOURS, "kW": [1, 2, 3], "pv": [1, 2]}), 'The list "pv"'),
    ],
)
def test_values_outside_the_series_get_a_warning_unless_they_describe_it(text, words):
    assert_reads(text, warns=words)


def test_a_total_that_is_summed_with_its_parts_gets_a_warning():
    text = rows("{},{},{},{}", HOURS, "123", "211", "334", header="time,L1 kW,L2 kW,all kW")
    assert_reads(text, [6, 6, 8], column=[2, 3, 4], warns='"all kW" of meter.csv is the sum')
    assert_reads(text, [3, 3, 4], column=[2, 3])


def test_other_sheets_are_named_and_one_full_of_numbers_gets_a_warning():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"time": HOURS, "kW": [1, 2, 3]}).to_excel(book, sheet_name="Jan", index=False)
        pd.DataFrame({"time": "soon", "kW": range(30)}).to_excel(book, sheet_name="Feb")
        pd.DataFrame({"meter": [7]}).to_excel(book, sheet_name="Info")
    assert_reads(Path("book.xlsx"), warns='The sheet "Feb" of book.xlsx has 30 rows')
    assert read(Path("book.xlsx")).notes.facts["Format"].endswith('without "Feb", "Info"')
    assert_reads(Path("book.xlsx"), sheet="Jan")


@pytest.mark.parametrize("empty", ["{},", "{}", "{},n/a"])
def test_values_may_start_long_after_the_stamps(empty):
    times = pd.date_range(end=HOURS[0], periods=1101, freq="1h")[:-1].strftime("%Y-%m-%d %H:%M")
    text = rows(empty, times, header="time,kW") + BODY
    assert_reads(text)
    assert read(text).notes.facts["Start"] == "at meter.csv:1102, after 1,100 rows without a value"

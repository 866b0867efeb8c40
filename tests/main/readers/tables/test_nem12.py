import numpy as np
import pytest

from benchmarks.exports import xls_of
from tests.files import assert_reads, refused

START = "2025-01-14 14:00"
"""Midnight in UTC+10, although most of the market has summer time then."""


def channel(suffix="E1", unit="KWH", minutes=30, nmi="N1", meter="M1"):
    return f"200,{nmi},E1B1,1,{suffix},,{meter},{unit},{minutes},|"


def day(value, date=20250115, count=48, quality="A", updated=""):
    values = value if isinstance(value, list) else [value] * count
    return f"300,{date},{','.join(map(str, values))},{quality},,,{updated},|"


def assert_kw(text, values, **keys):
    assert_reads(text, values, START, "30min", **keys)


PLAIN = channel() + day(0.5)
FILES = {
    "whole": "100,NEM12,202501160000,A,B|" + PLAIN + "500,O,S1,20250116,|900|",
    "without its first record": PLAIN,
    "in Wh": channel(unit="wh") + day(500),
    "from a spreadsheet": (PLAIN + "900|").replace("|", ",,,|").replace(",", ";"),
    "with reactive energy": channel("Q1", "KVARH") + day(9) + PLAIN,
    "sent twice": PLAIN + "900||" + PLAIN,
    "wrapped": PLAIN.replace("20250115,", "20250115,|"),
    "with a new meter": channel()
    + day([0.5] * 9 + [0] * 39)
    + channel(meter="M2")
    + day([0] * 9 + [0.5] * 39),
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_a_day_starts_at_midnight_of_market_time(text):
    assert_kw(text, [1] * 48)


@pytest.mark.parametrize(
    ("other", "hint", "where"),
    [
        (channel("B1"), '"channel=E1" (import), "channel=B1" (export)', "channel=B1"),
        (channel(nmi="N2"), '"nmi=N1" (import), "nmi=N2"', "nmi=N2"),
    ],
)
def test_one_of_several_channels_must_be_named(other, hint, where):
    text = PLAIN + other + day(2)
    assert f"Add where with one of {hint}" in refused(text)
    assert_kw(text, [4] * 48, where=where)


def test_channels_are_summed_as_columns():
    text = PLAIN + channel("B1") + day(9) + channel("E2", "WH") + day(250)
    assert_kw(text, [1.5] * 48, column=["E1", "e2"])
    assert_kw(text, [0.5] * 48, column="E2")
    assert '--column names "E3", which meter.csv lacks' in refused(text, column=["E1", "E3"])
    assert 'meter.csv:6: interval 1: "x"' in refused(
        text.replace(",250", ",x"), column=["E1", "E2"]
    )
    assert '"nmi=N2"' in refused(text + channel(nmi="N2") + day(1), column="E1")


def test_the_records_may_be_in_a_workbook():
    assert_kw(xls_of([line.split(",") for line in PLAIN.split("|")]), [1] * 48)


def test_null_data_is_a_gap_and_no_zero():
    text = channel() + day(0, quality="V") + "400,1,2,N,,|400,3,48,A,,|300,20250116,V,,,|"
    assert_kw(text + day(1, 20250117), [np.nan] * 2 + [0] * 46 + [np.nan] * 48 + [2] * 48)


def test_estimates_get_a_warning():
    assert_kw(channel() + day(1, quality="S14"), [2] * 48, warns="meter.csv:2: this day has estim")


def test_a_file_from_outside_the_market_gets_a_warning():
    assert_kw("100,NEM12,202501160000,WPNTKS,B|" + PLAIN, [1] * 48, warns="a shift of 2h")


def test_the_latest_version_of_a_day_counts():
    text = channel() + day(2, updated=20250120000000) + day(1, updated=20250116000000)
    assert_kw(text, [4] * 48, warns="its latest version counts")


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("100,NEM12,202501160000,A,B|900|", "has a header but no data"),
        (channel("Q1", "KVARH") + day(9), "has only Q1 in KVARH"),
        (channel(minutes=15) + day(1), "meter.csv:2: this day has 48 values, but 96 intervals"),
        (channel() + day(1, 20250230), 'meter.csv:2: "20250230" is no date'),
        (channel() + day([1, "x"] + [1] * 46), 'meter.csv:2: interval 2: "x" is not a number'),
        (PLAIN + "400,1,96,N,,|", "meter.csv:3: the intervals 1 to 96 are not in the day"),
        (PLAIN + "30,20250116|", 'meter.csv:3: "30" starts no NEM12 record'),
        ("100,NEM12|" + day(1), "meter.csv:2: this day has no 200 record"),
    ],
)
def test_a_broken_file_is_refused_at_its_line(text, part):
    assert part in refused(text)

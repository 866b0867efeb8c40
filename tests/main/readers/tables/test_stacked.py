import pytest

from benchmarks.exports import xls_of
from tests.files import HOURS, assert_reads, refused, rows

LATER = [f"2025-01-15 0{hour}:00" for hour in (3, 4, 5)]


def table(values="123", header="time,kW", times=HOURS):
    return rows("{},{}", times, values, header=header)


FILES = {
    "titles": "---|Export|---|" + table("777") + "---|Import|---|" + table(),
    "names": table("777", "time,export kW") + table("123", "time,import kW"),
    "nothing but the header": table("777") + "|" + table(),
    "one header": "time,kW|Export|" + table("777", None) + "Import|" + table("123", None),
    "totals": "Export|" + table("777") + "Total,21||Import|" + table() + "Total,6|",
    "widths": rows("{},7,7", HOURS, header="time,V,A") + "|" + table(),
    "units": table("777", "time,W") + table(),
    "an empty one": table(["", "", ""], "time,export kW") + table("123", "time,import kW"),
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_one_of_several_tables_must_be_named(text):
    assert "could mean 2 tables in meter.csv. Add table: 1 for" in refused(text)
    assert_reads(text, table=2)


def test_the_choice_shows_each_title_and_line():
    assert '1 for "Export" at line 5, 2 for "Import" at line 12' in refused(FILES["titles"])
    assert_reads(FILES["titles"], [7] * 3, table=1)


def test_tables_may_take_turns_day_by_day():
    text = "My meter||" + "".join(
        f'|"From {times[0]} for 3 hours"|' + table(values, f"time,{name} kW", times)
        for times, own in ((HOURS, "123"), (LATER, "456"))
        for name, values in (("import", own), ("export", "777"))
    )
    assert_reads(text, range(1, 7), table=1)
    assert_reads(text, [7] * 6, table=2)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)], ids=["in sequence", "in turns"])
def test_tables_with_one_title_are_told_apart_by_their_order(order):
    blocks = [table(), table("456", times=LATER), table("777"), table("777", times=LATER)]
    text = "My meter|" + "".join(f"|Usage|{blocks[n]}" for n in order)
    assert_reads(text, range(1, 7), table=1)
    assert_reads(text, [7] * 6, table=2)


def test_pages_of_one_series_are_one_table():
    text = "Page 1|" + table() + "|Page 2|" + table("456", times=LATER)
    assert_reads(text, range(1, 7))
    assert "--table is 2, but meter.csv has one table" in refused(text, table=2)


def test_a_series_may_go_on_under_another_name():
    text = table(header="time,night kW") + table("456", "time,dawn kW", LATER)
    assert_reads(text, range(1, 7), warns="meter.csv:6: the header has changed")
    assert_reads(text, table=1)


def test_a_summary_above_the_table_is_no_data():
    assert_reads("Day,Total,Cost|2025-01-15,6,2||" + table())


def test_a_small_table_of_another_layout_is_passed_over():
    hours = [f"2025-01-15 {hour:02}:00" for hour in range(12)]
    bills = "Bill,Date,Cost|A,2024-11-30,9|B,2024-12-31,8||"
    assert_reads(bills + table([1] * 12, times=hours), [1] * 12, warns="Set table to 2 to silence")


def test_logs_of_the_same_hours_are_not_mixed():
    house, roof = (table(times=[f"{time}:{second}" for time in HOURS]) for second in (17, 41))
    assert "could mean 2 tables" in refused(f"House|{house}|Roof|{roof}")


def test_a_later_table_in_another_unit_is_not_appended():
    assert "could mean 2 tables" in refused(table() + table("456", "time,W", LATER))


def test_a_fault_keeps_its_line():
    assert 'meter.csv:13: "x" is not' in refused(FILES["titles"].replace(",2", ",x"), table=2)


def test_a_sheet_may_hold_several_tables():
    book = xls_of([line.split(",") for line in FILES["totals"].split("|")])
    assert "could mean 2 tables" in refused(book)
    assert_reads(book, table=2)

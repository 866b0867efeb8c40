import pytest

from tests.files import HOURS, assert_reads, refused, rows

BODY = rows("{},{}", HOURS, "123")
PLAIN = "time,kW|" + BODY


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_keeps_the_names(encoding, end):
    text = rows("{};9;{}", HOURS, "123", header="Zeit;Preis in €;Zähler (kW)")
    assert_reads(text.replace("|", end).encode(encoding), column="zähler (kw)")


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " , ", "   "])
def test_any_separator_parts_the_cells(separator):
    assert_reads(PLAIN.replace("|", "\n").replace(",", separator).encode())


LAYOUTS = {
    "no last line end": PLAIN[:-1],
    "stated separator": "sep=~|" + PLAIN.replace(",", "~"),
    "quotes and padding": rows(' "{}" , " {} " ', HOURS, "123", header='"time", "kW"'),
    "titles": "My meter|Period,2025-01-15,2025-01-16|Number,123456789012||" + PLAIN,
    "wider titles": "a,b,c,d|1,2,3,4|" + PLAIN,
    "a row of units": "time,load|,[kW]|" + BODY,
    "footer": PLAIN + "|Total,6|Printed on 2025-02-01 by the portal|",
    "comments": "# made on 2025-02-01, 1|" + PLAIN.replace(",1|", ",1|# checked, 7|"),
    "a header as a comment": "# " + PLAIN,
    "empty rows": "||" + PLAIN.replace("|", "|,||"),
    "repeated header": PLAIN.replace(",1|", ",1|time,kW|"),
    "trailing separators": PLAIN.replace("|", ",,|"),
    "trailing separators in the data only": "time,kW|" + BODY.replace("|", ",|"),
    "unnamed time": ",kW|" + BODY,
    "row numbers": rows("{},{},{}", "012", HOURS, "123", header=",time,kW"),
    "a note over two lines": rows('{},{},"a|b"', HOURS, "123", header="time,kW,note"),
    "a line for the day": "time,kW|2025-01-15,|" + BODY.replace("2025-01-15 ", ""),
    "the time last": rows("{1},{0}", HOURS, "123", header="kW,time"),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_the_table_is_found_among_what_surrounds_it(text):
    assert_reads(text)


def test_a_name_is_found_in_another_code_page():
    text = rows("{};9;{}", HOURS, "123", header="Data;Cena;Wartość kW")
    assert_reads(text.replace("|", "\n").encode("cp1250"), column="Wartość kW")


def test_a_table_needs_no_header():
    assert_reads(BODY, unit="kW")


@pytest.mark.parametrize(
    ("content", "part"),
    [
        ("time,kW|noon,1|dusk,2|", "meter.csv:1: no row has both a date and a number"),
        (f"time,kW|{HOURS[0]},1", "meter.csv:2: there is too little data"),
        (b"\x1e\x8b\x08\0\0", "this is no text, workbook or Parquet file"),
        (PLAIN.replace(",2", ",2,5"), "meter.csv:3: this row has more cells than the 2 of line 1"),
        ("time,kW|" + BODY.replace("|", ",5|"), "meter.csv:2: this row has more cells"),
        (PLAIN.replace(",1", ',"1'), "meter.csv:2: a quote is not closed"),
        (PLAIN.replace(HOURS[1], "noon"), 'meter.csv:3: "noon" is not a time'),
        (PLAIN.replace(HOURS[0], "2025-01-1x 00:00"), 'meter.csv:2: "2025-01-1x 00:00" is not'),
        (PLAIN.replace(HOURS[2], "2025-01-1x 02:00"), 'meter.csv:4: "2025-01-1x 02:00" is not'),
        ("Title||" + PLAIN.replace("|", "||").replace(",3", ",x"), 'meter.csv:9: "x" is not'),
        (LAYOUTS["a note over two lines"].replace(",3", ",x"), 'meter.csv:6: "x" is not'),
    ],
)
def test_a_broken_file_is_refused_at_its_line(content, part):
    assert part in refused(content)

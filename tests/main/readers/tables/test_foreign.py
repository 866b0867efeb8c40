import pytest

from benchmarks.exports import xls_of
from tests.files import refused


@pytest.mark.parametrize(
    ("content", "name", "remedy"),
    [
        (b"%PDF-1.7\n", "a PDF document", "Ask for the export as CSV"),
        (b"\x1f\x8b\x08\0", "a gzip archive", "Unpack it"),
        (b"\x89HDF\r\n", "an HDF5 or NetCDF file", "to_csv"),
        ("UNA:+.? 'UNB+UNOC:3", "an EDIFACT message, such as MSCONS", "as CSV"),
        ("100,NEM13,202501150000,A,B|", "NEM13", "as NEM12"),
        ("<!DOCTYPE html>|<html><table>", "a web page (HTML)", "save it as xlsx"),
        ('<?xml version="1.0"?><Workbook xmlns="a">', "an XML spreadsheet", "save it as xlsx"),
        ('<Publication_MarketDocument xmlns="a">', "ENTSO-E's XML", "as CSV"),
        ("<log><row/></log>", "XML of the kind <log>", "Green Button XML or CSV"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_way_out(content, name, remedy):
    message = refused(content)
    assert f"meter.csv: this is {name}" in message
    assert remedy in message


@pytest.mark.parametrize("content", ["", " ||", "\ufeff", ",,|,,|", xls_of([])], ids=range(5))
def test_an_empty_file_is_named(content):
    assert "meter.csv: the file is empty" in refused(content)


@pytest.mark.parametrize(
    "content",
    ["time,kW", "Meter;7||Datum;Wert|;kWh|", "time,kW|Total,0|", xls_of([["time", "kW"]])],
    ids=range(4),
)
def test_a_header_without_data_is_named(content):
    assert "there is a header but no data" in refused(content)

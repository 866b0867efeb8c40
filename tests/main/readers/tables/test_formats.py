import pytest

from benchmarks import exports, limits
from tests.files import read, refused


@pytest.mark.parametrize("name", exports.FORMATS)
def test_each_format_gives_the_series_that_was_written(name):
    keys = {"table": 1} if name == "Stacked tables" else {}
    series = read(exports.FORMATS[name](2), **keys).series
    assert series.values * 250 == pytest.approx(exports.energy_wh(2))
    assert series.edges_s[0] == exports.START.timestamp() - 36_000 * (name == "NEM12")


@pytest.mark.parametrize("refusal", [case for case in limits.FORMAT_CASES if "deep" in case])
def test_deep_nesting_is_refused(tmp_path, refusal):
    limits.write(refusal, tmp_path)
    assert refusal in refused(tmp_path / "data")


@pytest.mark.parametrize(
    ("name", "limit", "part"),
    [
        ("JSON", "json_text.MOST_MB", "JSON is larger than 0 MB"),
        ("JSON", "json_text.MOST_VALUES", "JSON has more than 0 values"),
        ("Green Button XML", "xml_text.MOST_MB", "XML is larger than 0 MB"),
        ("Green Button XML", "xml_text.MOST_TAGS", "XML has more than 0 tags"),
        ("NEM12", "nem12.MOST_MB", "NEM12 file is larger than 0 MB"),
        ("xls", "xls.MOST_MB", "xls workbook is larger than 0 MB"),
        ("xls", "workbook.MOST_CELLS", "its sheets span more than 0 cells"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(monkeypatch, name, limit, part):
    monkeypatch.setattr(f"flexcell.readers.tables.{limit}", 0)
    assert part in refused(exports.FORMATS[name](1))


def test_a_key_that_the_format_has_no_use_for_is_refused():
    assert "--table is for stacked tables" in refused(exports.nem12(1), table=2)
    assert "--sheet is for workbooks" in refused(exports.json_records(1), sheet=1)

import re
from pathlib import Path

import pytest

from flexcell.errors import KeyProblemError
from flexcell.readers.grids import is_grid, read_grid

CIM = b'<?xml version="1.0"?>\n<rdf:RDF xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#">'


@pytest.mark.parametrize(
    ("name", "data", "part"),
    [
        ("street_EQ.xml", CIM, "a CIM (CGMES) model"),
        ("street.pfd", b"\x00\x9a\xff", "a PowerFactory project"),
        ("street.txt", b"* export\n$$General;ID(a:40)\n", "a PowerFactory project"),
        ("street.uct", b"##C 2007.05.01\n", "a UCTE model"),
        ("case.py", b'def case():\n    ppc["baseMVA"] = 1', "a PYPOWER case"),
        ("grid.p", b"\x80\x02}q\x00.", "a Python pickle"),
        ("grid.db", b"SQLite format 3\0", "an SQLite database"),
    ],
)
def test_another_format_is_named_with_a_converter_that_exists(name, data, part):
    with pytest.raises(KeyProblemError) as caught:
        read_grid(Path(name), data)
    assert f"{name}: this is {part}" in str(caught.value)
    module, function = re.search(r"from (\S+) import (\w+);", str(caught.value)).groups()
    assert callable(getattr(__import__(module, fromlist=[function]), function))


@pytest.mark.parametrize(
    ("data", "part"),
    [
        (b" \r\n", "the file is empty"),
        (b"MATLAB 7.3 MAT-file", "save('-v7'"),
        (b"time,kw\n", "this is no grid file"),
        (b"PK\3\4", "is damaged, or has no sheet named bus"),
    ],
)
def test_a_file_without_a_grid_is_refused(data, part):
    with pytest.raises(KeyProblemError) as caught:
        read_grid(Path("grid"), data)
    assert part in str(caught.value)


def test_inspect_takes_another_programs_grid_for_a_grid_and_a_series_for_none(cli):
    Path("street.xml").write_bytes(CIM)
    assert "from_cim" in cli("inspect", "street.xml").output
    assert not is_grid(Path("bus.json"), b'{"bus": [{"time": "2025-01-15", "kw": 1}]}')

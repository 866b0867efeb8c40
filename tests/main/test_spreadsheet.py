import io
import re

import pandas as pd
import pyarrow as pa
import pytest

import flexcell
from flexcell.serve import results
from flexcell.spreadsheet import as_csv
from tests.builders import ROOT, home, scenario

TEXTS = ["=SUM(A1:A2)", "+a", "-b", " @c", "\t1", "\uff1d1", "-2.5", "a\r=1", None]


@pytest.mark.parametrize("kind", [pa.table, pd.DataFrame])
def test_no_cell_or_header_is_a_formula_and_numbers_stay(kind):
    table = kind({"=name": TEXTS, "coded": pd.Categorical(TEXTS), "-1": [-1.5] * len(TEXTS)})
    read = pd.read_csv(io.BytesIO(as_csv(table))).fillna("")
    guarded = [f"'{text}" for text in TEXTS[:6]] + ["-2.5", "a\r=1", ""]
    assert read.to_dict("list") == {"'=name": guarded, "coded": guarded, "-1": [-1.5] * len(TEXTS)}


def test_a_download_has_no_formula_and_flexcell_reads_it_back(run, tmp_path):
    result = run(scenario(home(name="=SUM(A1:A2)", load={"constant_kw": 2}), duration="6h"))
    file = tmp_path / "homes.csv"
    file.write_bytes(b"".join(results.as_csv(result.path / "homes.parquet")))
    assert set(pd.read_csv(file).home) == {"'=SUM(A1:A2)"}
    assert flexcell.inspect(file, column="load_kw").total_kwh.item() == 12


def test_there_is_no_other_writer():
    writer = re.compile(r"\b(to_csv|write_csv|CSVWriter|csv\.writer|DictWriter|savetxt|to_excel)\(")
    folders = ("main", "simulators", "influxdb", "grafana", "docker")
    files = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    writers = [path.name for path in files if writer.search(path.read_text(encoding="utf-8"))]
    assert writers == ["spreadsheet.py"]

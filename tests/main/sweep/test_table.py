from pathlib import Path

import pandas as pd
import pytest

import flexcell
from flexcell.errors import InputError
from flexcell.study.folder import StudyFolder
from flexcell.sweep import Outcome
from flexcell.sweep.table import write_tables
from flexcell.sweep.variants import variants_of
from tests.builders import street

FOLDER = StudyFolder(Path("sweep.csv"))


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.parquet"])
def test_a_table_of_someone_else_is_not_replaced(name):
    Path(name).write_text("mine")
    with pytest.raises(InputError, match=f"a {name} of its own"):
        flexcell.sweep(street(), {"seed": [1]}, ".")
    assert list(Path().iterdir()) == [Path(name)]


@pytest.mark.parametrize("damage", ["", "[]", '{"kpis": 1, "warnings": []}', "{}"])
def test_a_damaged_answer_counts_as_not_finished(damage):
    FOLDER.kept.mkdir()
    FOLDER.keep("a", {"cost": 0.1})
    assert FOLDER.answer("a") == {"cost": 0.1}
    Path("sweep.finished/a.json").write_text(damage)
    assert FOLDER.answer("a") is None


def test_numbers_stay_numbers_and_mixed_values_become_text():
    variants = variants_of(["a=1,0.5", "b={c: 1},'x,\"y'", "big=100000000000000000000"])
    outcomes = [Outcome("finished", "", {"cost": 0.1})] * 3 + [Outcome("failed", "one\ntwo")]
    write_tables(FOLDER, dict(zip(variants, outcomes, strict=True)))
    for table in (pd.read_parquet("sweep.parquet"), pd.read_csv("sweep.csv", dtype={"big": str})):
        assert list(table.a) == [1, 1, 0.5, 0.5]
        assert list(table.b) == ["{c: 1}", 'x,"y'] * 2
        assert set(table.big) == {str(10**20)}
        assert list(table.cost.isna()) == list(table.error.notna()) == [False] * 3 + [True]


def test_no_text_becomes_a_formula_and_negative_numbers_stay():
    variants = variants_of(["name='=1+1','+a','-b','@c',-2.5,plain", "key=-1"])
    outcome = Outcome("failed", "=error()", {"cost": -3.5, "currency": "\t=x"}, ["-warning"])
    write_tables(FOLDER, dict.fromkeys(variants, outcome))
    table = pd.read_csv("sweep.csv")
    assert table.name.tolist() == ["'=1+1", "'+a", "'-b", "'@c", "-2.5", "plain"]
    first = table.loc[0, ["key", "cost", "currency", "warnings", "error"]].tolist()
    assert first == [-1, -3.5, "'\t=x", "'-warning", "'=error()"]
    assert pd.read_parquet("sweep.parquet").name[0] == "=1+1"

from pathlib import Path

import pandas as pd
import pytest

from flexcell.errors import InputError
from flexcell.sweep import Outcome
from flexcell.sweep.folder import FINISHED, SweepFolder
from flexcell.sweep.variants import variants_of


def test_a_table_of_someone_else_is_not_replaced():
    Path("sweep.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds a sweep\.csv that the sweep would replace"):
        SweepFolder(Path()).claim()
    assert list(Path().iterdir()) == [Path("sweep.csv")]


@pytest.mark.parametrize("damage", ["", "[]", '{"kpis": 1, "warnings": []}', "{}"])
def test_a_damaged_result_counts_as_not_finished(damage):
    folder, outcome = SweepFolder(Path()), Outcome("finished", "", {"cost": 0.1}, ["Mind."])
    folder.claim()
    folder.keep("a", outcome)
    assert folder.finished("a") == outcome
    Path(FINISHED, "a.json").write_text(damage)
    assert folder.finished("a") is None


def test_numbers_stay_numbers_and_mixed_values_become_text():
    folder = SweepFolder(Path())
    folder.claim()
    variants = variants_of(["a=1,0.5", "b={c: 1},'x,\"y'", "big=100000000000000000000"])
    outcomes = [Outcome("finished", "", {"cost": 0.1})] * 3 + [Outcome("failed", "one\ntwo")]
    folder.write_table(dict(zip(variants, outcomes, strict=True)))
    for table in (pd.read_parquet("sweep.parquet"), pd.read_csv("sweep.csv", dtype={"big": str})):
        assert list(table.a) == [1, 1, 0.5, 0.5]
        assert list(table.b) == ["{c: 1}", 'x,"y'] * 2
        assert set(table.big) == {str(10**20)}
        assert list(table.cost.isna()) == list(table.error.notna()) == [False] * 3 + [True]


def test_no_text_becomes_a_formula_and_negative_numbers_stay():
    folder = SweepFolder(Path())
    folder.claim()
    variants = variants_of(["name='=1+1','+a','-b','@c',-2.5,plain", "key=-1"])
    outcome = Outcome("failed", "=error()", {"cost": -3.5, "currency": "\t=x"}, ["-warning"])
    folder.write_table(dict.fromkeys(variants, outcome))
    table = pd.read_csv("sweep.csv")
    assert table.name.tolist() == ["'=1+1", "'+a", "'-b", "'@c", "-2.5", "plain"]
    first = table.loc[0, ["key", "cost", "currency", "warnings", "error"]].tolist()
    assert first == [-1, -3.5, "'\t=x", "'-warning", "'=error()"]
    assert pd.read_parquet("sweep.parquet").name[0] == "=1+1"

import json
from pathlib import Path

import pytest

import flexcell
from tests.builders import street


@pytest.fixture(autouse=True)
def street_yaml(in_empty_folder):
    Path("street.yaml").write_text(json.dumps(street()))


def test_each_strategy_gets_a_folder_the_same_homes_and_a_row(cli):
    outcome = cli(
        "compare", "street.yaml", "--strategies=none,coordinated:perfect,cells:optimal", "--out=all"
    )
    runs = {n: flexcell.load(f"all/{n}") for n in ("none", "coordinated-perfect", "cells-optimal")}
    for name, result in runs.items():
        (row,) = (line for line in outcome.stdout.splitlines() if line.startswith(f" {name} "))
        assert f"{result.kpis['peak_import_kw']:.1f} kW" in row
        assert result.homes.load_kw.equals(runs["none"].homes.load_kw)
        assert result.bound["peak_import_kw"] == runs["none"].bound["peak_import_kw"]
    assert set(runs["cells-optimal"].tree.strategy.dropna()) == {"optimal"}
    page = Path("all/report.html").read_bytes()
    Path("all/report.html").unlink()
    assert cli("report", "all").exit_code == 0
    assert Path("all/report.html").read_bytes() == page


@pytest.mark.parametrize(
    ("strategies", "part"),
    [
        ("none,locl", 'Did you mean "local"?'),
        ("none,none", "must name each one once"),
        ("none,", '"" is no strategy'),
        ("none:perfect", "uses no forecast"),
        ("local:../x", "has no variant"),
        ("none,price", "Add a tariff"),
    ],
)
def test_nothing_runs_unless_all_can(cli, strategies, part):
    outcome = cli("compare", "--strategies", strategies, "--out=all")
    assert (outcome.exit_code, Path("all").exists()) == (2, False)
    assert part in outcome.stderr


def test_no_run_or_report_is_replaced_unasked(cli):
    compare = ["compare", "--strategies=none", "--out"]
    assert [cli(*compare, "all").exit_code for _ in range(2)] == [0, 2]
    assert cli(*compare, "all", "--overwrite").exit_code == 0
    assert cli(*compare, "all/none", "--overwrite").exit_code == 2
    assert cli("run", "--out=all", "--overwrite").exit_code == 2

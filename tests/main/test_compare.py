import json
from pathlib import Path

import pytest

import flexcell
from flexcell.strategies import load_variants
from tests.builders import street
from tests.feeders import house, lane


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
        ("none+envelops", 'Did you mean "envelopes"?'),
        ("none,envelopes", "Put a strategy before it"),
        ("none+envelopes", "needs a grid"),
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


def test_a_named_measure_keeps_its_settings_and_is_off_elsewhere():
    study = lane(measures={"feed_in_cap": {"share": 0.3}, "dimming": True})
    variants = load_variants(
        study, ["none+envelopes", "local:perfect+feed_in_cap"], {}, "inprocess"
    )
    assert {
        label: {name: getattr(own, "share", None) for name, own in found.grid.measures if own}
        for label, (found, _) in variants.items()
    } == {
        "none+envelopes": {"dimming": None, "envelopes": None},
        "local-perfect+feed_in_cap": {"dimming": None, "feed_in_cap": 0.3},
    }


def test_a_winner_that_breaks_a_limit_for_longer_is_ranked_last_and_told_so(cli):
    battery = {"capacity_kwh": 40, "power_kw": 30}
    study = lane(house(count=4, battery=battery), limits={"vm_max_pu": 1.05})
    Path("street.yaml").write_text(json.dumps(study | {"step": "1h"}))
    printed = cli("compare", "--strategies=local:perfect,self_consumption", "--out=all").stdout
    local, own = (flexcell.load(f"all/{n}").kpis for n in ("local-perfect", "self_consumption"))
    assert printed.splitlines()[2] == (
        f"No strategy keeps the grid's limits. They are broken for {own['violation_h']:g} h under "
        f"self_consumption and for {local['violation_h']:g} h under local-perfect."
    )
    assert "local-perfect, which breaks limits for longer than self_consumption." in printed
    assert printed.rindex("\n self_consumption") < printed.rindex("\n local-perfect")
    assert f"{own['voltage_max_v']:.1f} V" in printed.splitlines()[7]

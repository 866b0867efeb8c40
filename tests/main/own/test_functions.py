"""The commands as functions, and results in a notebook."""

import asyncio
import json
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from distributed import LocalCluster

import flexcell
from flexcell import InputError
from flexcell.report import open_runs
from flexcell.strategies import load_variants
from tests.builders import feeder, file_source
from tests.controllers import TARIFF, beside, decide, unlike
from tests.sweeps import parcel_of, run_parcel, single_kpis


class Tiring:
    """It runs the batteries for its first steps only."""

    def __init__(self, steps=20):
        self.steps = steps

    def __call__(self, now):
        self.steps -= 1
        return decide(now) * (self.steps >= 0)


def in_a_notebook(function, *arguments, **options):
    async def cell():
        return function(*arguments, **options)

    return asyncio.run(cell())


def test_the_command_ranks_two_lines_like_self_consumption_under_their_own_name(cli):
    beside()
    Path("street.yaml").write_text(json.dumps(unlike(tariff=TARIFF)))
    entries = "self_consumption,mine:decide,price:perfect"
    done = cli("compare", "street.yaml", "--strategies", entries, "--out", "out")
    assert done.exit_code == 0
    assert "mine:decide" in done.stdout
    runs = open_runs(Path("out"))
    assert list(runs) == ["self_consumption", "mine:decide", "price-perfect"]
    assert runs["mine:decide"].path.name == "mine-decide"
    pd.testing.assert_frame_equal(
        runs["mine:decide"].homes, runs["self_consumption"].homes, check_exact=True
    )


def test_compare_takes_objects_and_returns_a_row_for_each():
    tiring, lock = Tiring(), threading.Lock()
    locked = partial(lambda lock, now: 0, lock)
    strategies = ["none", decide, Tiring, tiring, locked]
    table = in_a_notebook(flexcell.compare, unlike(), strategies, report=False)
    labels = ["none", "decide", "Tiring", "Tiring-2", "lambda"]
    assert table.index.tolist() == labels
    cycles = table.battery_cycles
    assert cycles["decide"] > cycles["Tiring"] == cycles["Tiring-2"] > cycles["lambda"] == 0
    assert tiring.steps == 20
    assert flexcell.load(table.folder["decide"]).kpis["battery_cycles"] == cycles["decide"]


def test_an_object_takes_measures():
    study = unlike(grid={"network": "kerber_dorfnetz"})
    variants = load_variants(study, [decide, (decide, "dimming")], {}, "inprocess")
    dims = {label: bool(own.grid.measures.dimming) for label, (own, _) in variants.items()}
    assert dims == {"decide": False, "decide+dimming": True}


def test_compare_takes_labels_and_gives_the_best_possible():
    table = flexcell.compare(unlike(), {"idle": "none", "../mine": decide}, "out")
    assert table.index.tolist() == ["idle", "../mine"]
    assert Path(table.folder["../mine"]).parent == Path("out").absolute()
    assert (table.best_peak_import_kw <= table.peak_import_kw).all()
    assert table.peak_import_kw_gain_pct["idle"] == 0


@pytest.mark.parametrize(
    ("strategies", "message"),
    [
        ([decide, decide], "each one once"),
        ([3], "3 is no strategy"),
        ([(decide, "envelopes")], "needs a grid"),
        (["prize:perfect"], 'Did you mean "price"?'),
        (["mine:"], 'strategies control.strategy: control.strategy is "mine:"'),
    ],
)
def test_bad_strategies_are_refused(strategies, message):
    with pytest.raises(InputError) as caught:
        load_variants(unlike(), strategies, {}, "inprocess")
    assert message in str(caught.value)


def test_capacity_takes_a_function():
    line = {"from_bus": "lv", "to_bus": "end", "length_km": 2.5, "std_type": "NAYY 4x50 SE"}
    study = unlike(grid=feeder(line=[line]) | {"limits": {"vm_min_pu": 0.5}})
    study["homes"] = [study["homes"][0] | {"count": 5}]
    strategies = ["self_consumption", decide]
    table = in_a_notebook(flexcell.capacity, study, "pv", draws=1, strategies=strategies, workers=1)
    assert table.strategy.tolist() == ["self_consumption", "decide"]
    assert 0 < table.share[0] == table.share[1] < 1


def test_a_sweep_takes_a_dictionary_and_objects(run):
    vary = {"control.strategy": [Tiring, lambda now: decide(now)], "seed": range(1, 3)}
    with LocalCluster(n_workers=1, processes=False, dashboard_address="127.0.0.1:0") as cluster:
        table = in_a_notebook(flexcell.sweep, unlike(), vary, scheduler=cluster.scheduler_address)
    assert table["control.strategy"].tolist() == ["Tiring", "Tiring", "lambda", "lambda"]
    for row, strategy in ((1, Tiring), (3, "self_consumption")):
        assert (
            table.import_kwh[row] == run(unlike(strategy, seed=2), report=False).kpis["import_kwh"]
        )


def test_a_sweep_carries_a_strategys_files_and_notices_their_change(run):
    beside("from share import SHARE\ndef decide(now):\n    return SHARE * now.pv_kw")
    beside("SHARE = 0.2", "share")
    Path("street.yaml").write_text(json.dumps(unlike("mine:decide")))
    parcel, expected = parcel_of(Path("street.yaml")), run("street.yaml", report=False)
    contents = [file.path.read_bytes() for file in parcel.files]
    beside("SHARE = 0.1", "share")
    assert parcel_of(Path("street.yaml")).digest != parcel.digest
    assert run_parcel(parcel, contents).kpis == single_kpis(expected)


def test_inspect_takes_a_path_or_a_source():
    source = file_source([1, 2, 3])
    for table in (flexcell.inspect(source), flexcell.inspect("meter.csv", unit="kW")):
        assert (table.total_kwh.item(), table.peak_kw.item()) == (6, 3)
        assert table.attrs["source"]["file"] == "meter.csv"
    with pytest.raises(InputError, match="needs a data file"):
        flexcell.inspect({"unit": "kW"})


def test_compare_and_sweep_are_still_modules():
    code = """
import flexcell.sweep.variants, flexcell.compare as module
from flexcell.compare import compare
from flexcell import sweep
import flexcell, inspect, sys
assert flexcell.compare.compare is module.compare is compare
assert sweep.Variant is flexcell.sweep.variants.Variant
assert "gymnasium" not in sys.modules
print(*inspect.signature(sweep).parameters)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert printed[:2] == ["scenario", "vary"]


@pytest.mark.report
def test_a_result_shows_itself_and_draws_each_chart(run):
    study = unlike(decide, name="<b>street", tariff=TARIFF)
    result, idle = run(study), run(study | {"control": {"strategy": "none"}}, report=False)
    html = result._repr_html_()
    assert "<th>decide</th>" in html
    assert "<th>best possible</th>" in html
    assert "&lt;b&gt;street" in html
    lines = {line.name: line.y[:-1] for line in result.plot(beside=[idle]).data}
    assert lines["decide"] == pytest.approx(result.total.net_kw.tolist(), rel=1e-5)
    assert lines["none"] == pytest.approx(idle.total.net_kw.tolist(), rel=1e-5)
    assert {"Prices", "Bills"} < set(result.charts)
    assert all(result.plot(title).data for title in result.charts)
    with pytest.raises(InputError, match='Did you mean "Prices"'):
        result.plot("price")


def test_a_sweeps_workers_do_not_run_the_users_script_again():
    Path("street.yaml").write_text(json.dumps(unlike("none")))
    Path("script.py").write_text(
        "import flexcell\nprint('begun')\n"
        "print(*flexcell.sweep('street.yaml', {'seed': [1]}).status)"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("begun\nfinished\n", "")

"""Many grids in one study, against a call for each of them."""

import gc
import shutil
from pathlib import Path

import pandapower
import pandas as pd
import pytest
import yaml
from distributed import LocalCluster

import flexcell
from flexcell.errors import InputError
from flexcell.planning.connection import Headroom
from flexcell.report.rankings import distinct_parts
from flexcell.report.side_tables import read_study
from flexcell.report.studies import study_of
from flexcell.study.grid_files import grid_files
from flexcell.study.ranking import said_once

EVENING = {"start": "2025-01-06 16:00", "duration": "6h"}
HOME = {"name": "house", "from_grid": "all", "load": {"constant_kw": 2}}
STUDY = EVENING | {
    "step": "1h",
    "homes": [HOME | {"pv": {"constant_kw": 15, "share": 0}}],
    "plan": {
        "shares": {"pv": {2026: 0, 2040: 1}},
        "years": [2026, 2033, 2040],
        "periods": [EVENING],
        "actions": ["replace", "parallel"],
        "prices": {"loss_per_kwh": 0.2},
    },
}
MASTER = """New Circuit.town basekv=10 pu=1 mvasc3=2000 mvasc1=2000
New Transformer.t buses=[sourcebus t] conns=[delta wye] kvs=[10 0.4] kvas=[400 400] xhl=4
Redirect parts/Lines.dss
New Load.Miller phases=3 bus1=a kv=0.4 kw=1
New Load.Okafor phases=3 bus1=a kv=0.4 kw=1
"""
LINES = "New Line.a t a r1=0.6 x1=0.08 r0=2 x0=0.1 length=1.2 units=km normamps=140\n"
CABLES = """from,to,length_m,type
MV,station,,0.4 MVA 10/0.4 kV
station,K1,{},NAYY 4x50

customer,node,annual_kwh
Miller,K1,3500
Okafor,K1,3500
"""
WEAK, MIDDLING, STRONG = "feeders/weak.csv", "feeders/model/Master.dss", "feeders/a-strong.json"
BAD = "feeders/0-bad.dss"


@pytest.fixture(scope="module")
def feeders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grids")
    (folder / "feeders/model/parts").mkdir(parents=True)
    texts = {MIDDLING: MASTER, "feeders/model/parts/Lines.dss": LINES, WEAK: CABLES.format(2500)}
    for name, text in (texts | {BAD: MASTER, "feeders/notes.md": "Hello"}).items():
        (folder / name).write_text(text)
    net = pandapower.create_empty_network()
    start, end = pandapower.create_buses(net, 2, 0.4)
    pandapower.create_ext_grid(net, start)
    pandapower.create_line(net, start, end, 0.05, "NAYY 4x150 SE")
    pandapower.create_load(net, end, 0.001, name="Silva")
    pandapower.to_json(net, str(folder / STRONG))
    (folder / "study.yaml").write_text(yaml.dump(STUDY))
    return folder


@pytest.fixture(autouse=True)
def among_feeders(feeders, in_empty_folder, monkeypatch):
    """In one place, so that the cache serves all tests."""
    monkeypatch.chdir(feeders)
    yield
    shutil.rmtree("out", ignore_errors=True)


@pytest.fixture(scope="module")
def dask():
    one = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with LocalCluster(**one, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        yield cluster.scheduler_address


def alone(function, grid, *arguments, **keywords):
    return function(STUDY, *arguments, overrides={"grid.file": grid}, workers=1, **keywords)


def assert_has(table, grid, single):
    rows = table[table.grid == grid].drop(columns=["grid", "error"], errors="ignore")
    rows = rows.reset_index(drop=True).astype(single.dtypes)
    pd.testing.assert_frame_equal(rows, single, check_exact=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_each_feeder_has_the_headroom_that_it_has_alone_and_the_tightest_is_first(workers):
    singles = {grid: alone(flexcell.connect, grid) for grid in (WEAK, MIDDLING, STRONG)}
    table = flexcell.connect(STUDY, grids="feeders", workers=workers)

    assert list(table.grid.unique()) == [*singles, BAD]
    for (grid, single), row in zip(singles.items(), table.attrs["grids"], strict=False):
        assert_has(table, grid, single)
        assert row["import_median_kw"] == single.import_kw.median()
    assert table.columns[0] == "grid"
    assert table.bus.dtype == "Int64"
    assert list(table.iloc[-1].dropna().index) == ["grid", "error"]
    assert 'no file "parts/Lines.dss"' in table.error.iloc[-1]
    table.attrs["grids"][0] |= {"import_median_kw": 7.39, "export_median_kw": 2.0}
    said = next(study_of("headroom.parquet", table)[1].sentences())
    assert said.endswith("can add 7.3 kW of import, or 2.0 kW of export.")


def test_capacities_on_a_cluster_are_those_of_each_feeder_and_the_lowest_is_first(dask):
    keywords = {"draws": 2, "strategies": ["none", "none+volt_watt"]}
    table = flexcell.capacity(STUDY, "pv", grids=[STRONG, "*/w*.csv"], cluster=dask, **keywords)

    assert list(table.grid.unique()) == [WEAK, STRONG]
    assert_has(table, WEAK, alone(flexcell.capacity, WEAK, "pv", **keywords))
    assert [row["lowest_share"] for row in table.attrs["grids"]] == [0, 1]


def test_plans_are_ranked_by_the_year_that_breaks_and_the_page_can_be_rebuilt(cli, dask):
    done = cli("plan", "--grids=feeders", "--draws=1", "--out=out", "--cluster", dask)
    table, works, ranking = (
        pd.read_parquet(f"out/{n}.parquet") for n in ("plan", "works", "grids")
    )
    single = alone(flexcell.plan, MIDDLING, draws=1)

    assert done.exit_code == 0
    assert list(ranking.grid) == [WEAK, MIDDLING, STRONG, BAD]
    assert list(ranking.first_broken_year.fillna(0)) == [2033, 2040, 0, 0]
    assert_has(table, MIDDLING, single)
    assert_has(works, MIDDLING, single.attrs["works"].frame())
    assert table.attrs["default_prices"] == single.attrs["default_prices"]
    assert {*ranking.warnings[1].splitlines()} == {*single.attrs["warnings"]}
    assert done.stderr.count("leave out a season") == 1
    page = Path("out/report.html").read_text()
    for text in (
        "a limit breaks in 2 of 3 feeders by 2040, and 1 already in 2033",
        f"all works take {works.cost.sum():,.0f}",
        "1 of the 4 feeders failed",
    ):
        assert text in done.stdout
        assert text in page
    Path("out/report.html").unlink()
    cli("report", "out")
    assert Path("out/report.html").read_text() == page


def test_a_feeder_without_the_applicant_fails_and_the_others_keep_their_answers(dask):
    asked = {"at": "Miller", "import_kw": 30}
    table = flexcell.connect(STUDY, grids=[STRONG, MIDDLING], cluster=dask, out="out", **asked)
    found, failed = table.attrs["grids"]
    applicant = alone(flexcell.connect, MIDDLING, **asked).attrs["applicant"]

    assert (found["fits"], found["cost"]) == (False, applicant["cost"])
    assert found["import_withheld_kwh"] == applicant["import"]["withheld_kwh"]
    assert failed["error"].startswith('at: "Miller" is no home')


def test_a_stopped_study_keeps_its_feeders_and_goes_on_with_one_in_memory(dask):
    def stop(done, _):
        if done:
            raise KeyboardInterrupt

    grids, said = [STRONG, MIDDLING, WEAK], []
    keywords = {"grids": grids, "cluster": dask, "out": "out", "notify": said.append}
    with pytest.raises(KeyboardInterrupt):
        flexcell.connect(STUDY, progress=stop, **keywords)
    assert "cut short" in Path("out/report.html").read_text()
    kept = len(read_study(Path("out/headroom.parquet")).attrs["grids"])

    assert list(flexcell.connect(STUDY, **keywords).grid.unique()) == grids[::-1]
    assert said == [f"Skipping {kept} of 3 variants, which are finished."]
    gc.collect()
    assert sum(type(own) is Headroom and bool(own._runs) for own in gc.get_objects()) == 1


def test_the_scenarios_own_grid_gives_way_and_its_other_keys_stay(dask):
    study = STUDY | {"grid": {"network": "unknown", "limits": {"vm_min_pu": 0.97}}}
    table = flexcell.connect(study, grids=STRONG, overrides={"grid.file": "x"}, cluster=dask)

    assert table.attrs["limits"]["vm_min_pu"] == 0.97
    assert any('overrides["grid.file"] has no effect' in own for own in table.attrs["warnings"])


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (["study.yaml", "--grids", WEAK, STRONG], "Put it in quotes"),
        (["--grids", WEAK, STRONG], "Put it in quotes"),
        (["--grids", "*.dss"], '"*.dss" matches nothing'),
        (["--grids", "feeders", "--set", "homes.0.lod=1"], 'Did you mean "load"?'),
        (["--grids", BAD], f"No feeder could be answered.\n{BAD}: grid.file fails"),
    ],
)
def test_bad_input_is_refused_once(cli, words, text):
    done = cli("connect", *words)

    assert (done.exit_code, done.stderr.count(text)) == (2, 1)
    assert not Path("runs").exists()


def test_a_fault_of_the_scenario_blames_no_feeder():
    with pytest.raises(InputError, match=r"^scenario: homes has no entry with the key car[^\n]*$"):
        flexcell.capacity(STUDY, "car", grids="feeders")


def test_it_is_an_error_if_no_works_help_in_any_feeder(dask):
    with pytest.raises(InputError, match=f"^No feeder could be answered.\n{WEAK}: "):
        flexcell.plan(
            STUDY, grids=WEAK, draws=1, overrides={"plan.actions": ["rephase"]}, cluster=dask
        )


def test_a_folder_gives_its_grids_without_their_parts_and_names_the_rest():
    grids, (warning,) = grid_files([Path("feeders"), "feeders/*.csv"])

    assert grids == [BAD, STRONG, MIDDLING, WEAK]
    assert warning.endswith("no grids: feeders/notes.md.")


def test_a_warning_of_many_feeders_is_said_once():
    lacking = "{} of the lines have no ampacity, so their loading is unchecked: {}."
    texts = {
        "a": ["Odd.", lacking.format(3, "x"), "Same."],
        "b": [lacking.format(12, "y"), "Same."],
    }

    assert said_once(texts) == [
        f"All 2 feeders, such as a: {texts['a'][1]}",
        "All 2 feeders: Same.",
        "a: Odd.",
    ]


def test_a_charts_labels_keep_what_tells_the_feeders_apart():
    assert distinct_parts(["all/a/Master.dss", "all/b/c/Master.dss"]) == ["a", "b/c"]
    assert distinct_parts(["all/a/Master.dss", "all/Master.dss"]) == ["a/Master.dss", "Master.dss"]
    assert distinct_parts(["all/a.json"]) == ["a.json"]

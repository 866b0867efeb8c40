"""What users wrote and stored with a release keeps working.

tests/scenarios/test_shipped.py holds the examples to their released KPIs.
"""

import gzip
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import flexcell
from flexcell.results.bound import GOALS
from tests.builders import SCENARIOS
from tests.releases.pin import influx_lines, offered_names
from tests.releases.pinned import RELEASES, assert_keeps, assert_same_run


def stored(*patterns):
    """A test for each folder that holds such a file."""
    globs = (release.glob(f"folders/{pattern}") for release in RELEASES for pattern in patterns)
    folders = sorted(path.parent for paths in globs for path in paths)
    assert folders
    return pytest.mark.parametrize("folder", folders, ids=lambda folder: folder.name)


@stored("**/summary.json")
def test_a_stored_run_loads_whole(folder):
    result, summary = flexcell.load(folder), json.loads((folder / "summary.json").read_text())
    assert (result.status, result.kpis) == (summary["status"], summary["kpis"])
    assert len(result.total) == summary["steps"]
    for path in folder.glob("*.parquet"):
        written = pq.read_table(path).to_pandas()
        pd.testing.assert_frame_equal(getattr(result, path.stem)[written.columns], written)
        assert sum(map(len, result.parts(path.stem))) == len(written)


@stored("*/summary.json", "*/comparison.json")
def test_a_stored_run_or_comparison_gets_a_report_and_no_looser_bound(folder, cli):
    shutil.copytree(folder, "copy", ignore=shutil.ignore_patterns("bound.json"))
    assert cli("report", "copy").exit_code == 0
    page = Path("copy/report.html").read_text("utf-8")
    tables = {path.stem for path in folder.glob("*.parquet")}
    titles = {
        "grid": "Voltage",
        "prices": "Bills",
        "tree": "Flows between cells",
        "stations": "Hybrid stations",
        "game": "Public goods game",
        "hubs": "Energy hubs",
    }
    assert "<h2>Net power" in page
    assert all(f"<h2>{title}" in page for table, title in titles.items() if table in tables)
    for path in folder.rglob("bound.json"):
        found = flexcell.load("copy" / path.parent.relative_to(folder)).bound
        released = json.loads(path.read_text())
        # A release pooled the batteries, which can only have given lower peaks.
        assert all(found[goal] >= released[goal] - 1e-6 for goal in GOALS if goal in released)
        # It also let members with two tariffs pass energy through their meters.
        same = ("grid_charging",) if folder.name == "community" else ("cost", "grid_charging")
        assert_keeps(found, {key: released[key] for key in same if key in released})


@stored("*/capacity.parquet", "*/sizes.parquet")
def test_a_stored_study_gets_its_report(folder, cli):
    shutil.copytree(folder, "copy")
    assert cli("report", "copy").exit_code == 0
    assert "<h2>" in Path("copy/report.html").read_text("utf-8")


@stored("**/bound.json")
def test_a_stored_scenario_runs_to_its_stored_figures(folder, run):
    """ba33fa4 had only the pooled coordinator."""
    overrides = {"control.coordinator": "pooled"} if "ba33fa4" in folder.parts else {}
    result = run(folder / "scenario.yaml", overrides=overrides, report=False)
    assert_same_run(result, flexcell.load(folder).kpis, folder)


def points(lines):
    """Each field's value, by its series, time and name."""
    found = {}
    for line in lines:
        series, fields, time_s = re.fullmatch(r"(.*?,run=\S+) (.*) (\d+)", line).groups()
        for name, value in re.findall(r'([\w.]+)=("(?:\\.|[^"])*"|[^,]*)', fields):
            found[series, time_s, name] = value if value.startswith('"') else float(value)
    return found


@stored("*/summary.json")
def test_a_stored_run_exports_the_points_that_it_did(folder):
    text = gzip.decompress((folder.parents[1] / "influxdb" / f"{folder.name}.lp.gz").read_bytes())
    released, found = points(text.decode().split("\n")), points(influx_lines(flexcell.load(folder)))
    assert {key: found.get(key) for key in released} == pytest.approx(released, abs=1e-12)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_released_name_takes_its_released_arguments(release):
    offered = offered_names()
    for name, released in json.loads((release / "names.json").read_text()).items():
        assert name in offered
        if released is not None:
            now = offered[name]
            positional = [p.rstrip("=") for p in released if not p.startswith("*")]
            assert [p.rstrip("=") for p in now[: len(positional)]] == positional, name
            assert all(p in now or f"{p}=" in now for p in released), name
            assert all(p.endswith("=") for p in now if p not in released), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_released_example_is_still_shipped(release):
    shipped = {path.stem for path in SCENARIOS.glob("*.yaml")}
    assert json.loads((release / "examples.json").read_text()).keys() <= shipped

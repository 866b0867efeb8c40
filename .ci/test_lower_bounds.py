"""Each library at its lower bound does its work in flexcell. check-lower-bounds installs them."""

import json
import sys
import tomllib
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from typer.testing import CliRunner

import flexcell
from benchmarks.exports import energy_wh, xls
from flexcell.cli import app
from tests.influx import Influxd
from tests.releases.pinned import assert_released_kpis
from tests.serving import HOME, Server

ROOT = Path(__file__).parents[1]
SCENARIOS = ROOT / "scenarios"
LOCAL = SCENARIOS / "home_local.yaml"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FLEXCELL_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))


def cli(*words, status=0):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_each_library_is_at_its_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [own for name, own in project["optional-dependencies"].items() if name != "dev"]
    needs = [Requirement(text) for texts in (project["dependencies"], *extras) for text in texts]
    bounds = {
        n.name: [Version(s.version) for s in n.specifier if s.operator == ">="] for n in needs
    }
    assert {name: [Version(version(name))] for name in bounds} == bounds


@pytest.mark.parametrize("path", sorted(SCENARIOS.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_gives_its_released_kpis(path, monkeypatch):
    monkeypatch.setattr("tests.releases.pinned.ROUNDING", 1e-3)  # The compiler is another.
    result = flexcell.run(path, "out", report=False)
    assert result.status == "finished"
    assert_released_kpis(path.stem, result)


def test_the_example_fmu_runs_and_is_copied():
    cli("init", "fmu")
    with flexcell.Simulation("fmu.yaml") as first:
        first.step(40)
        with first.copy() as second:
            assert first.run().kpis == second.run().kpis


def test_the_schema_and_each_help_are_printed():
    assert "homes" in json.loads(cli("schema"))["properties"]
    for command in app.registered_commands:
        assert "Example" in cli(command.callback.__name__, "--help")
    assert "--cost-per-kwh" in cli("size", "a.yaml", "--battery-kwh", 5, status=2)
    assert "Use a whole number" in cli("check", LOCAL, "--set", "seed=x", status=2)


def test_an_xls_is_read_unless_it_is_cut():
    Path("a.xls").write_bytes(xls(2))
    figures = json.loads(cli("inspect", "a.xls", "--json"))
    assert figures["total_kwh"] == pytest.approx(sum(energy_wh(2)) / 1000)
    for size in range(512, len(xls(2)) - 1024, 512):
        Path("a.xls").write_bytes(xls(2)[:size])
        assert "no sound xls workbook" in cli("inspect", "a.xls", status=2)


@pytest.mark.parametrize(
    "words",
    [
        "run neighborhood.yaml --launch process",
        "compare price_signal.yaml --strategies none,price --seeds 2",
        "capacity neighborhood.yaml --device pv --draws 2 --strategies none+envelopes",
        "size meter_year.csv --battery-kwh 5 --cost-per-kwh 500 --buy 0.3 --sell 0.1 "
        "--pv-kwp 5 --weather potsdam --timezone Europe/Berlin",
        "run own_grid.yaml --set grid.three_phase=true",
    ],
)
def test_a_command_writes_its_report(words):
    command, file, *flags = words.split()
    cli(command, SCENARIOS / file, *flags, "--out", "out")
    assert "Plotly.newPlot" in Path("out", "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_solver_plans_like_the_kernel(solver, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent / "none"))  # So CBC is cbcbox's.
    own, exact = (
        flexcell.Simulation(LOCAL, {"control.solver": name, "step": "2h"}).run().kpis
        for name in (solver, "exact")
    )
    assert own["import_kwh"] == pytest.approx(exact["import_kwh"], 1e-3)


def test_a_sweep_runs_here_and_on_a_cluster():
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        there = flexcell.sweep(LOCAL, {"seed": [1]}, "a", cluster=cluster.scheduler_address)
    here = flexcell.sweep(LOCAL, {"seed": [1]}, "b")
    assert there.equals(here)
    assert here.status.tolist() == ["finished"]


def test_the_environments_keep_their_apis():
    from gymnasium.utils.env_checker import check_env
    from pettingzoo.test import parallel_api_test

    from flexcell.gym import ParallelStreetEnv, StreetEnv

    check_env(StreetEnv(LOCAL), skip_render_check=True)
    parallel_api_test(ParallelStreetEnv(LOCAL), num_cycles=10)


def test_the_server_runs_a_job_and_refuses_a_wrong_one(tmp_path):
    Path("home.yaml").write_text(HOME)
    with Server(tmp_path) as server:
        state = server.when(server.start("home.yaml"))
        link = server.get("result", name=state["result"])["tables"]["homes"]
        assert b"house" in server.ask("GET", link)[1]
        assert server.ask("POST", "/api/jobs", {"kind": "run"})[0] == 422


def test_a_run_reaches_influxdb(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        result = flexcell.run(LOCAL, "out", influx=server.url, report=False)
        assert len(server.query("SELECT net_kw FROM meter")) == len(result.homes)


def test_the_launch_modes_for_containers_can_be_imported():
    """Docker itself is for the tests in tests/stack."""
    for module in ("service", "sibling"):
        import_module(f"flexcell.launch.{module}")

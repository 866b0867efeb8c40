import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import flexcell
from flexcell.results import RunFolder, books
from tests.builders import feeder, file_source, home, scenario, street
from tests.invariants import assert_same_tables

POWERS = ["load_kw", "pv_kw", "battery_kw", "soc_kwh", "net_kw"]


def test_the_folder_has_the_documented_format(run):
    folder = run(scenario(home(load=file_source([1] * 24)), grid=feeder())).path
    columns = {p.stem: list(pd.read_parquet(p).columns) for p in folder.glob("*.parquet")}
    assert columns == {
        "homes": ["time", "home", *POWERS],
        "total": ["time", *POWERS],
        "grid": [
            *("time", "p_kw", "q_kvar", "loss_kw", "vm_min_pu", "vm_max_pu"),
            *("line_loading_max_pct", "trafo_loading_max_pct", "converged"),
            *("buses_violated", "branches_violated", "buses_too_low", "buses_too_high"),
            *("voltage_min_v", "voltage_max_v"),
        ],
        "buses": ["time", "bus", "vm_pu"],
        "branches": ["time", "element", "index", "loading_pct"],
        "violations": [
            *("element", "index", "name", "limit", "worst", "hours", "first"),
            *("phase", "voltage_v", "current_a", "rated_a", "customers"),
        ],
        "customers": [
            *("home", "bus", "voltage_min_v", "voltage_max_v", "too_low_h", "too_high_h"),
            *("has_pv", "has_battery", "has_car", "has_heat_pump"),
        ],
        "network": [
            *("element", "index", "name", "vn_kv", "x", "y", "is_supply", "from_bus", "to_bus"),
            *("length_km", "is_closed", "vm_min_pu", "vm_max_pu", "loading_max_pct"),
            *("phases", "type", "parallel", "customers", "voltage_min_v", "voltage_max_v"),
            *("rated_a", "current_max_a"),
        ],
        "placement": ["home", "bus"],
        "ratings": [
            *("home", "power_factor", "capacity_kwh", "charge_kw", "discharge_kw", "efficiency"),
            *("initial_kwh", "target_kwh", "self_discharge_pct_per_day"),
        ],
    }
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["format"], summary["status"], summary["steps"]) == (1, "finished", 24)
    assert summary["timing"].keys() == {"setup_s", "run_s"}
    assert summary["versions"]["flexcell"] == flexcell.__version__
    meter = Path("meter.csv").resolve()
    assert summary["input_hashes"] == {str(meter): hashlib.sha256(meter.read_bytes()).hexdigest()}


@pytest.mark.parametrize("delay_steps", [0, 1])
def test_plans_have_each_steps_first_value_and_then_the_rest_of_the_last_plan(run, delay_steps):
    result = run(street(control={"strategy": "coordinated", "delay_steps": delay_steps}))
    hours = pd.date_range("2025-01-15", periods=24 + 23, freq="h", tz="UTC")
    assert list(result.plans.time) == list(hours.repeat(4))
    assert list(result.coordination.time) == list(hours[delay_steps:])
    done, ahead = result.plans[:96], result.plans[96:]
    assert done.net_setpoint_kw.tolist() == pytest.approx(result.homes.net_kw.tolist())
    assert ahead.net_setpoint_kw.isna().all()
    assert (result.coordination.total_request_kw[:23].abs() > 1).any()
    if not delay_steps:
        pooled = result.coordination[:24]
        asked_kw = pooled.total_plan_kw + pooled.total_request_kw
        assert asked_kw.tolist() == pytest.approx(result.total.net_kw.tolist())


def test_the_stored_scenario_gives_the_same_result(run):
    overrides = {"homes.1.pv": file_source(range(24)), "homes.0.name": "no", "seed": 4}
    first = run(street(timezone="Europe/Lisbon", grid=feeder()), overrides=overrides)
    assert_same_tables(first, run(first.path / "scenario.yaml"))


def test_parts_are_flushed_as_the_run_goes_and_change_nothing(run, monkeypatch):
    whole = run(street())
    monkeypatch.setattr(books, "BLOCK_ROWS", 8)
    seen = {}

    def look(done, steps):
        if done == 20:
            seen.update(status=flexcell.load("out").status, rows=len(flexcell.load("out").total))

    assert_same_tables(flexcell.run(street(), "out", progress=look), whole)
    assert seen["status"] == "running"
    assert 18 <= seen["rows"] <= 20


def test_a_run_is_replaced_only_when_asked_and_other_files_stay():
    flexcell.run(scenario(), "out")
    Path("out/notes.txt").write_text("mine")
    with pytest.raises(flexcell.InputError, match="already holds a run"):
        flexcell.run(scenario(duration="2h"), "out")
    with pytest.raises(flexcell.InputError, match="duration"):
        flexcell.run(scenario(duration="x"), "out", overwrite=True)
    assert len(flexcell.load("out").total) == 24
    assert len(flexcell.run(scenario(duration="2h"), "out", overwrite=True).total) == 2
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_users_own_scenario_file_is_never_replaced():
    Path("scenario.yaml").write_text(json.dumps(scenario()))
    with pytest.raises(flexcell.InputError, match="would replace"):
        flexcell.run("scenario.yaml", ".", overwrite=True)


def test_each_run_without_a_folder_gets_a_new_one_under_runs():
    paths = {flexcell.run(scenario(name="../up", duration="1h")).path for _ in range(3)}
    assert paths == set(Path("runs").absolute().iterdir())
    assert len(paths) == 3


def test_a_full_disk_fails_the_run_with_a_remedy(monkeypatch):
    append = RunFolder.append

    def fill(self, name, table):
        if len(table):
            raise OSError(28, "No space left on device")
        append(self, name, table)

    monkeypatch.setattr(RunFolder, "append", fill)
    with pytest.raises(flexcell.RunError, match="Free some space"):
        flexcell.run(scenario(), "out")
    assert flexcell.load("out").status == "failed"


def test_what_cannot_be_opened_says_why(run):
    with pytest.raises(flexcell.InputError, match="holds no run"):
        flexcell.load("nowhere")
    result = run(scenario())
    shutil.rmtree(result.path / "total.parquet")
    with pytest.raises(flexcell.InputError, match="missing or damaged"):
        _ = result.total
    (result.path / "summary.json").write_text(json.dumps(result.summary | {"format": 99}))
    with pytest.raises(flexcell.InputError, match="Upgrade flexcell"):
        flexcell.load(result.path)

"""`--launch docker` from the host."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import flexcell
from flexcell.launch import watch
from flexcell.launch.engine import Engine
from flexcell.results.folder import read_summary
from tests.builders import SCENARIOS, home, scenario
from tests.fleets import mixed_street
from tests.fmus import street_of_fmus
from tests.influx import assert_whole, wait_until
from tests.invariants import assert_physical, assert_same_tables
from tests.sites import everything
from tests.stack.containers import IMAGES, assert_confined, siblings

IDLE = scenario(home(load={"constant_kw": 1}), control={"strategy": "none"})


def start(study, out, *options):
    Path(f"{out}.yaml").write_text(json.dumps(study))
    command = [sys.executable, "-m", "flexcell", "run", f"{out}.yaml", "--launch=docker"]
    return subprocess.Popen([*command, f"--out={out}", *options])


def siblings_of(engine, out):
    return siblings(engine, read_summary(Path(out))["run_id"])


def test_instances_and_a_guests_image_give_the_tables_of_one_process(on_host, run):
    entity = {"name": "a", "model": "Timeseries", "params": {"table": {"kw": [1, 2, 3]}}}
    guest = {"name": "oven", "params": {"step_size": "$step_s"}, "entities": [entity]}
    image = {"image": IMAGES["SIMULATORS_IMAGE"], "port": 7000}
    image["args"] = ["timeseries", "--remote", "0.0.0.0:7000"]
    homes = home(count=2), {"name": "b", "load": {"simulator": "oven.a.value", "unit": "kW"}}
    study = scenario(*homes, name='a, "b" \\ c')

    def look(done, steps):
        if done == 2:
            found = siblings_of(on_host, "out")
            assert found.keys() == {"timeseries", "hems", "ess-1", "ess-2", "oven"}
            assert_confined(found["oven"], published=True)

    keys = {"simulators": [guest | image], "instances": {"ess": 2}}
    result = flexcell.run(study | keys, "out", launch="docker", progress=look)
    by_class = guest | {"python": "flexcell_sims.timeseries.simulator:Simulator"}
    assert_same_tables(result, run(study | {"simulators": [by_class]}))
    assert not siblings_of(on_host, "out")


def test_fmus_give_the_tables_of_one_process(on_host, run, fmus):
    study = street_of_fmus(fmus, duration="14h")
    assert_same_tables(run(study, launch="docker"), run(study))


@pytest.mark.cbc
def test_stations_game_and_hubs_give_the_tables_of_one_process(on_host, run):
    study = everything(homes=[], control={"solver": "cbc"})
    assert_same_tables(run(study, launch="docker"), run(study))


@pytest.mark.parametrize("strategy", ["coordinated", "price"])
def test_planners_of_unlike_homes_give_the_tables_of_one_process(on_host, run, strategy):
    study = mixed_street(2, duration="30h", tariff={"buy": {"00:00": 0.2, "17:00": 0.4}})
    study["control"] = {"strategy": strategy, "grid_charging": True}
    assert_same_tables(run(study, launch="docker", report=False), run(study, report=False))


def test_cells_with_a_users_strategy_give_the_tables_of_one_process(on_host, run):
    town = {"name": "town", "strategy": "optimal", "random": {"height": 2, "fan_out": 2}}
    study = SCENARIOS / "cells_own_strategy.yaml"
    keys = {"overrides": {"cells.children.1": town}}
    assert_same_tables(run(study, launch="docker", **keys), run(study, **keys))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda container: container.kill(), "died with exit status 137"),
        (lambda container: container.pause(), "is frozen"),
        (lambda container: container.kill("SIGSTOP"), "is frozen"),
    ],
    ids=["killed", "paused", "stopped"],
)
def test_a_struck_sibling_ends_the_run_with_its_name_and_last_lines(
    on_host, monkeypatch, fault, message
):
    def strike(done, steps):
        if done == 5:
            fault(siblings_of(on_host, "out")["ess"])

    monkeypatch.setattr(watch, "FROZEN_AFTER_S", 2)
    with pytest.raises(flexcell.RunError, match=f'(?s)"ess" {message}.*ess is loaded'):
        flexcell.run(IDLE, "out", launch="docker", progress=strike)
    result = flexcell.load("out")
    assert result.status == "failed"
    assert 5 <= len(result.total) <= 7  # to the end of its block
    assert_physical(result)
    assert not siblings_of(on_host, "out")


def test_a_main_killed_in_its_set_up_leaves_only_a_frozen_sibling_until_the_next_run(on_host):
    def both_run():
        found = siblings_of(on_host, "out") if read_summary(Path("out")) else {}
        return [container.status for container in found.values()] == ["running"] * 2

    with start(IDLE, "out", "--pace=1h") as main:
        wait_until(both_run)
        siblings_of(on_host, "out")["ess"].pause()
        Engine("another").sweep()
        main.kill()
    wait_until(lambda: siblings_of(on_host, "out").keys() == {"ess"}, seconds=60)
    Engine("next").sweep()
    assert not siblings_of(on_host, "out")


@pytest.mark.influxd
def test_two_runs_at_once_do_not_mix(on_host, influx):
    options = "--influx", influx.url, "--pace=10s"
    with (
        start(IDLE | {"name": "same"}, "one", *options),
        start(IDLE | {"name": "same"}, "two", *options, "--set=homes.0.load.constant_kw=2"),
    ):
        pass
    for out, load_kw in (("one", 1), ("two", 2)):
        result = flexcell.load(out)
        assert (result.status, set(result.homes.load_kw)) == ("finished", {load_kw})
        assert_whole(influx, result)


def test_a_missing_image_gets_one_line(on_host, cli, monkeypatch):
    Path("street.yaml").write_text(json.dumps(IDLE))
    monkeypatch.setenv("FLEXCELL_SIMULATORS_IMAGE", "flexcell-absent")
    outcome = cli("run", "--launch", "docker")
    assert (outcome.exit_code, outcome.stderr.count("\n")) == (2, 1)
    assert "docker build -f simulators/Dockerfile -t flexcell-absent ." in outcome.stderr
    assert not Path("runs").exists()


def test_an_absent_engine_gets_one_line(cli, monkeypatch, tmp_path):
    Path("street.yaml").write_text(json.dumps(IDLE))
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/none")
    outcome = cli("run", "--launch", "docker")
    assert (outcome.exit_code, outcome.stderr.count("\n")) == (2, 1)
    assert outcome.stderr.startswith("The Docker engine cannot be reached. Start Docker")

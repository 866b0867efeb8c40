"""`--launch swarm`, on the swarm that this engine manages."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import flexcell
from flexcell.launch.engine import Engine
from flexcell.launch.overlay import Overlay
from flexcell.results.folder import read_summary
from tests.builders import home, scenario
from tests.influx import assert_whole, wait_until
from tests.invariants import assert_physical, assert_same_tables
from tests.stack.containers import IMAGES

LONGEST = "an_oven_with_the_longest_name9"
IDLE = scenario(home(load={"constant_kw": 1}), control={"strategy": "none"})


@pytest.fixture
def swarm(on_host):
    if not on_host.info()["Swarm"]["ControlAvailable"]:
        pytest.skip("needs a swarm: run docker swarm init")
    return on_host


def of_run():
    return {"label": f"flexcell.run={read_summary(Path('out'))['run_id']}"}


def container_of(swarm, name):
    (found,) = swarm.containers.list(filters=of_run() | {"name": f"-{name}"})
    return found


def left_over(swarm):
    api, filters = swarm.api, of_run()
    containers = api.containers(all=True, filters=filters)
    return containers + api.services(filters=filters) + api.networks(filters=filters)


@pytest.mark.influxd
def test_sharded_services_and_a_guests_image_give_the_tables_of_one_process(swarm, run, influx):
    entity = {"name": "a", "model": "Timeseries", "params": {"table": {"kw": [1, 2, 3]}}}
    guest = {"name": LONGEST, "params": {"step_size": "$step_s"}, "entities": [entity]}
    image = {"image": IMAGES["SIMULATORS_IMAGE"], "port": 7000}
    image["args"] = ["timeseries", "--remote", "0.0.0.0:7000"]
    homes = home(count=70), {"name": "b", "load": {"simulator": f"{LONGEST}.a.value", "unit": "kW"}}
    study = scenario(*homes, control={"strategy": "coordinated", "forecast": "average"})
    seen = set()

    def look(done, steps):
        if done == 2:
            (network,) = swarm.api.networks(filters=of_run())
            assert network["Driver"] == "overlay"
            for service in swarm.api.services(filters=of_run()):
                seen.add(service["Spec"]["Name"].partition(of_run()["label"][-6:])[2])
                assert service["Spec"]["TaskTemplate"]["Networks"] == [{"Target": network["Id"]}]
                assert "Ports" not in service["Endpoint"]
            status = container_of(swarm, LONGEST).exec_run("cat /proc/1/status").output.decode()
            assert "Uid:\t65534" in status
            assert "CapBnd:\t0000000000000000" in status

    keys = {"simulators": [guest | image], "instances": {"optimizer": 2}}
    result = flexcell.run(study | keys, "out", launch="swarm", influx=influx.url, progress=look)
    assert {"-optimizer-1", "-optimizer-2", "-coordinator", "-ess", f"-{LONGEST}"} <= seen
    by_class = guest | {"python": "flexcell_sims.timeseries.simulator:Simulator"}
    assert_same_tables(result, run(study | {"simulators": [by_class]}))
    assert_whole(influx, result)
    assert not left_over(swarm)


def test_a_killed_task_ends_the_run_with_its_name_and_last_lines(swarm):
    def strike(done, steps):
        if done == 5:
            container_of(swarm, "ess").kill()

    with pytest.raises(flexcell.RunError, match=r'(?s)"ess" died with exit status 137.*is loaded'):
        flexcell.run(IDLE, "out", launch="swarm", progress=strike)
    result = flexcell.load("out")
    assert result.status == "failed"
    assert 5 <= len(result.total) <= 7  # to the end of its block
    assert_physical(result)
    assert not left_over(swarm)


def test_a_killed_main_leaves_nothing_running_and_the_next_run_sweeps_up(swarm):
    def sweep():
        Overlay(Engine("another"), IMAGES["SIMULATORS_IMAGE"]).sweep()

    Path("out.yaml").write_text(json.dumps(IDLE))
    command = [
        sys.executable,
        "-m",
        "flexcell",
        "run",
        "--launch=swarm",
        "--out=out",
        "--pace=1min",
    ]
    with subprocess.Popen(command) as main:
        try:
            wait_until(lambda: (read_summary(Path("out")) or {}).get("steps"), seconds=200)
            sweep()
            assert len(swarm.api.services(filters=of_run())) == 2
        finally:
            main.kill()
    wait_until(lambda: not swarm.api.containers(filters=of_run()), seconds=60)
    sweep()
    assert not left_over(swarm)

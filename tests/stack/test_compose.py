import json
import os
import time

import requests
import yaml

import flexcell
from tests.builders import SCENARIOS, home, scenario
from tests.influx import assert_whole, wait_until
from tests.invariants import assert_same_tables
from tests.run_page import RunPage
from tests.stack.containers import assert_confined, compose_commands, siblings, under_way
from tests.stopping import content
from tests.test_dashboards import assert_boards, assert_dashboards_right


def test_every_compose_version_reads_the_file_and_binds_to_loopback_only(stack):
    assert len(compose_commands()) > 1 or not os.environ.get("CI"), "CI has both versions"
    for command in compose_commands():
        services = yaml.safe_load(stack.compose("config", command))["services"]
        assert services["main"]["command"][-1] == "scenarios/neighborhood.yaml"
        assert services["grafana"]["environment"]["INFLUX_TOKEN"] == "s3cret-token"
        ports = [port for service in services.values() for port in service.get("ports", ())]
        # Compose 1.29 also lists the services of a profile that is off.
        assert ["127.0.0.1" in str(port) for port in ports] == [True] * (3 + ("page" in services))


def test_up_runs_the_main_job_in_siblings_and_leaves_the_database_whole(stack, run):
    stack.compose("up --detach --no-build", PACE="15s")
    running = under_way(stack.study, "runs/*")
    run_id, main = running.summary["run_id"], stack.service("main")
    progress = wait_until(lambda: stack.database.query("SELECT * FROM progress").to_dict("records"))
    assert progress[-1]["progress_pct"] < 100
    found = siblings(stack.engine, run_id)
    assert found.keys() == {
        *("timeseries", "predictor", "optimizer", "coordinator"),
        *("hems", "ess", "grid", "collector"),
    }
    for name in ("ess", "collector"):
        assert_confined(found[name], published=False)
        assert list(found[name].attrs["NetworkSettings"]["Networks"]) == [
            f"{stack.project}_default"
        ]

    assert main.wait(timeout=300)["StatusCode"] == 0, main.logs()
    result = flexcell.load(running.path)
    assert (result.status, result.warnings) == ("finished", [])
    assert_same_tables(result, run(SCENARIOS / "neighborhood.yaml"))
    assert_whole(stack.database, result)
    assert_dashboards_right(stack.database, result, "flexible-3")
    assert result.summary["influx"]["dashboard"].encode() in main.logs()
    assert b"s3cret" not in main.logs() + (result.path / "summary.json").read_bytes()
    assert result.path.stat().st_uid == stack.study.stat().st_uid
    assert not siblings(stack.engine, run_id)


def test_a_killed_run_goes_on_and_leaves_the_database_whole(stack, run):
    stack.compose("up --detach --no-build", SCENARIO="scenarios/own_data.yaml", PACE="3min")
    running = under_way(stack.study, "runs/*")
    wait_until((running.path / "checkpoint").exists)
    stack.service("main").kill()
    wait_until(lambda: not siblings(stack.engine, running.summary["run_id"]), seconds=60)
    assert flexcell.load(running.path).status == "running"
    stack.compose("up --detach --no-build", RESUME=f"runs/{running.path.name}", PACE="0")
    assert stack.service("main").wait(timeout=300)["StatusCode"] == 0, stack.service("main").logs()
    result = flexcell.load(running.path)
    assert result.summary["resumed_at_step"] > 0
    assert_whole(stack.database, result)
    assert_same_tables(result, run(SCENARIOS / "own_data.yaml", report=False))


def test_the_page_pauses_and_stops_a_market_which_then_goes_on(stack, run):
    stack.compose("up --detach --no-build", SCENARIO="scenarios/community.yaml", PACE="2min")
    running, main = under_way(stack.study, "runs/*"), stack.service("main")
    assert "market" in siblings(stack.engine, running.summary["run_id"])
    page, port = RunPage(main.logs().decode()), stack.env["RUN_PAGE_PORT"]
    assert main.ports == {f"{port}/tcp": [{"HostIp": "127.0.0.1", "HostPort": port}]}
    assert requests.post(f"{page.origin}/api/run/stop").status_code == 401
    page.tell("pause")
    paused = page.until(lambda state: state["status"] == "paused")
    assert f"var-page_port={port}" in paused["dashboard"]
    wait_until(lambda: len(stack.database.query("SELECT * FROM progress")) == paused["done"])
    page.tell("stop")
    assert main.wait(timeout=60)["StatusCode"] == 130
    assert not siblings(stack.engine, paused["run"])
    stopped = flexcell.load(running.path)
    assert (stopped.status, len(stopped.total)) == ("interrupted", paused["done"])
    assert not any(page.token.encode() in text for text in content(running.path).values())

    stack.compose("up --detach --no-build", RESUME=paused["folder"], PACE="0")
    assert stack.service("main").wait(timeout=300)["StatusCode"] == 0, stack.service("main").logs()
    result = flexcell.load(running.path)
    assert result.summary["resumed_at_step"] > 0
    assert_same_tables(result, run(SCENARIOS / "community.yaml"))


def test_opf_with_lost_messages_gives_the_tables_of_one_process(stack, run):
    path = stack.study / "scenarios/opf.yaml"
    study = yaml.safe_load(path.read_text()) | {"duration": "16h", "step": "1h"}
    path.write_text(yaml.safe_dump(study | {"communication": {"loss": 0.1}}))
    result = stack.run("scenarios/opf.yaml")
    assert result.kpis["congestion_h"] * result.kpis["messages_lost"] > 0
    assert_same_tables(result, run(path))
    prices = result.congestion.query("home == 'farm-13'").set_index("time").congestion_price
    lines = {"Congestion price of $home": {"Congestion price": prices}}
    homes = {"home": result.homes.home}
    assert_boards(stack.database, result, ["-congestion"], homes, {"home": "farm-13"}, lines)


def wait_for_more_steps(folder):
    steps = flexcell.load(folder).summary["steps"]
    wait_until(lambda: flexcell.load(folder).summary["steps"] > steps)


def test_another_scenario_finds_its_files_and_outlasts_a_database_restart(stack, run):
    env = {"SCENARIO": "scenarios/own_data.yaml", "PACE": "30s"}
    stack.compose("up --detach --no-build", compose_commands()[-1], **env)
    running = under_way(stack.study, "runs/*")
    database = stack.service("influxdb")
    # A write to a stopped container may just wait for its return. One that is under way must fail.
    database.pause()
    time.sleep(2)
    database.kill()
    for _ in range(2):  # The first block may hold only steps from before the outage.
        wait_for_more_steps(running.path)
    database.start()
    assert stack.service("main").wait(timeout=300)["StatusCode"] == 0
    result = flexcell.load(running.path)
    assert result.warnings[0].endswith("Every point has arrived since.")
    assert_whole(stack.database, result)
    assert_same_tables(result, run(result.path / "scenario.yaml"))


def long_run(stack, services):
    study = scenario(home(load={"constant_kw": 1}), control={"strategy": "none"})
    (stack.study / "long.yaml").write_text(json.dumps(study))
    stack.compose(f"up --detach --no-build --no-deps {services}", SCENARIO="long.yaml")
    return under_way(stack.study, "runs/*")


def test_a_sibling_cut_off_the_network_ends_the_run(stack):
    run_id = long_run(stack, "influxdb simulators main").summary["run_id"]
    network = stack.engine.networks.get(f"{stack.project}_default")
    network.disconnect(siblings(stack.engine, run_id)["ess"])
    assert stack.service("main").wait(timeout=60)["StatusCode"] == 1
    assert b'The simulator "ess" lost its connection' in stack.service("main").logs()
    assert not siblings(stack.engine, run_id)


def test_no_sibling_outlives_main(stack):
    running = long_run(stack, "main")
    run_id = running.summary["run_id"]
    assert siblings(stack.engine, run_id).keys() == {"timeseries", "ess", "collector"}
    stack.service("main").stop()
    wait_until(lambda: not siblings(stack.engine, run_id), seconds=60)
    assert flexcell.load(running.path).status == "interrupted"

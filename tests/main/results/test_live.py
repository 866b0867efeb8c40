"""The copy in a real InfluxDB."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

import flexcell
from flexcell.results import readiness
from flexcell_sims.collector import simulator
from flexcell_sims.collector.database import Database, DatabaseError
from tests.builders import feeder, file_source, heated, home, scenario, street
from tests.influx import Influxd, assert_whole, free_port, wait_until

pytestmark = pytest.mark.influxd


@pytest.fixture
def own_influx(tmp_path):
    with Influxd(tmp_path) as server:
        yield server


@pytest.mark.parametrize(
    ("study", "launch"),
    [
        (scenario(duration="4h", timezone="Europe/Berlin"), "inprocess"),
        (scenario(start="2100-01-01", control={"strategy": "local", "horizon": "1h"}), "inprocess"),
        (heated(grid=feeder(), instances={"optimizer": 2, "ess": 3}), "inprocess"),
        (street(control={"strategy": "coordinated", "delay_steps": 1}), "process"),
        (street(control={"strategy": "cells"}), "inprocess"),
    ],
    ids=["four steps", "the future", "all tables", "processes", "cells"],
)
def test_every_point_arrives_and_an_export_writes_the_same(
    run, cli, influx, study, launch, monkeypatch
):
    result = run(study, influx=influx.url, launch=launch)
    assert not any("InfluxDB" in warning for warning in result.warnings)
    assert_whole(influx, result)
    run_id = result.summary["run_id"]
    live = influx.points(run_id)
    for bucket in ("flexcell", "refilled", "refilled"):
        monkeypatch.setenv("INFLUX_BUCKET", bucket)
        assert cli("export", result.path, "--influx", influx.url).exit_code == 0
        assert influx.points(run_id, bucket) == live


def test_a_run_without_a_database_can_be_exported_after_its_files_are_gone(run, cli, influx):
    source = file_source([0, 0.37, 5000] + [1] * 21)
    name = 'Müller\'s, "Haus" a=1 \\ $run'
    result = run(scenario(home(name=name, load=source, power_factor=0.8), name=name, grid=feeder()))
    Path(source["file"]).unlink()
    assert cli("export", result.path, "--influx", influx.url).exit_code == 0
    assert_whole(influx, result, power_factor=0.8)


@pytest.mark.parametrize("name", ["two\nlines", "ends\\"])
def test_a_name_that_influxdb_would_change_is_refused(name):
    with pytest.raises(flexcell.InputError, match="control character or a final backslash"):
        flexcell.run(scenario(home(name=name)))


def test_points_and_the_plan_ahead_are_there_while_the_run_goes(influx):
    def look(done, steps):
        if done == 6:
            where = f"WHERE run = '{flexcell.load('out').summary['run_id']}'"
            query = f"SELECT plan_kw FROM optimizer {where} AND entity = 'flexible-1'"
            seen.append(wait_until(lambda: len(influx.query(query)) >= 4 + 24))

    seen = []
    flexcell.run(street(), "out", influx=influx.url, progress=look)
    assert seen == [True]


def test_points_wait_for_a_database_that_returns(run, own_influx, monkeypatch):
    def noting_failure(database, lines):
        try:
            return write(database, lines)
        except DatabaseError as error:
            failures.append(error)
            raise

    def outage(done, steps):
        if done == 3:
            wait_until(lambda: len(own_influx.query("SELECT * FROM progress")) >= 2)
            own_influx.stop()
        if done == 20:
            wait_until(lambda: failures)
            own_influx.start()

    write, failures = Database.write, []
    monkeypatch.setattr(Database, "write", noting_failure)
    result = run(street(), influx=own_influx.url, progress=outage)
    assert result.warnings[0].endswith("cannot be reached. Every point has arrived since.")
    assert_whole(own_influx, result)


def test_a_database_that_stays_away_is_refilled_as_the_warning_says(cli, own_influx, monkeypatch):
    def outage(done, steps):
        if done == 10:
            wait_until(lambda: len(own_influx.query("SELECT * FROM progress")) >= 9)
            own_influx.stop()

    monkeypatch.setattr(simulator, "PATIENCE_S", 0.5)
    result = flexcell.run(street(), "out", influx=own_influx.url, progress=outage)
    assert result.status == "finished"
    trouble, _, command = result.warnings[0].partition(" To refill it, run: flexcell ")
    assert trouble.endswith(":00+00:00 to 2025-01-15 23:00:00+00:00.")
    assert cli(*command.split()).exit_code == 1
    own_influx.start()
    assert cli(*command.split()).exit_code == 0
    assert_whole(own_influx, result)


def test_credentials_work_and_reach_neither_output_nor_folder(cli, tmp_path, monkeypatch):
    Path("street.yaml").write_text(json.dumps(scenario()))
    monkeypatch.setenv("INFLUX_USERNAME", "me")
    with Influxd(tmp_path, INFLUXDB_HTTP_AUTH_ENABLED="true") as server:
        server.query("CREATE USER me WITH PASSWORD 'right-s3cret' WITH ALL PRIVILEGES")
        server.auth = ("me", "right-s3cret")
        for attempt in ("wrong", "right"):
            monkeypatch.setenv("INFLUX_PASSWORD", f"{attempt}-s3cret")
            outcome = cli("run", "--out", attempt, "--influx", server.url)
            assert outcome.exit_code == 0
            assert ("refuses the credentials" in outcome.stdout) == (attempt == "wrong")
            stored = b"".join(p.read_bytes() for p in Path(attempt).rglob("*") if p.is_file())
            assert b"s3cret" not in outcome.output.encode() + stored
        assert_whole(server, flexcell.load("right"))
    outcome = cli("run", "--influx", server.url.replace("//", "//me:s3cret@"))
    assert (outcome.exit_code, "s3cret" in outcome.output) == (2, False)


def test_the_link_names_the_run_a_home_with_a_battery_and_the_simulated_time(run, influx):
    said = []
    study = scenario({"name": "plain"}, home(name="mine"), timezone="Europe/Berlin")
    result = run(study, influx=influx.url, grafana="http://localhost:3000/", notify=said.append)
    link = urlsplit(said[1].split()[-1])
    assert link[:3] == ("http", "localhost:3000", "/d/flexcell")
    assert {key: value for key, (value,) in parse_qs(link.query).items()} == {
        "var-run": result.summary["run_id"],
        "var-home": "mine",
        "from": "1736895600000",
        "to": "1736982000000",
        "timezone": "Europe/Berlin",
        "refresh": "1s",
    }


def test_the_link_is_given_while_the_run_goes_and_once_it_shows_data(run, influx):
    seen = []

    def click(text):
        if "/d/" in text:
            (run_id,) = parse_qs(urlsplit(text.split()[-1]).query)["var-run"]
            where = f"\"run\" = '{run_id}'"
            seen.append(
                len(influx.query(f"SHOW TAG VALUES FROM ess WITH KEY = slug WHERE {where}"))
            )

    def hold(done, steps):
        if done == 3:
            wait_until(lambda: seen)

    run(street(), influx=influx.url, grafana="http://localhost:3000", notify=click, progress=hold)
    assert seen == [4]


def test_no_link_is_given_to_a_run_that_the_database_lacks(run):
    said, url = [], f"http://127.0.0.1:{free_port()}"
    result = run(street(), influx=url, grafana="http://localhost:3000", notify=said.append)
    assert not any("/d/" in text for text in said)
    assert "/d/" in result.summary["influx"]["dashboard"]


@pytest.mark.parametrize("failures", [2, 10**6])
def test_the_link_waits_a_while_for_grafana(run, influx, monkeypatch, failures):
    asked, said = [], []

    class Starting(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(503 if len(asked) <= failures else 200)
            self.end_headers()

    def hold(done, steps):
        if done == 3:
            wait_until(lambda: said[1:])

    with HTTPServer(("127.0.0.1", 0), Starting) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv(readiness.HEALTH_URL, f"{url}/api/health")
        monkeypatch.setattr(readiness, "GRAFANA_PATIENCE_S", 120 if failures == 2 else 0)
        run(street(), influx=influx.url, grafana=url, notify=said.append, progress=hold)
        server.shutdown()
    assert asked == ["/api/health"] * (3 if failures == 2 else 1)
    assert said[1].startswith("Watch it" if failures == 2 else "Grafana does not answer yet. Watch")

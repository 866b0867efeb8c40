"""All against one server, which these tests start on a folder of their own."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import get_args

import pandas as pd
import psutil
import pytest

import flexcell
from flexcell.scenario import values
from flexcell.scenario.section import Section
from flexcell.serve.app import new_app
from flexcell.serve.folder import Folder
from flexcell.serve.guard import UPLOAD
from flexcell.serve.settings import MOST_REQUEST_MB, MOST_UPLOAD_MB, MOST_WAITING
from tests.builders import ROOT
from tests.serving import HOME, Server, until, zipped

SECRET = "the-neighbours-secret"
NO_TOKEN = {"Authorization": None}
MARKING = "open(__file__ + '.ran', 'w')\ndef decide(now): return 0 * now.load_kw\n"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    outside = tmp_path_factory.mktemp("serve")
    for name in ("secret.csv", "secret.yaml"):
        (outside / name).write_text(f"{SECRET}: 1\n")
    with Server(outside / "study") as server:
        yield server


@pytest.fixture
def empty(running):
    return running.emptied()


@pytest.fixture
def server(empty):
    (empty.folder / "home.yaml").write_text(HOME)
    (empty.folder / "mine.py").write_text(MARKING)
    for name in ("secret.csv", "secret.yaml"):
        (empty.folder / name.replace("secret", "link")).symlink_to(empty.folder.parent / name)
    (empty.folder / "up").symlink_to(empty.folder.parent)
    return empty


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}


def test_every_route_is_documented_and_needs_the_token(server):
    for path, methods in server.ask("GET", "/openapi.json")[1]["paths"].items():
        for method, route in methods.items():
            assert route["description"]
            for token in (None, "Bearer wrong", f"Bearer {server.token[:-1]}"):
                headers = {"Authorization": token}
                assert (
                    server.ask(method.upper(), path, headers=headers, token="", key="é")[0] == 401
                )


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "example.org"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(server, header):
    assert server.ask("GET", "/api/folder", headers={"Origin": server.origin})[0] == 200
    assert server.ask("GET", "/api/folder", headers=header)[0] == 403


def test_the_cookie_opens_only_the_pages_own_files(server):
    cookie = server.ask("GET", "/")[2]["Set-Cookie"].partition(";")[0]
    headers = NO_TOKEN | {"Cookie": cookie}
    assert server.token not in cookie
    assert server.ask("GET", "/static/main.js", headers=headers)[0] == 200
    assert server.ask("GET", "/api/folder", headers=headers)[0] == 401


@pytest.mark.parametrize("way", ["../secret", "{outside}/secret", "link", "up/secret"])
def test_no_path_leads_out_of_the_folder(server, way):
    stem = way.format(outside=server.folder.parent)
    source = {"file": f"{stem}.csv"}
    sizing = {"kind": "size", "file": "home.yaml", "battery_kwh": "5", "cost_per_kwh": 1}
    answers = [
        server.ask("GET", "/api/scenario", file=f"{stem}.yaml"),
        server.ask("PUT", "/api/scenario", {"file": f"{stem}.yaml", "text": ""}),
        server.ask("POST", "/api/inspect", source),
        server.ask("POST", "/api/jobs", {"kind": "run", "file": f"{stem}.yaml"}),
        server.ask("GET", "/api/result", name=f"{stem}.csv"),
        server.ask("POST", "/api/check", {"file": f"{stem}.yaml", "text": HOME}),
        server.ask("POST", "/api/inspect", {"file": f"{stem}.yaml"}),
        server.ask("POST", "/api/members", {"file": f"{stem}.csv"}),
        server.ask("POST", "/api/jobs", sizing | {"tariffs": f"{stem}.yaml"}),
        server.ask(
            "POST", "/api/jobs", {"kind": "plan", "file": "home.yaml", "grids": f"{stem}.csv"}
        ),
        server.ask("POST", "/api/jobs", sizing | {"pv_kwp": 1, "weather": source["file"]}),
        *(
            server.ask("POST", "/api/jobs", {"kind": "run", "file": "home.yaml", "overrides": own})
            for own in (
                {"homes.0.load": source},
                {"homes.0.pv": {"kwp": 1, "weather": source["file"]}},
                {"homes.0.car": {"power_kw": 1, "sessions": source}},
                {"tariff.buy": source},
                {"weather": source},
                {"grid": source},
            )
        ),
    ]
    for status, content, _ in answers:
        assert status in (403, 422)
        assert "outside the served folder" in str(content)
        assert SECRET not in str(content)
    assert (server.folder.parent / "secret.yaml").read_text().startswith(SECRET)
    assert [server.get("folder")[kind] for kind in ("scenarios", "files")] == [["home.yaml"], []]


def test_a_jobs_own_process_keeps_to_the_folder_too(server):
    (server.folder / "meter.csv").write_text("time,kW\n2025-01-01 00:00,1\n2025-01-01 01:00,1\n")
    (server.folder / "numpy.py").write_text(MARKING)
    found = server.post("inspect", {"file": "meter.csv", "reading": {"export": "file=link.csv"}})
    assert "outside the served folder" in found["problems"][0]
    assert not list(server.folder.glob("*.ran"))


def test_every_key_that_holds_a_path_is_of_the_kind_that_is_confined():
    def sections(kind):
        return [kind, *(own for below in kind.__subclasses__() for own in sections(below))]

    def has_path(kind):
        is_confined = kind in (values.File, values.Folder)
        return not is_confined and (kind is Path or any(map(has_path, get_args(kind))))

    validators = [get_args(kind)[1] for kind in (values.File, values.Folder)]
    for section in sections(Section):
        for name, field in section.model_fields.items():
            is_confined = any(own in field.metadata for own in validators)
            assert is_confined or not has_path(field.annotation), f"{section.__name__}.{name}"


GUEST = {"name": "guest", "python": "mine:decide", "entities": [{"name": "a", "model": "A"}]}


@pytest.mark.parametrize(
    "task",
    [
        {"kind": "run", "text": HOME + "control: {strategy: 'mine:decide'}"},
        {"kind": "run", "overrides": {"control.strategy": "mine.py:decide"}},
        {"kind": "run", "overrides": {"cells": {"strategy": "mine:decide", "children": []}}},
        {"kind": "run", "overrides": {"simulators": [GUEST]}},
        {"kind": "run", "overrides": {"simulators": [{"name": "a", "fmu": "home.yaml"}]}},
        {"kind": "compare", "strategies": ["none", "mine:decide"]},
        {"kind": "capacity", "device": "pv", "strategies": ["mine:decide"]},
        {"kind": "plan", "strategies": ["mine.py:decide"]},
        {"kind": "connect", "overrides": {"control.strategy": "mine:decide"}},
    ],
)
def test_a_scenario_that_runs_code_is_refused_before_any_import(server, task):
    status, content, _ = server.ask("POST", "/api/jobs", {"file": "home.yaml", **task})
    assert status == 422
    assert "--allow-code" in str(content)
    assert not list(server.folder.glob("*.ran"))


def test_uploads_have_limits_and_replace_nothing(server):
    def upload(name, **options):
        return server.ask("POST", "/api/files", b"1", name=name, **options)[:2]

    assert upload("a.csv", headers={"Content-Length": f"{MOST_UPLOAD_MB}000001"})[0] == 413
    assert upload("a.csv", headers={"Transfer-Encoding": "chunked"})[0] == 411
    too_long = {"Content-Length": f"{MOST_REQUEST_MB}000001"}
    assert server.ask("POST", "/api/check", b"1", headers=too_long)[0] == 413
    assert [upload(name)[0] for name in ("../a.csv", ".a.csv", "a\n.csv")] == [400] * 3
    assert upload("mine.py")[0] == upload("house.fmu")[0] == 415
    assert upload("home.yaml") == upload("home.yaml") == (200, {"file": "home-2.yaml"})
    assert upload("link.csv") == (200, {"file": "link-2.csv"})


def test_a_sweep_cannot_bring_in_code_either(server):
    state = server.when(server.start("home.yaml", "sweep", vary=["control.strategy=mine:decide"]))
    assert "--allow-code" in str(state["errors"])
    assert server.get("folder")["controllers"] == ["mine.py:decide"]
    assert not list(server.folder.glob("*.ran"))


def test_a_folder_with_a_link_to_the_outside_is_not_read(server):
    (server.folder / "meters").mkdir()
    (server.folder / "meters/flat.csv").symlink_to(server.folder.parent / "secret.csv")
    for route in ("inspect", "members"):
        assert server.ask("POST", f"/api/{route}", {"file": "meters"})[0] == 403


def test_a_sweep_and_a_ranking_of_feeders_give_the_tables_of_their_functions(empty):
    feeder = (ROOT / "scenarios/feeder.dss").read_text()
    files = {
        "a/Master.dss": feeder,
        "b/Master.dss": feeder.replace("kvas=[200 200]", "kvas=[99 99]"),
    }
    assert empty.post("folders", zipped(files), name="~.zip")["folder"] == "~"
    scenario = empty.folder / "homes.yaml"
    scenario.write_text(HOME.replace("name: house", "name: house\n    from_grid: all"))
    (empty.folder / "home.yaml").write_text(HOME)
    sweep = empty.start("home.yaml", "sweep", vary=["homes.0.load.constant_kw=1,3"])
    ranking = empty.start("homes.yaml", "connect", grids="~")

    table = pd.read_parquet(empty.folder / empty.when(sweep)["result"] / "sweep.parquet")
    assert list(table.load_kwh) == [24, 72]
    result = empty.get("result", name=empty.when(sweep)["result"])
    assert result["answer"].encode() in empty.ask("GET", result["report"], headers=NO_TOKEN)[1]
    wanted = flexcell.connect(scenario, grids=empty.folder / "~", workers=1)
    result = empty.get("result", name=empty.when(ranking)["result"])
    table = pd.read_parquet(empty.folder / result["name"] / "headroom.parquet")
    assert list(table.import_kw) == list(wanted.import_kw)
    assert result["answer"].startswith("~/b/Master.dss has the least headroom")


def test_a_folder_without_a_master_file_is_named_as_such(empty):
    files = {"Lines.dss": "New Line.a bus1=a bus2=b", "Loads.txt": "New Load.a bus1=b kw=1"}
    made = empty.post("folders", zipped(files), name="feeder.zip")
    found = empty.post("inspect", {"file": made["folder"]})
    assert found["grids"] == []
    assert "no master file: none of Lines.dss, Loads.txt has" in found["problems"][0]


def test_a_period_of_whole_days_ends_at_midnight_after_the_clocks_change(empty):
    hours = pd.date_range("2025-03-28", "2025-04-03", freq="h", tz="UTC")
    meter = "time,Import (kWh)\n" + "".join(f"{hour.isoformat()},1\n" for hour in hours)
    empty.post("folders", zipped({"a.csv": meter, "b.csv": meter}), name="meters")
    terms = {"timezone": "Europe/Vienna", "tariff": {"buy": 0.3}, "community.price": 0.1}
    days = {"first_day": "2025-03-29", "last_day": "2025-03-31"}
    found = empty.post("members", {"file": "meters", "overrides": terms, **days})
    assert "start: '2025-03-29 00:00:00+01:00'" in found["scenario"]
    assert "duration: 71h" in found["scenario"]


def test_an_upload_cannot_pass_for_results_that_name_other_folders(server):
    server.post("files", {"runs": [".."]}, name="comparison.json")
    assert server.ask("POST", "/api/jobs", {"kind": "report", "file": "."})[0] == 404


def test_saving_does_not_overwrite_what_was_changed_elsewhere(server):
    opened = server.get("scenario", file="home.yaml") | {"file": "home.yaml"}
    assert server.ask("PUT", "/api/scenario", opened | {"text": f"{HOME}seed: 1"})[0] == 200
    assert server.ask("PUT", "/api/scenario", opened)[0] == 409
    assert (server.folder / "home.yaml").read_text().endswith("seed: 1")


def test_few_jobs_may_wait_and_a_stopped_run_keeps_its_steps_and_gets_its_report(server):
    first = server.start("home.yaml", pace_s=3600, overrides={"duration": "3650d"})
    waiting = [server.start("home.yaml") for _ in range(MOST_WAITING)]
    assert server.ask("POST", "/api/jobs", {"kind": "run", "file": "home.yaml"})[0] == 429
    assert {server.tell(job, "stop")["status"] for job in waiting} == {"stopped"}
    server.when(first, lambda state: state["done"] > 3)
    server.tell(first, "stop")
    state = server.when(first)
    run = flexcell.load(server.folder / state["result"])
    assert (state["status"], run.status) == ("stopped", "interrupted")
    assert len(run.total) == state["done"] > 3
    assert len(json.dumps(server.get(f"jobs/{first}/frame"))) < 20_000
    lowest, highest = server.get(f"jobs/{first}/live")["series"]["battery_kw"]
    assert (min(lowest), max(highest)) == (run.total.battery_kw.min(), run.total.battery_kw.max())

    links = server.get("result", name=state["result"])
    status, _, headers = server.ask("GET", links["report"], headers=NO_TOKEN)
    assert status == 200
    assert headers["Content-Security-Policy"].startswith("sandbox allow-scripts allow-downloads;")
    table = links["tables"]["total"]
    assert server.ask("GET", table, headers=NO_TOKEN)[1].count(b"\n") == state["done"] + 1
    for path in ("/api/folder", table.partition("?")[0]):
        key = links["report"].partition("?key=")[2]
        assert server.ask("GET", path, headers=NO_TOKEN, key=key)[0] == 401
    (run.path / "report.html").unlink()
    (run.path / "report.html").symlink_to(server.folder.parent / "secret.csv")
    assert server.ask("GET", links["report"])[0] == 403


def test_a_crash_leaves_the_server_up_and_a_killed_server_leaves_nothing_running(tmp_path):
    Path("home.yaml").write_text(HOME + "control: {strategy: 'mine:decide'}")
    Path("mine.py").write_text(MARKING)
    with Server(tmp_path, "--allow-code") as server:

        def under_way():
            job = server.start("home.yaml", pace_s=3600, overrides={"duration": "3650d"})
            assert server.when(job, lambda state: state["done"])["status"] == "running"
            return job, psutil.Process(server.process.pid).children(recursive=True)

        job, (worker, *_) = under_way()
        worker.kill()
        assert server.when(job)["status"] == "failed"
        job, processes = under_way()
        server.tell(job, "pause")
        server.process.kill()
    until(lambda: not any(map(_is_alive, processes)), 30)
    statuses = [flexcell.load(path).status for path in Path("runs").iterdir()]
    assert sorted(statuses) == ["failed", "interrupted"]


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ({"buy": "cheap"}, 'buy is "cheap". Use a number, with a decimal point and without a unit'),
        ({"life_years": 1.5}, "life_years is 1.5. Use a whole number"),
        ({"by": 1}, 'The request has no key "by". Did you mean "buy"?'),
        ({"kind": "sise"}, 'kind is "sise". Did you mean "size"?'),
        (b'{"kind": "run"}', 'The request needs the key "file". Add it.'),
        (b'{"kind": "run", "file": "home.yaml", "overrides": {"seed": 0.5}}', 'overrides["seed"]:'),
        *((body, "The request's body is no JSON object.") for body in (b"{", b"[]", b"", b"\xff")),
    ],
)
def test_a_wrong_request_gets_one_line_in_flexcells_words(server, body, error):
    sizing = {"kind": "size", "file": "home.yaml", "battery_kwh": "5", "cost_per_kwh": 1}
    _, answer, _ = server.ask("POST", "/api/jobs", sizing | body if type(body) is dict else body)
    (line,) = answer["errors"]
    assert line.startswith(error)


def test_a_cancelled_upload_raises_nothing_and_saves_nothing(tmp_path):
    sent, folder = [], Folder(tmp_path)
    scope = {"type": "http", "method": "POST", "path": UPLOAD, "query_string": b"name=a.csv"}

    async def receive():
        return {"type": "http.disconnect"}

    async def send(message):
        sent.append(message)

    app = new_app(folder, None, None, None)
    with ThreadPoolExecutor() as pool:  # The browser's driver has this thread's event loop.
        pool.submit(asyncio.run, app(scope | {"headers": []}, receive, send)).result()
    assert sent[0]["status"] == 400
    assert not list(tmp_path.iterdir())

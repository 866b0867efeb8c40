"""`flexcell run --page`, as a browser and a script meet it."""

import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import requests
from playwright.sync_api import expect, sync_playwright

import flexcell
from tests.builders import street
from tests.run_page import RunPage
from tests.stopping import assert_unbroken, content

STUDY = street(duration="20d")


@pytest.fixture
def start():
    """It starts a run of `STUDY` into `out`, and gives its process and its page."""
    Path("street.yaml").write_text(json.dumps(STUDY))
    started = []

    def start(pace):
        words = ["-m", "flexcell", "run", "--out=out", "--page=0", f"--pace={pace}"]
        started.append(
            subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True)
        )
        return started[-1], RunPage(next(line for line in started[-1].stdout if "token" in line))

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.browser
def test_a_browser_pauses_resumes_and_stops_a_run_which_then_goes_on(start, run, lock_network):
    lock_network(changes_it=False)
    process, api = start("2min")
    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 360, "height": 700})
        run_id = api.until(lambda state: state["done"])["run"]
        assert page.goto(f"{api.origin}/?run={run_id}").status == 401
        assert "Pause or stop it at" in page.inner_text("body")

        page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        page.on("pageerror", lambda error: troubles.append(error))
        page.goto(api.link)
        expect(page).to_have_url(f"{api.origin}/")
        page.goto(f"{api.origin}/?run=<b>older</b>")
        expect(page.locator(".alert")).to_contain_text("for <b>older</b>, which is not running")
        expect(page.get_by_role("button")).to_have_count(0)

        page.goto(f"{api.origin}/?run={run_id}")
        page.get_by_role("button", name="Pause").click()
        expect(page.get_by_role("status")).to_contain_text("Paused", timeout=60_000)
        done = api.state()["done"]
        time.sleep(1)
        assert api.state()["done"] == done
        page.get_by_role("button", name="Resume").click()
        api.until(lambda state: state["done"] > done)
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("main")).to_contain_text("flexcell run --resume out", timeout=60_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        status = page.get_by_role("status").inner_text()
    assert not troubles
    assert process.wait(60) == 130
    stopped = flexcell.load("out")
    assert (stopped.status, status) == (
        "interrupted",
        f"Stopped: {len(stopped.total)} of 480 steps",
    )
    assert not any(api.token.encode() in text for text in content("out").values())
    assert_unbroken(flexcell.resume("out", report=False), run(STUDY))


def test_only_the_token_gives_orders_and_a_paused_run_can_be_stopped(start):
    process, api = start("2min")
    api.until(lambda state: state["done"])
    stop, with_token = f"{api.origin}/api/run/stop", {"Authorization": f"Bearer {api.token}"}
    cookies = requests.get(api.link).cookies
    assert requests.get(api.origin, cookies=cookies).ok
    refused = [
        requests.post(stop, cookies=cookies),
        requests.post(stop, headers={"Authorization": "Bearer wrong"}),
        requests.post(stop, headers=with_token | {"Origin": "http://localhost:3000"}),
        requests.get(stop, headers=with_token),
    ]
    assert [answer.status_code for answer in refused] == [401, 401, 403, 405]
    assert api.tell("pause")["status"] in ("pausing", "paused")
    done = api.until(lambda state: state["status"] == "paused")["done"]
    api.tell("stop")
    assert process.wait(60) == 130
    assert len(flexcell.load("out").total) == done


def test_a_page_that_cannot_be_served_is_refused_before_the_run(cli):
    Path("street.yaml").write_text(json.dumps(STUDY))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = cli("run", "--page", taken.getsockname()[1])
    assert (busy.exit_code, busy.stderr.endswith("Give another --page.\n")) == (2, True)
    for wrong in ("web", "70000", "127.0.0.1:"):
        assert "Give a port up to 65535" in cli("run", "--page", wrong).stderr
    assert not Path("runs").exists()

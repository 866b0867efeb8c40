"""However a run ends, its folder can be read and says how."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import flexcell
from flexcell.launch import process, watch
from flexcell.results.folder import read_summary
from flexcell_sims.ess.simulator import Storage
from tests.builders import home, scenario, street
from tests.invariants import assert_physical

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def assert_cut_short(status, steps=None):
    result = flexcell.load("out")
    assert result.status == status
    assert 0 < len(result.total) == result.summary["steps"] < result.summary["steps_planned"]
    assert steps in (None, len(result.total))
    assert_physical(result)
    return result


def at_step_5(monkeypatch, action):
    step = Storage.step

    def patched(self, tick, inputs):
        if tick == 5:
            action()
        return step(self, tick, inputs)

    monkeypatch.setattr(Storage, "step", patched)


@pytest.fixture
def children(monkeypatch):
    """The child processes of the next run, by simulator."""
    started, start = {}, process.Child.start

    def noting(self):
        start(self)
        started[self._simulator.name] = self.process

    monkeypatch.setattr(process.Child, "start", noting)
    return started


def test_a_crash_is_named_without_a_traceback(monkeypatch, cli):
    at_step_5(monkeypatch, lambda: 1 / 0)
    Path("street.yaml").write_text(json.dumps(street()))
    outcome = cli("run", "--out", "out")
    assert outcome.exit_code == 1
    assert outcome.stderr.splitlines() == [
        'The simulator "ess" failed with ZeroDivisionError: division by zero',
        "out holds the first 5 steps.",
    ]
    assert "ess" in assert_cut_short("failed", steps=5).summary["error"]
    assert "1 / 0" in Path("out/error.log").read_text()


def test_ctrl_c_ends_a_simulator_that_hangs(monkeypatch):
    at_step_5(monkeypatch, lambda: (signal.raise_signal(signal.SIGINT), time.sleep(600)))
    with pytest.raises(KeyboardInterrupt):
        flexcell.run(street(), "out")
    assert_cut_short("interrupted", steps=5)


def test_a_killed_process_ends_the_run_by_name_and_takes_the_others_along(children):
    def kill(done, steps):
        if done == 5:
            children["hems"].kill()

    with pytest.raises(flexcell.RunError, match='"hems" died with signal 9'):
        flexcell.run(scenario(), "out", launch="process", progress=kill)
    assert 5 <= assert_cut_short("failed").summary["steps"] <= 7  # to the end of its block
    assert all(child.poll() is not None for child in children.values())


def test_a_stopped_process_counts_as_frozen(children, monkeypatch):
    def stop(done, steps):
        if done == 5:
            children["ess"].send_signal(signal.SIGSTOP)

    monkeypatch.setattr(watch, "FROZEN_AFTER_S", 2)
    with pytest.raises(flexcell.RunError, match=r'(?s)"ess" is frozen.*ess is loaded'):
        flexcell.run(scenario(), "out", launch="process", progress=stop)
    assert all(child.poll() is not None for child in children.values())


def test_an_error_in_a_process_fails_the_run():
    control = {"strategy": "local", "solver": "highs", "solver_time_limit_s": 1e-9}
    with pytest.raises(flexcell.RunError, match=r'"optimizer" failed.*solver_time_limit_s'):
        flexcell.run(scenario(control=control), "out", launch="process")
    result = flexcell.load("out")
    assert (result.status, len(result.homes)) == ("failed", 0)


@pytest.mark.parametrize(
    ("launch", "number", "exit_status", "status"),
    [
        ("inprocess", signal.SIGINT, 130, "interrupted"),
        ("process", signal.SIGINT, 130, "interrupted"),
        ("inprocess", signal.SIGTERM, 130, "interrupted"),
        ("inprocess", 9, -9, "running"),
    ],
)
def test_a_signal_leaves_the_steps_so_far(cli, launch, number, exit_status, status):
    study = scenario(home(load={"constant_kw": 1}), duration="3000d")
    Path("street.yaml").write_text(json.dumps(study))
    command = [sys.executable, "-m", "flexcell", "run", "--out", "out", "--launch", launch]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        while child.poll() is None and not (read_summary(Path("out")) or {}).get("steps"):
            time.sleep(0.05)
        os.killpg(child.pid, number)
        errors = child.communicate(timeout=120)[1]
    assert child.returncode == exit_status
    steps = assert_cut_short(status).summary["steps"]
    assert cli("report", "out").exit_code == 0
    assert f"is “{status}”" in Path("out/report.html").read_text("utf-8")
    if status == "interrupted":
        hint = "To go on: flexcell run --resume out\n"
        assert errors == f"Interrupted.\nout holds the first {steps} steps.\n{hint}"

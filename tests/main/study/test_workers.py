"""Studies as commands, on real processes: those of this machine, and Dask's."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import psutil
import pytest

import flexcell
from flexcell.study import cluster
from tests.builders import SCENARIOS, feeder, file_source, heated, street
from tests.influx import free_port, wait_until
from tests.sweeps import single_kpis

TRAP = """
import os, pathlib, time
from heat_pump import HeatPump

class Trap(HeatPump):
    def init(self, sid, time_resolution, seed, log, **params):
        with open(f"{log}/started", "a") as file:
            print(seed, os.getpid(), file=file)
        if os.path.exists(f"{log}/hang-{seed}"):
            os.remove(f"{log}/hang-{seed}")
            time.sleep(600)
        if os.path.exists(f"{log}/raise-{seed}"):
            raise ValueError("out of order")
        if os.path.exists(f"{log}/die-{seed}"):
            os._exit(1)
        return super().init(sid, time_resolution, **params)
"""


@pytest.fixture(autouse=True)
def study(in_empty_folder, tmp_path):
    """Its guest notes each start, and misbehaves for the seeds that a test has marked."""
    shutil.copy(SCENARIOS / "heat_pump.py", ".")
    Path("trap.py").write_text(TRAP)
    Path("started").touch()
    study = heated({"python": "trap:Trap", "folder": "."})
    study["simulators"][0]["params"] |= {"seed": "$seed", "log": str(tmp_path)}
    study["homes"].append({"name": "metered", "load": file_source(range(24))})
    Path("study.yaml").write_text(json.dumps(study))


@pytest.fixture
def start():
    with ExitStack() as processes:

        def start(*words, **options):
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | options
            command = [sys.executable, "-m", *words]
            # A shell starts its background jobs with Ctrl-C ignored, and children inherit that.
            options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
            process = subprocess.Popen(command, text=True, start_new_session=True, **options)
            processes.enter_context(process)
            processes.callback(process.kill)
            return process

        yield start


@pytest.fixture
def dask(start):
    """Starts a scheduler or a worker in a folder of its own, and tells the scheduler's address."""

    def dask(kind):
        words = {
            "scheduler": [f"--port={port}", "--no-dashboard"],
            "worker": [dask.address, "--nthreads=1", "--no-nanny", "--no-dashboard"],
        }[kind]
        words += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        return start("dask", kind, *words, cwd="empty", stdout=subprocess.DEVNULL)

    Path("empty").mkdir()
    port = free_port()
    dask.address = f"tcp://127.0.0.1:{port}"
    return dask


def starts():
    """The process of each start, by seed."""
    found = {}
    for seed, pid in map(str.split, Path("started").read_text().splitlines()):
        found.setdefault(int(seed), []).append(int(pid))
    return found


def wait_while_running(sweep, condition):
    wait_until(lambda: sweep.poll() is not None or condition())
    assert sweep.poll() is None, sweep.communicate()[0]


def table():
    return pd.read_parquet("runs/sweep-study/sweep.parquet")


def test_two_workers_give_the_serial_table_though_one_is_killed(start, dask, run):
    dask("scheduler")
    workers = [dask("worker"), dask("worker")]
    Path("hang-3").touch()
    vary = "--vary=homes.0.battery.capacity_kwh=5,20", "--vary=seed=1..4"
    sweep = start("flexcell", "sweep", *vary, "--scheduler", dask.address)
    wait_while_running(sweep, lambda: 4 in starts() and not Path("hang-3").exists())
    victim = starts()[3][0]
    os.kill(victim, signal.SIGKILL)
    output = sweep.communicate(timeout=200)[0]
    assert sweep.returncode == 0, output
    assert len(starts()[3]) == 3
    assert {*starts()[3]} == {worker.pid for worker in workers}

    serial = []
    for capacity_kwh in (5, 20):
        for seed in (1, 2, 3, 4):
            keys = {"homes.0.battery.capacity_kwh": capacity_kwh, "seed": seed}
            serial.append(keys | single_kpis(run("study.yaml", overrides=keys, report=False)))
    csv = pd.read_csv("runs/sweep-study/sweep.csv", float_precision="round_trip")
    for found in (table(), csv):
        assert set(found.status) == {"finished"}
        found = found.drop(columns=["variant", "status", "warnings", "error"])
        pd.testing.assert_frame_equal(found, pd.DataFrame(serial), check_exact=True)
    assert table().peak_import_kw.nunique() > 4


def test_every_study_gives_the_same_on_a_cluster_as_here():
    from distributed import LocalCluster

    metered = {"name": "metered", "load": file_source(range(24))}
    study = street(grid=feeder(), tariff={"buy": 0.3, "sell": 0.1}, step="1h")
    study["homes"].append(metered)

    def answers(out, **options):
        compared = flexcell.compare(study, ["none", "local"], out, seeds=2, **options)
        return [
            compared.drop(columns="folder"),
            flexcell.load(f"{out}/local").homes,
            flexcell.capacity(study, "pv", draws=2, **options),
            flexcell.size(study, [5], 500, **options),
        ]

    with LocalCluster(n_workers=1, processes=False, dashboard_address="127.0.0.1:0") as dask:
        found = answers("there", cluster=dask.scheduler_address)
    for there, here in zip(found, answers("here", workers=1), strict=True):
        pd.testing.assert_frame_equal(there, here, check_exact=True)
    scenarios = (Path(out, "local/scenario.yaml").read_text() for out in ("here", "there"))
    assert len({*scenarios}) == 1


def test_a_killed_comparison_leaves_no_worker_and_the_same_command_goes_on(start, cli):
    """Its second seed hangs in this process, and its third in the worker, or the other way."""
    for seed in (1, 2):
        Path(f"hang-{seed}").touch()
    words = "compare", "study.yaml", "--strategies=none", "--seeds=3", "--workers=2"
    process = start("flexcell", *words)
    wait_while_running(process, lambda: starts().keys() == {0, 1, 2})
    wait_until(lambda: not list(Path().glob("hang-*")))
    (worker,) = {*starts()[1], *starts()[2]} - {process.pid}
    process.kill()
    wait_until(lambda: not psutil.pid_exists(worker) or psutil.Process(worker).status() == "zombie")
    printed = cli(*words)
    assert (printed.exit_code, len(starts()[0])) == (0, 1)
    assert printed.stdout.startswith("Skipping 1 of 3 variants")
    (folder,) = Path("runs").iterdir()
    assert pd.read_parquet(folder / "seeds.parquet").seed.tolist() == [0, 1, 2]
    assert not (folder / "comparison.finished").exists()


def test_failures_stop_nothing_and_a_repeat_runs_only_what_is_not_finished(start):
    def sweep(seeds):
        process = start("flexcell", "sweep", f"--vary=seed={seeds}", "--workers=2")
        return process.communicate(timeout=300)[0], process.returncode

    Path("raise-2").touch()
    Path("die-3").touch()
    output, status = sweep("1..4,x")
    assert status == 1
    assert list(table().status) == ["finished", "failed", "failed", "finished", "invalid"]
    assert 'Variant 2 (seed=2): The simulator "heating" failed with ValueError: out of' in output
    assert "Variant 3 (seed=3): Each worker that tried it died." in output
    assert 'Variant 5 (seed=x): --vary seed: seed is "x". Use a whole number' in output
    assert "Traceback" not in output

    for name in ("raise-2", "die-3", "started"):
        Path(name).unlink()
    output, status = sweep("1..5")
    assert (status, starts().keys()) == (0, {2, 3, 5})
    assert output.startswith("Skipping 2 of 5 variants")
    assert table().peak_import_kw.notna().all()


def test_ctrl_c_keeps_what_is_finished_and_leaves_no_worker(start):
    Path("hang-2").touch()
    sweep = start("flexcell", "sweep", "--vary=seed=1..3", "--workers=1")
    wait_while_running(sweep, lambda: 2 in starts())
    os.killpg(sweep.pid, signal.SIGINT)
    output = sweep.communicate(timeout=100)[0]
    assert sweep.returncode == 130
    assert output.splitlines() == [
        "Interrupted.",
        "runs/sweep-study holds 1 of the 3 variants. Repeat the command to go on.",
    ]
    assert list(table().status) == ["finished", "pending", "pending"]
    with pytest.raises(ProcessLookupError):
        os.kill(starts()[2][0], 0)


def test_a_sweep_waits_for_workers_and_ends_when_its_scheduler_is_lost(start, dask):
    scheduler = dask("scheduler")
    sweep = start("flexcell", "sweep", "--vary=seed=1", "--scheduler", dask.address)
    assert sweep.stdout.readline().startswith("The scheduler has no worker.")
    scheduler.kill()
    output = sweep.communicate(timeout=100)[0]
    assert (sweep.returncode, output.count("\n")) == (1, 2), output
    assert output.startswith("The connection to the scheduler is lost.")
    assert list(table().status) == ["pending"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary=sead=1,2"], '--vary sead: the scenario has no key "sead". Did you mean "seed"?'),
        (["--vary=homes.9.count=1,2"], '--vary homes.9.count: homes has no position "9".'),
        (["--vary=seed=1", "--scheduler=tcp://127.0.0.1:PORT"], "--cluster tcp://127.0.0.1:"),
        (["--vary=seed=1", "--cluster="], "--cluster : cannot be reached"),
        (["--vary=seed=1", "--scheduler=127.0.0.1:PORT", "--workers=2"], "--workers: is for"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cli, monkeypatch, options, message):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    outcome = cli("sweep", *(option.replace("PORT", str(free_port())) for option in options))
    assert (outcome.exit_code, outcome.stderr.count("\n")) == (2, 1)
    assert outcome.stderr.startswith(message)
    assert not Path("runs").exists()


def test_without_dask_the_remedy_is_named(cli, monkeypatch):
    Path("study.yaml").write_text(json.dumps(street()))
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("sweep", "--vary=seed=1", "--cluster=tcp://127.0.0.1:1")
    assert outcome.exit_code == 2
    assert 'pip install "dask[distributed]"' in outcome.stderr

"""Ctrl-C ends a command quietly, wherever it is. benchmarks/stopping.py has how soon."""

import json
import signal
from pathlib import Path

import pytest

from tests.controllers import beside, unlike
from tests.stopping import signalled

STUCK = """
import ctypes, pathlib, signal, threading, time

def in_a_library(now):
    # As in a solver: the signal reaches the process, and the call goes on.
    threading.Thread(target=time.sleep, args=[600], daemon=True).start()
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    pathlib.Path("stuck").touch()
    ctypes.CDLL(None).sleep(600)

class Finalizer:
    def __del__(self):
        pathlib.Path("stuck").touch()
        time.sleep(600)

def in_a_finalizer(now):
    Finalizer()
    while True:
        time.sleep(0.01)
"""


@pytest.mark.parametrize("place", ["in_a_library", "in_a_finalizer"])
def test_in_a_run(place):
    beside(STUCK)
    Path("street.yaml").write_text(json.dumps(unlike(f"mine:{place}")))
    process = signalled(["run"], Path("stuck").exists, signal.SIGINT)
    assert (process.returncode, process.output.splitlines()[0]) == (130, "Interrupted.")
    assert "Traceback" not in process.output


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_while_the_libraries_load(number):
    Path("typer.py").write_text("import time\nopen('stuck', 'w')\ntime.sleep(600)")
    process = signalled(["run"], Path("stuck").exists, number)
    assert (process.returncode, process.output) == (130, "Interrupted.\n")

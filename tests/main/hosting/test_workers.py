import os
import time
from importlib import import_module
from pathlib import Path

import pytest

from flexcell.errors import RunError
from flexcell.hosting import workers

CHORES = """
import os, pathlib

def prepare():
    return do

def do(task):
    print("This is no reply.", flush=True)
    pathlib.Path("taken").touch()
    if task == "die":
        os._exit(9)
    return os.getpid()
"""


def test_a_child_takes_tasks_and_its_death_is_told(monkeypatch):
    Path("chores.py").write_text(CHORES)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(workers, "START_AFTER_S", 0)

    def wait_for_the_child(task):
        deadline = time.monotonic() + 60
        while not Path("taken").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        time.sleep(0.5)
        return os.getpid()

    with workers.Crew(import_module("chores").prepare, ["a", "b", "die"], children=1) as crew:
        answers = crew.answers(wait_for_the_child, lambda done, total: None)
        assert next(answers) == os.getpid() != next(answers)
        with pytest.raises(RunError, match="ended without an answer"):
            next(answers)

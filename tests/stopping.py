"""Runs that end early, with a checkpoint at a chosen step."""

import math
import os
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest

import flexcell
from tests.influx import wait_until


class OnDemand:
    """A schedule of checkpoints."""

    due_at = math.inf

    def note(self, took_s):
        pass


def stop(study, out, saved_at, stopped_at, **options):
    """Ctrl-C after the step `stopped_at`. A checkpoint is due after each step of `saved_at`."""
    schedule = OnDemand()

    def progress(done, steps):
        if done + 1 in saved_at:
            schedule.due_at = 0
        if done == stopped_at:
            raise KeyboardInterrupt

    scheduled = patch("flexcell.results.recording.Schedule", lambda: schedule)
    with scheduled, pytest.raises(KeyboardInterrupt):
        flexcell.run(study, out, progress=progress, **options)
    return Path(out)


def resume(folder, **options):
    """The result, and what the user was told."""
    notes = []
    return flexcell.resume(folder, notify=notes.append, report=False, **options), " ".join(notes)


def signalled(words, is_time, number=signal.SIGKILL):
    """The command, once it has got the signal with all its children, as from a terminal."""
    process = subprocess.Popen(
        [sys.executable, "-m", "flexcell", *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # A shell starts its background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: process.poll() is not None or is_time())
    assert process.poll() is None, process.communicate()[0]
    os.killpg(process.pid, number)
    process.output = process.communicate(timeout=60)[0]
    return process


def content(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def assert_unbroken(result, whole):
    assert (result.status, result.kpis) == ("finished", whole.kpis)
    assert result.warnings == whole.warnings
    assert sorted(result.summary["tables"]) == sorted(whole.summary["tables"])
    for name in whole.summary["tables"]:
        pd.testing.assert_frame_equal(
            getattr(result, name), getattr(whole, name), check_exact=True, obj=name
        )
    left = {path.name for path in result.path.iterdir()} - {"report.html", "bound.json"}
    assert left == {path.name for path in whole.path.iterdir()} - {"report.html", "bound.json"}

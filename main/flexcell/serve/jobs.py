"""The jobs of a server. One runs at a time, and a few may wait."""

import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from flexcell.errors import InputError
from flexcell.results import new_run_id
from flexcell.scenario import Document, load_scenario
from flexcell.serve import results
from flexcell.serve.folder import DATA, RUNS, SCENARIOS, Folder, kind_of
from flexcell.serve.job import ENDED, Job
from flexcell.serve.settings import MOST_WAITING, RefusedError
from flexcell.serve.tasks import (
    Inspect,
    Inspection,
    Members,
    OnGrid,
    Queued,
    Report,
    Size,
    Study,
    Sweep,
)
from flexcell.strategies import load_variants
from flexcell.sweep.variants import variants_of

_MOST_KEPT = 50
"""Of the jobs that have ended. Their folders stay."""
_INSPECTIONS = 2
_WIND_DOWN_S = 15


class Jobs:
    def __init__(self, folder: Folder, options: Mapping[str, Any]) -> None:
        """`options` are for `flexcell.run`."""
        self._folder, self._options = folder, options
        self._jobs: dict[str, Job] = {}
        self._inspections: set[Job] = set()
        self._runner = ThreadPoolExecutor(1)
        self._lock, self._places = threading.Lock(), threading.Semaphore(_INSPECTIONS)

    def __getitem__(self, name: str) -> Job:
        if job := self._jobs.get(name):
            return job
        raise RefusedError(404, "This server has no such job. Look among the results.")

    def states(self) -> list[dict[str, Any]]:
        """The newest first."""
        return [job.state for job in list(self._jobs.values())[::-1]]

    def add(self, task: Queued) -> Job:
        if isinstance(task, Report):
            out = results.find(self._folder, task.file)
            if kind_of(out) != "run":
                raise InputError(f'{task.file}: is no single run. Use "flexcell report".')
        else:
            stem = f"{task.kind}-" * (task.kind != "run") + Path(task.file).stem
            out = self._folder.path(f"{RUNS}/{new_run_id(stem)}")
            self._check(task)
        with self._lock:
            ended = [name for name, job in self._jobs.items() if job.state["status"] in ENDED]
            if len(self._jobs) - len(ended) > MOST_WAITING:
                raise RefusedError(429, f"{MOST_WAITING} jobs are waiting. Wait, or stop one.")
            for name in ended[:-_MOST_KEPT]:
                del self._jobs[name]
            job = Job(self._folder, task, out, self._options)
            self._jobs[job.id] = job
            self._runner.submit(job.run)
        return job

    def inspect(self, task: Inspection) -> dict[str, Any]:
        """It does not wait for the other jobs."""
        if isinstance(task, Members) or self._folder.path(task.file).is_dir():
            self._folder.subfolder(task.file)
        else:
            self._folder.file(task.file, DATA + SCENARIOS)
        if not isinstance(task, Members):
            _check_text(task)
        if not self._places.acquire(timeout=30):
            raise RefusedError(429, "Other files are being read. Try again in a moment.")
        self._inspections.add(job := Job(self._folder, task, None, {}))
        try:
            job.run()
        finally:
            self._inspections.discard(job)
            self._places.release()
        return dict(job.views.get("answer") or {"problems": job.state["errors"]})

    def close(self) -> None:
        """Stop them all, and wait until their folders say so."""
        jobs = [*self._jobs.values(), *self._inspections]
        for job in reversed(jobs):
            job.tell("close")
        for job in jobs:
            job.ended.wait(_WIND_DOWN_S)
        self._runner.shutdown()

    def _check(self, task: Study) -> None:
        """So that a fault is told at once. The job's own process keeps to the same rules."""
        path = self._folder.file(task.file, SCENARIOS + DATA * isinstance(task, Size))
        if isinstance(task, Size) and task.weather:
            self._folder.path(task.weather)
        if isinstance(task, Size) and isinstance(task.tariffs, str):
            self._folder.file(task.tariffs, SCENARIOS)
        _check_text(task)
        if path.suffix.lower() not in SCENARIOS:
            return
        if task.text is None:
            task.text, _ = self._folder.read_scenario(task.file)
        document = Document.read(path, task.text)
        # A sweep's values, grid files and prices may complete a scenario, so their jobs check it.
        if isinstance(task, Sweep):
            variants_of(task.vary)
        elif isinstance(task, OnGrid) and task.grids is not None:
            self._folder.subfolder(task.grids)
        elif isinstance(task, Size):
            return
        elif strategies := getattr(task, "strategies", None):
            load_variants(document, strategies, task.overrides, "inprocess")
        else:
            load_scenario(document, task.overrides)


def _check_text(task: Study | Inspect) -> None:
    if task.text is not None and Path(task.file).suffix.lower() not in SCENARIOS:
        raise InputError(f"text: is for a scenario, and {task.file} is none. Remove it.")

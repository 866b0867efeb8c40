"""The process of one job. It calls the functions that the command line calls."""

from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from pydantic import TypeAdapter

import flexcell
from flexcell.compare import compare
from flexcell.errors import OUT_OF_MEMORY, InputError, RunError
from flexcell.inputs import Inputs
from flexcell.report import write_report
from flexcell.result import open_runs
from flexcell.results.folder import REPORT
from flexcell.scenario import Document
from flexcell.serve import reading, results
from flexcell.serve.folder import SCENARIOS, kind_of
from flexcell.serve.live import LiveView, OnStep
from flexcell.serve.members import members_of
from flexcell.serve.pipe import ServerPipe
from flexcell.serve.tasks import Compare, Inspect, Members, Report, Run, Study, Sweep, Task
from flexcell.wiring import Blueprint

_SEND_EVERY_S = 0.4


class Reporter:
    """The callbacks of a run."""

    def __init__(self, pipe: ServerPipe, task: Task) -> None:
        self._pipe, self._is_one_run = pipe, isinstance(task, Run)
        self._pace_s = task.pace_s if isinstance(task, Run) else 0
        self._view: LiveView | None = None
        self._notes: list[str] = []
        self._frames = self._done = 0
        self._began_at = self._sent_at = 0.0

    def watch(self, inputs: Inputs, blueprint: Blueprint) -> OnStep:
        self._view, self._frames, self._done = LiveView(inputs, blueprint), self._frames + 1, 0
        self._pipe.send(frames=self._frames, views={"frame": self._view.frame(), "live": None})
        return self._view.add

    def progress(self, done: int, total: int) -> None:
        now, self._done = monotonic(), done
        if not done:
            self._began_at = now
        if now - self._sent_at > _SEND_EVERY_S or done in (0, total) or self._pipe.is_paused:
            self.send(doing="", total=total)
        due_at = self._began_at + self._pace_s * done / max(total, 1)
        paused_s = self._pipe.wait(due_at - now)
        self._began_at += paused_s
        if self._is_one_run and done == total:
            self._pipe.ignore_stops()  # A stopped run would get the same report, from its start.

    def send(self, **more: Any) -> None:
        views = {"live": self._view.snapshot()} if self._view and self._done else {}
        self._pipe.send(done=self._done, views=views, **more)
        self._sent_at = monotonic()

    def waiting(self, text: str) -> None:
        self._pipe.send(doing=text)

    def notify(self, text: str) -> None:
        self._notes.append(text)
        self._pipe.send(notes=self._notes[-10:])


def _work(task: Task, out: Path, pipe: ServerPipe, reporter: Reporter) -> None:
    if isinstance(task, Members):
        pipe.send(views={"answer": members_of(task)})
    elif isinstance(task, Inspect):
        pipe.send(views={"answer": _inspect(task)})
    elif isinstance(task, Report):
        reporter.waiting("Writing the report")
        write_report(out, open_runs(out), patient=False)
    else:
        _study(task, out, pipe, reporter)


def _source(task: Study | Inspect) -> Path | Document:
    return Path(task.file) if task.text is None else Document.read(Path(task.file), task.text)


def _inspect(task: Inspect) -> dict[str, Any]:
    if (path := Path(task.file)).is_dir():
        return reading.of_folder(path)
    if path.suffix.lower() in SCENARIOS:
        return reading.of_scenario(_source(task))
    return reading.of_file(path, task.reading)


def _study(task: Study, out: Path, pipe: ServerPipe, reporter: Reporter) -> None:
    keys = task.model_dump(exclude={"kind", "file", "text", "pace_s"}, exclude_none=True)
    keys |= {"out": out, "progress": reporter.progress, "notify": reporter.notify}
    if not isinstance(task, Sweep):
        keys["waiting"] = reporter.waiting
    if isinstance(task, Run | Compare):
        keys |= pipe.request["options"]
    if "grids" in keys:
        keys["grids"] = f"./{keys['grids']}"  # Its name may start with ~.
    if isinstance(task, Run):
        flexcell.run(_source(task), watch=reporter.watch, **keys)
    elif not isinstance(task, Compare):
        getattr(flexcell, task.kind)(_source(task), **keys)
    elif (task.seeds or 1) > 1:  # On all cores, where no run can be watched.
        compare(_source(task), starting=lambda label: None, in_turn=False, **keys)
    else:
        keys["watch"] = reporter.watch
        compare(_source(task), starting=lambda label: pipe.send(part=label), **keys)


def _close(out: Path, pipe: ServerPipe, reporter: Reporter) -> Path | None:
    """Each run that has steps gets its report, unless the server is gone."""
    runs = results.close_runs(out)
    for run in runs:
        if not pipe.is_closed and not (run / REPORT).exists():
            reporter.waiting("Writing the report")
            with suppress(InputError, RunError):  # The page offers to try again, and tells why.
                write_report(run, open_runs(run), patient=False)
    return out if kind_of(out) else next(reversed(runs), None)


def main() -> None:
    pipe = ServerPipe()
    task: Task = TypeAdapter(Task).validate_python(pipe.request["task"])
    writes_runs = isinstance(task, Study)
    out = Path(pipe.request["out"] or "")
    reporter = Reporter(pipe, task)
    status, errors = "finished", []
    try:
        try:
            pipe.listen(lambda: writes_runs and results.close_runs(out))
            _work(task, out, pipe, reporter)
        finally:
            pipe.ignore_stops()
    except KeyboardInterrupt:
        status = "stopped"
    except (InputError, RunError) as error:
        status, errors = "failed", str(error).splitlines()
    except MemoryError:
        status, errors = "failed", [OUT_OF_MEMORY]
    reporter.send()
    result = _close(out, pipe, reporter) if writes_runs else pipe.request["out"]
    pipe.send(end={"status": status, "errors": errors, "result": result and str(result)})


if __name__ == "__main__":
    main()

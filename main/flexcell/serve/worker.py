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
from flexcell.serve import past
from flexcell.serve.line import Line
from flexcell.serve.live import LiveView, OnStep
from flexcell.serve.reading import how_read
from flexcell.serve.tasks import Capacity, Compare, Inspect, Report, Run, Size, Task
from flexcell.wiring import Blueprint

_SEND_EVERY_S = 0.4


class Reporter:
    """The callbacks of a run."""

    def __init__(self, line: Line, task: Task) -> None:
        self._line, self._is_one_run = line, isinstance(task, Run)
        self._pace_s = task.pace_s if isinstance(task, Run) else 0
        self._view: LiveView | None = None
        self._notes: list[str] = []
        self._frames = self._done = 0
        self._began_at = self._sent_at = 0.0

    def watch(self, inputs: Inputs, blueprint: Blueprint) -> OnStep:
        self._view, self._frames, self._done = LiveView(inputs, blueprint), self._frames + 1, 0
        self._line.send(frames=self._frames, views={"frame": self._view.frame(), "live": None})
        return self._view.add

    def progress(self, done: int, total: int) -> None:
        now, self._done = monotonic(), done
        if not done:
            self._began_at = now
        if now - self._sent_at > _SEND_EVERY_S or done in (0, total) or self._line.is_paused:
            self.send(doing="", total=total)
        due_at = self._began_at + self._pace_s * done / max(total, 1)
        paused_s = self._line.hold(due_at - now)
        self._began_at += paused_s
        if self._is_one_run and done == total:
            self._line.wind_down()  # A stopped run would get the same report, from its start.

    def send(self, **more: Any) -> None:
        views = {"live": self._view.snapshot()} if self._view and self._done else {}
        self._line.send(done=self._done, views=views, **more)
        self._sent_at = monotonic()

    def waiting(self, text: str) -> None:
        self._line.send(doing=text)

    def notify(self, text: str) -> None:
        self._notes.append(text)
        self._line.send(notes=self._notes[-10:])


def _work(task: Task, out: Path, line: Line, reporter: Reporter) -> None:
    path = Path(task.file)
    if isinstance(task, Inspect):
        line.send(views={"answer": how_read(path, task.reading)})
        return
    if isinstance(task, Report):
        reporter.waiting("Writing the report")
        write_report(out, open_runs(out), patient=False)
        return
    source: Any = path if task.text is None else Document.read(path, task.text)
    told: dict[str, Any] = {"progress": reporter.progress, "waiting": reporter.waiting}
    of_runs = told | {"notify": reporter.notify, "watch": reporter.watch} | line.order["options"]
    if isinstance(task, Run):
        flexcell.run(source, out, overrides=task.overrides, **of_runs)
    elif isinstance(task, Compare):
        compare(
            source,
            task.strategies,
            out,
            task.overrides,
            overwrite=False,
            starting=lambda label: line.send(part=label),
            launch="inprocess",
            **of_runs,
        )
    else:
        keys = task.model_dump(exclude={"kind", "file", "text"}, exclude_none=True)
        study: Any = flexcell.capacity if isinstance(task, Capacity) else flexcell.size
        study(source, out=out, **keys, **told)


def _what_is_left(out: Path, line: Line, reporter: Reporter) -> Path | None:
    """Each run that has steps gets its report, unless the server is gone."""
    runs = past.close_runs(out)
    for run in runs:
        if not line.is_cut and not (run / REPORT).exists():
            reporter.waiting("Writing the report")
            with suppress(InputError, RunError):  # The page offers to try again, and tells why.
                write_report(run, open_runs(run), patient=False)
    return out if past.kind_of(out) else next(reversed(runs), None)


def main() -> None:
    line = Line()
    task: Task = TypeAdapter(Task).validate_python(line.order["task"])
    writes_runs = isinstance(task, Run | Compare | Capacity | Size)
    out = Path(line.order["out"] or "")
    reporter = Reporter(line, task)
    status, errors = "finished", []
    try:
        try:
            line.listen(lambda: writes_runs and past.close_runs(out))
            _work(task, out, line, reporter)
        finally:
            line.wind_down()
    except KeyboardInterrupt:
        status = "stopped"
    except (InputError, RunError) as error:
        status, errors = "failed", str(error).splitlines()
    except MemoryError:
        status, errors = "failed", [OUT_OF_MEMORY]
    reporter.send()
    result = _what_is_left(out, line, reporter) if writes_runs else line.order["out"]
    line.send(end={"status": status, "errors": errors, "result": result and str(result)})


if __name__ == "__main__":
    main()

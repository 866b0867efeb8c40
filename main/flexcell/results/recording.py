"""Write a run's steps to its folder as they come, and say there how the run ended."""

import math
import os
import platform
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from hashlib import sha256
from importlib.metadata import version
from time import perf_counter, thread_time
from typing import Any, Self

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.books import Books, Steps
from flexcell.results.checkpoint import Schedule, write_checkpoint
from flexcell.results.days import Days
from flexcell.results.folder import CHECKPOINT, ERROR_LOG, SCENARIO, RunFolder, cannot_write, delete
from flexcell.results.ledgers import all_kpis
from flexcell.results.live import Live
from flexcell.results.stopped import StoppedRun
from flexcell.scenario import Scenario, to_yaml
from flexcell.wiring import Blueprint
from flexcell_sims.state import saved, to_bytes

Progress = Callable[[int, int], None]
"""Is told the steps done and the steps in all."""

FLUSH_AFTER_S = 5.0
SUM_UP_AFTER_S = 1.0
"""A large network's table takes longer to write than a block's steps take."""
FIRST_BLOCK_STEPS = 200
"""Blocks double from here, so that one which no longer fits the disk loses half at most."""

_LIBRARIES = (
    "flexcell", "mosaik", "mosaik-api-v3", "numpy", "numba", "pandas",
    "demandlib", "pyomo", "highspy", "pandapower", "scipy",
)  # fmt: skip


class Recording(Books):
    """Blocks are written by a second thread. No signal reaches it, so none tears a block."""

    def __init__(
        self,
        folder: RunFolder,
        run_id: str,
        scenario: Scenario,
        inputs: Inputs,
        blueprint: Blueprint,
        live: Live | None,
        started_at: float,
        progress: Progress | None,
    ) -> None:
        super().__init__(scenario, inputs, blueprint)
        self.warnings = list(inputs.warnings)
        self.watcher: Callable[[dict[str, Any]], None] | None = None
        """Gets each step's values, and must leave them as they are."""
        self.about: dict[str, Any] = {
            "name": scenario.name,
            "run_id": run_id,
            "versions": dict(_versions()),
            "input_hashes": inputs.hashes,
        }
        """The summary's keys that no step changes."""
        self.wants_checkpoint = False
        self._folder, self._scenario, self._live = folder, scenario, live
        self._progress = progress
        self._most_block_steps = self.block_steps
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._days = Days(inputs.clock.counted())
        self._written: tuple[int, dict[str, Any], list[str]] = 0, {}, []
        """The steps in the folder, with their KPIs and warnings. A block may have failed since."""
        self._stopped: StoppedRun | None = None
        """The run that this one goes on with, until the folder is rewound."""
        self._marked: dict[str, Any] = {}
        self._started_at = started_at
        self._began_at: float | None = None
        self._earlier_s, self._summed_up_at = 0.0, -math.inf
        self._stepped_at = self._flushed_at = started_at

    def go_on_with(self, stopped: StoppedRun) -> None:
        """The folder stays as it is until the simulators are set up."""
        self._stopped = stopped
        kept = ("input_hashes", "scenario_hash")
        self.about |= {key: stopped.summary[key] for key in kept if key in stopped.summary}
        if checkpoint := stopped.checkpoint:
            self.go_on_at(checkpoint.steps, checkpoint.ledgers)
            self._earlier_s = checkpoint.run_s
        self.about["resumed_at_step"] = self.seen

    def __enter__(self) -> Self:
        if not self._stopped:
            self._submit(self._write_head)
        return self

    def begin(self) -> None:
        if stopped := self._stopped:
            self._stopped = None
            self._submit(partial(self._write_head, stopped=stopped))
        self._wait()
        if stopped and self._live:
            self.warnings += self._live.refill(self._folder.path)
        if self._progress:
            self._progress(self.seen, len(self.ticks))
        self._schedule = Schedule()
        self._began_at = self._stepped_at = self._flushed_at = perf_counter()

    def add(self, values: dict[str, Any]) -> None:
        super().add(values)
        if not self.seen:
            if not self.warming_up:
                self._submit(self._write_fixed)
            return
        self._stepped_at = now = perf_counter()
        if now - self._flushed_at > FLUSH_AFTER_S:
            self.flush()
        self.wants_checkpoint = now >= self._schedule.due_at and self.seen < len(self.ticks)
        if self.watcher:
            self.watcher(values)
        if self._progress:
            self._progress(self.seen, len(self.ticks))

    def flush(self) -> None:
        self._submit(self._write_running)

    def mark(self) -> None:
        """The next checkpoint is that of the steps so far."""
        self._submit(partial(self._write_mark, run_s=self._run_s()))

    def keep(self, simulators: list[bytes] | None, took_s: float) -> None:
        """The simulators' states at the mark, unless one of them has none."""
        self.wants_checkpoint, self._schedule.due_at = False, math.inf
        given = self._writing, simulators, took_s
        self._writing = self._writer.submit(self._write_checkpoint, *given)

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self._stopped:
            return
        try:
            self._submit(self._write_last)
            self._wait()
        except (Exception, KeyboardInterrupt) as late_error:
            error = error or late_error
        self._writer.shutdown()
        self._last_curves = {}  # A town's whole plans are its largest arrays.
        self._folder.release()
        if error is None:
            try:
                self._write_summary("finished")
                delete(self._folder.path / CHECKPOINT)
                return
            except OSError as late_error:
                error = cannot_write(late_error)
        with suppress(OSError):  # A full disk must not hide the reason for the end.
            if isinstance(error, KeyboardInterrupt):
                self._write_summary("interrupted")
            else:
                self._write_summary("failed", error=str(error))
                self._folder.write_text(ERROR_LOG, "".join(traceback.format_exception(error)))
        error.add_note(f"{self._folder.path} holds the first {self._written[0]} steps.")
        raise error

    def _submit(self, write: Callable[[Steps], None]) -> None:
        self._wait()  # At most one block is on its way, which bounds the memory.
        steps, self._waiting = self._waiting, []
        self._writing = self._writer.submit(write, steps)
        self._flushed_at = perf_counter()
        self.block_steps = min(self._most_block_steps, max(self.seen, FIRST_BLOCK_STEPS))

    def _wait(self) -> None:
        try:
            if self._writing:
                self._writing.result()
        except OSError as error:
            raise cannot_write(error) from error

    def _keep(self, name: str, table: pa.Table) -> None:
        self._folder.append(name, table)

    def _write_head(self, steps: Steps, stopped: StoppedRun | None = None) -> None:
        folder, checkpoint = self._folder, stopped and stopped.checkpoint
        if not checkpoint:
            delete(folder.path / CHECKPOINT)
        if stopped:
            folder.rewind(checkpoint.parts if checkpoint else {})
        else:
            # A container's absolute paths mean nothing on the host.
            paths_from = folder.path.resolve() if os.getenv("FLEXCELL_RELATIVE_PATHS") else None
            folder.write_text(SCENARIO, to_yaml(self._scenario, paths_from))
            self.about["scenario_hash"] = sha256((folder.path / SCENARIO).read_bytes()).hexdigest()
        folder.reserve()
        if not checkpoint:
            self._write_fixed(steps)
        self._write_block(steps)
        self._write_running([])

    def _write_fixed(self, steps: Steps) -> None:
        """At the start, and anew after a warm-up, as they hold the stores' first states."""
        for name, table in self._fixed_tables().items():
            self._folder.parts[name] = 0
            self._keep(name, table)

    def _write_running(self, steps: Steps) -> None:
        if steps:
            self._write_block(steps)
        self._write_summary("running")
        self._folder.reserve()

    def _write_mark(self, steps: Steps, run_s: float) -> None:
        self._write_running(steps)
        began_s = thread_time()
        ledgers = np.frombuffer(to_bytes(saved(self.ledgers)), np.uint8)
        self._marked = {"run_id": self.about["run_id"], "steps": self.booked, "run_s": run_s}
        self._marked |= {"parts": dict(self._folder.parts), "ledgers": ledgers}
        self._marking_s = thread_time() - began_s

    def _write_checkpoint(
        self, before: Future[None] | None, simulators: list[bytes] | None, took_s: float
    ) -> None:
        if before:
            before.result()  # Its failure is then this one's, which somebody waits for.
        began_s, marked, self._marked = thread_time(), self._marked, {}
        if simulators:
            marked["simulators"] = [np.frombuffer(state, np.uint8) for state in simulators]
            write_checkpoint(self._folder.path / CHECKPOINT, marked)
        self._schedule.note(took_s + self._marking_s + thread_time() - began_s)

    def _write_last(self, steps: Steps) -> None:
        if steps:
            self._write_block(steps)
        self._write_summed_up()
        for name, table in self._tables_ahead():
            self._keep(name, table)

    def _write_block(self, steps: Steps) -> None:
        first = self.booked
        with self._folder.together():
            self._book(steps)
            kpis = self._checked(all_kpis(self.ledgers), first)
            if perf_counter() - self._summed_up_at > SUM_UP_AFTER_S:
                self._write_summed_up()
        warnings = [text for ledger in self.ledgers for text in ledger.warnings()]
        self._written = self.booked, kpis, warnings

    def _write_summed_up(self) -> None:
        for name, table in self._summed_up().items():
            self._keep(name, table)
        self._summed_up_at = perf_counter()

    def _run_s(self) -> float:
        return self._earlier_s + max(self._stepped_at - (self._began_at or math.inf), 0.0)

    def _write_summary(self, status: str, **more: str) -> None:
        steps, kpis, warnings = self._written
        warnings = self.warnings + warnings
        if self._live:
            warnings = self._live.with_remedy(warnings, status, self._folder.path)
        setup_s = (self._began_at or perf_counter()) - self._started_at
        self._folder.write_summary(
            {
                "status": status,
                **more,
                "steps": steps,
                "steps_planned": len(self.ticks),
                "whole_days": len(self._days.whole(steps)),
                "kpis": kpis,
                "timing": {"setup_s": setup_s, "run_s": self._run_s()},
                "warnings": warnings,
                "tables": self._folder.tables,
                **self.about,
                **(self._live.summary() if self._live else {}),
            }
        )


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}

"""Write a run's steps to its folder as they come, and say there how the run ended."""

import math
import os
import platform
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from time import perf_counter
from types import TracebackType
from typing import Any, Self

import numpy as np

from flexcell.errors import RunError
from flexcell.inputs import Inputs
from flexcell.results.days import Days
from flexcell.results.folder import ERROR_LOG, SCENARIO, RunFolder, cannot_write
from flexcell.results.ledger import Block, Ledger
from flexcell.results.ledgers import all_kpis, open_ledgers
from flexcell.results.live import Live
from flexcell.scenario import Scenario, to_yaml
from flexcell.wiring import Blueprint

Progress = Callable[[int, int], None]
"""Is told the steps done and the steps in all."""

FLUSH_AFTER_S = 5.0
FLUSH_AFTER_ROWS = 250_000
FLUSH_AFTER_STEPS = 5_000
"""A step that waits to be written takes a few kB, however few rows it has."""
FIRST_BLOCK_STEPS = 200
"""Blocks double from here, so that one which no longer fits the disk loses half at most."""

_LIBRARIES = (
    "flexcell", "mosaik", "mosaik-api-v3", "numpy", "numba", "pandas",
    "demandlib", "pyomo", "highspy", "pandapower", "scipy",
)  # fmt: skip


class Recording:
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
        self.warnings = list(inputs.warnings)
        self.watcher: Callable[[dict[str, Any]], None] | None = None
        """Gets each step's values, and must leave them as they are."""
        self._folder = folder
        self._scenario = scenario
        self._inputs = inputs
        self._progress = progress
        self._run_id = run_id
        self._live = live
        self._ledgers = open_ledgers(scenario, inputs, blueprint)
        widths = {name: len(signal.entities) for name, signal in blueprint.signals.items()}
        self._curves = {name: widths.get(name, 1) for own in self._ledgers for name in own.curves}
        """With the number of members that have one."""
        self._last_curves: dict[str, Any] = {}
        rows_per_step = sum(ledger.rows_per_step for ledger in self._ledgers)
        self._block_steps = min(
            max(FLUSH_AFTER_ROWS // max(rows_per_step, 1), 1), FLUSH_AFTER_STEPS
        )
        self._versions = {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._waiting: list[dict[str, Any]] = []
        self._steps_seen = self._steps_written = 0
        self._days = Days(inputs.clock)
        self._kpis: dict[str, Any] = {}
        self._ledgers_warnings: list[str] = []
        """These two are those of the steps written, and not of a block that could not be."""
        self._started_at = started_at
        self._began_at: float | None = None
        self._stepped_at = self._flushed_at = started_at

    def __enter__(self) -> Self:
        self._flush(self._write_head)
        return self

    def begin(self) -> None:
        self._wait()
        if self._progress:
            self._progress(0, self._inputs.clock.steps)
        self._began_at = self._stepped_at = self._flushed_at = perf_counter()

    def add(self, values: dict[str, Any]) -> None:
        values |= values.pop("outlook", {})
        curves = {}
        for name, width in self._curves.items():
            curves[name] = curve = values[name]
            if type(curve) is not np.ndarray:
                curve = np.reshape(curve, (width, -1))
            values[name] = curve[0] if curve.ndim == 1 else curve[:, 0].copy()
        self._waiting.append(values)
        self._last_curves = curves
        self._steps_seen += 1
        self._stepped_at = perf_counter()
        overdue = self._stepped_at - self._flushed_at > FLUSH_AFTER_S
        if overdue or len(self._waiting) >= self._next_block_steps:
            self._flush(self._write_running)
        if self.watcher:
            self.watcher(values)
        if self._progress:
            self._progress(self._steps_seen, self._inputs.clock.steps)

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            self._flush(self._write_last)
            self._wait()
        except (Exception, KeyboardInterrupt) as late_error:
            error = error or late_error
        self._writer.shutdown()
        self._last_curves = {}  # A town's whole plans are its largest arrays.
        self._folder.release()
        if error is None:
            try:
                self._write_summary("finished")
                return
            except OSError as late_error:
                error = cannot_write(late_error)
        with suppress(OSError):  # A full disk must not hide the reason for the end.
            if isinstance(error, KeyboardInterrupt):
                self._write_summary("interrupted")
            else:
                self._write_summary("failed", error=str(error))
                self._folder.write_text(ERROR_LOG, "".join(traceback.format_exception(error)))
        error.add_note(f"{self._folder.path} holds the first {self._steps_written} steps.")
        raise error

    def _flush(self, write: Callable[[list[dict[str, Any]]], None]) -> None:
        self._wait()  # At most one block is on its way, which bounds the memory.
        steps, self._waiting = self._waiting, []
        self._writing = self._writer.submit(write, steps)
        self._flushed_at = perf_counter()
        self._next_block_steps = min(self._block_steps, max(self._steps_seen, FIRST_BLOCK_STEPS))

    def _wait(self) -> None:
        try:
            if self._writing:
                self._writing.result()
        except OSError as error:
            raise cannot_write(error) from error

    def _write_head(self, steps: list[dict[str, Any]]) -> None:
        # A container's absolute paths mean nothing on the host.
        paths_from = self._folder.path.resolve() if os.getenv("FLEXCELL_RELATIVE_PATHS") else None
        self._folder.reserve()
        self._folder.write_text(SCENARIO, to_yaml(self._scenario, paths_from))
        for ledger in self._ledgers:
            for name, table in ledger.fixed_tables().items():
                self._folder.append(name, table)
        self._write_running(steps)

    def _write_running(self, steps: list[dict[str, Any]]) -> None:
        self._write_block(steps)
        self._write_summary("running")
        self._folder.reserve()

    def _write_last(self, steps: list[dict[str, Any]]) -> None:
        self._write_block(steps)
        for ledger in self._ledgers if self._last_curves else ():
            columns = (
                np.reshape(self._last_curves[name], (self._curves[name], -1)).T[1:]
                for name in ledger.curves
            )
            rows = zip(*columns, strict=True)
            ahead = [dict(zip(ledger.curves, row, strict=True)) for row in rows]
            for first in range(0, len(ahead), self._block_steps):
                self._append(ledger, first, ahead[first : first + self._block_steps])

    def _write_block(self, steps: list[dict[str, Any]]) -> None:
        if steps or not self._steps_written:
            with self._folder.together():
                for ledger in self._ledgers:
                    self._append(ledger, 0, steps)
                kpis = all_kpis(self._ledgers)
                self._check_finite(kpis)
            self._steps_written, self._kpis = self._steps_written + len(steps), kpis
            self._ledgers_warnings = [text for own in self._ledgers for text in own.warnings()]

    def _check_finite(self, kpis: dict[str, Any]) -> None:
        for name, value in kpis.items():
            if isinstance(value, dict):
                self._check_finite(value)
            elif isinstance(value, float) and not math.isfinite(value):
                clock = self._inputs.clock
                time = clock.text(clock.start_s + self._steps_written * clock.step_s)
                raise RunError(
                    f"The steps from {time} on make {name} {value}. Check the scenario's sizes, "
                    "and what your own code gives."
                )

    def _append(self, ledger: Ledger, skipped: int, steps: list[dict[str, Any]]) -> None:
        clock = self._inputs.clock
        ticks = self._steps_written + skipped + np.arange(len(steps))
        for name, table in ledger.tables(
            clock.start_s + clock.step_s * ticks, Block(steps)
        ).items():
            self._folder.append(name, table)

    def _write_summary(self, status: str, **more: str) -> None:
        began_at = self._began_at or perf_counter()
        warnings = self.warnings + self._ledgers_warnings
        if self._live:
            warnings = self._live.with_remedy(warnings, status, self._folder.path)
        self._folder.write_summary(
            {
                "status": status,
                **more,
                "name": self._scenario.name,
                "run_id": self._run_id,
                "steps": self._steps_written,
                "steps_planned": self._inputs.clock.steps,
                "whole_days": len(self._days.whole(self._steps_written)),
                "kpis": self._kpis,
                "timing": {
                    "setup_s": began_at - self._started_at,
                    "run_s": max(self._stepped_at - began_at, 0.0),
                },
                "warnings": warnings,
                "tables": self._folder.tables,
                **(self._live.summary() if self._live else {}),
                "versions": self._versions,
                "input_hashes": self._inputs.hashes,
            }
        )

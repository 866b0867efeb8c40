"""What the user is told about a run's live copy."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode

from flexcell.errors import InputError, RunError, shell_text
from flexcell.inputs import Clock, Inputs
from flexcell.results.readiness import when_ready
from flexcell.results.stopped import StoppedRun
from flexcell.results.stored import StoredRun
from flexcell.scenario import Scenario
from flexcell.wiring import Blueprint
from flexcell.wiring.collector import Influx, server_url
from flexcell.wiring.grid import bus_entities
from flexcell_sims.collector import MISSING
from flexcell_sims.collector.model import slug

DASHBOARD = "flexcell"
"""A run's link opens this one, unless the run has a system with its own."""

PAGE_PORT = 8766
"""Where a dashboard looks for its run's page, unless the link names another."""

_REFRESH = ((1_000, "1s"), (10_000, "5s"), (math.inf, "30s"))
"""By the most steps. A refresh cancels unfinished queries, and a long run's are slow."""


class Live:
    def __init__(
        self, influx: Influx, grafana: str | None, scenario: Scenario, inputs: Inputs
    ) -> None:
        self.influx = influx
        self._page = ""
        if grafana:
            clock, homes = inputs.clock.counted(), inputs.homes
            self._query: dict[str, Any] = {
                "var-run": influx.run,
                "from": 1000 * clock.start_s,
                "to": 1000 * (clock.start_s + clock.steps * clock.step_s),
                "timezone": clock.timezone,
                "refresh": next(text for most, text in _REFRESH if clock.steps <= most),
            }
            if names := inputs.recorded.names:
                has_battery = homes.battery["capacity_kwh"][inputs.recorded.homes] > 0
                self._query["var-home"] = slug(names[has_battery.argmax()])
            if inputs.network and len(buses := inputs.network.home_buses):
                self._query["var-bus"] = bus_entities(buses[-1:])[0]  # Not the supply's.
            self._systems = [system for system, _ in inputs.systems(scenario, "flexcell.results")]
            dashboard = next((s.dashboard for s in self._systems if s.dashboard), DASHBOARD)
            self._page = f"{server_url('--grafana', grafana, 3000)}/d/{dashboard}"

    @property
    def link(self) -> str | None:
        return f"{self._page}?{urlencode(self._query)}" if self._page else None

    def select_from(self, blueprint: Blueprint, page_port: int | None = None) -> None:
        """Let the link set every dashboard's selector, since an unset one may stay empty."""
        if self._page:
            if page_port not in (None, PAGE_PORT):
                self._query["var-page_port"] = page_port
            selectors = {"bus": "bus_vm_pu", "branch": "branch_loading_pct"}
            selectors |= dict(system.selector for system in self._systems if system.selector)
            for name, signal in selectors.items():
                if signal in blueprint.signals and blueprint.signals[signal].entities:
                    first = slug(blueprint.signals[signal].entities[0])
                    self._query.setdefault(f"var-{name}", first)

    @classmethod
    def of(
        cls, url: str | None, grafana: str | None, run_id: str, scenario: Scenario, inputs: Inputs
    ) -> Self | None:
        if url is None and grafana is not None:
            raise InputError("--grafana: has nothing to show without a database. Add --influx.")
        return None if url is None else cls(Influx.at(url, run_id), grafana, scenario, inputs)

    def announce(self, notify: Callable[[str], None]) -> None:
        from flexcell_sims.collector.database import Database, DatabaseError

        influx = self.influx
        notify(f"Run {influx.run} goes to InfluxDB at {influx.url}, bucket {influx.bucket}.")
        try:
            with Database(influx.url, influx.bucket) as database:
                database.probe()
        except DatabaseError as error:
            notify(f"Warning: InfluxDB at {influx.url} {error}. The run goes on, and keeps trying.")

    def go_on_with(self, stopped: StoppedRun, clock: Clock) -> None:
        """After a checkpoint, the steps that the database has whole are not sent again.

        A replay may give other values, and so writes over all points.
        """
        from flexcell_sims.collector.database import Database, DatabaseError

        if (earlier := stopped.summary.get("influx", {})).get("url") == self.influx.url:
            self.influx = replace(self.influx, bucket=earlier["bucket"])
        if not stopped.checkpoint:
            return
        with suppress(DatabaseError), Database(self.influx.url, self.influx.bucket) as database:
            times_s = database.times_s("progress", self.influx.run, clock.steps)
            held = sum(t == clock.start_s + n * clock.step_s for n, t in enumerate(times_s))
            self.influx = replace(self.influx, first_step=held)

    def refill(self, folder: Path) -> list[str]:
        """Send the folder's steps that the database lacks, or else return a warning."""
        from flexcell.results.export import export

        run = StoredRun.open(folder)
        try:
            if self.influx.first_step < run.summary["steps"]:
                export(run, self.influx)
        except RunError:
            return [f"{MISSING} InfluxDB from before the checkpoint."]
        return []

    def showing_link(self, notify: Callable[[str], None]) -> AbstractContextManager[None]:
        """Around the run. It gives the link once that would show data."""
        if link := self.link:
            return when_ready(self.influx, lambda note: notify(f"{note}Watch it at {link}"))
        return nullcontext()

    def summary(self) -> dict[str, Any]:
        link = {"dashboard": self.link} if self.link else {}
        return {"influx": {"url": self.influx.url, "bucket": self.influx.bucket, **link}}

    def with_remedy(self, warnings: list[str], status: str, folder: Path) -> list[str]:
        """`warnings`, which say how to refill the database where it may lack points."""
        words = ["flexcell", "export", str(folder), "--influx", self.influx.url]
        remedy = f"To refill it, run: {shell_text(*words)}"
        if status in ("failed", "interrupted"):
            return [*warnings, f"InfluxDB may lack the last steps. {remedy}"]
        return [f"{text} {remedy}" if MISSING in text else text for text in warnings]

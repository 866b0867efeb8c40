"""What the user is told about a run's live copy."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode

from flexcell.errors import InputError
from flexcell.inputs import Inputs
from flexcell.scenario import Scenario
from flexcell.wiring.collector import Influx, server_url
from flexcell_sims.collector import MISSING
from flexcell_sims.collector.model import slug

DASHBOARD = "flexcell"
"""A run's link opens this one, unless the run has a system with its own."""


class Live:
    def __init__(
        self, influx: Influx, grafana: str | None, scenario: Scenario, inputs: Inputs
    ) -> None:
        self.influx = influx
        self._link = None
        if grafana:
            clock, homes = inputs.clock, inputs.homes
            query: dict[str, Any] = {"var-run": influx.run}
            if names := inputs.recorded.names:
                has_battery = homes.battery["capacity_kwh"][inputs.recorded.homes] > 0
                query["var-home"] = slug(names[has_battery.argmax()])
            query |= {
                "from": 1000 * clock.start_s,
                "to": 1000 * (clock.start_s + clock.steps * clock.step_s),
                "timezone": clock.timezone,
                "refresh": "1s",
            }
            base = server_url("--grafana", grafana, 3000)
            systems = (system for system, _ in inputs.systems(scenario, "flexcell.results"))
            dashboard = next((s.dashboard for s in systems if s.dashboard), DASHBOARD)
            self._link = f"{base}/d/{dashboard}?{urlencode(query)}"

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
        if self._link:
            notify(f"Watch it at {self._link}")
        try:
            with Database(influx.url, influx.bucket) as database:
                database.probe()
        except DatabaseError as error:
            notify(f"Warning: InfluxDB at {influx.url} {error}. The run goes on, and keeps trying.")

    def summary(self) -> dict[str, Any]:
        link = {"dashboard": self._link} if self._link else {}
        return {"influx": {"url": self.influx.url, "bucket": self.influx.bucket, **link}}

    def with_remedy(self, warnings: list[str], status: str, folder: Path) -> list[str]:
        """`warnings`, which say how to refill the database where it may lack points."""
        words = ["flexcell", "export", str(folder), "--influx", self.influx.url]
        remedy = f"To refill it, run: {shlex.join(words)}"
        if status in ("failed", "interrupted"):
            return [*warnings, f"InfluxDB may lack the last steps. {remedy}"]
        return [f"{text} {remedy}" if MISSING in text else text for text in warnings]

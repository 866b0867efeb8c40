"""A run as the page shows it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

from flexcell.inputs import Clock
from flexcell.report.charts import COLORS
from flexcell.report.local_time import Calendar
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell.scenario.own_code import short_name


@dataclass
class Shown:
    result: StoredRun
    color: str
    given_label: str = ""

    @property
    def label(self) -> str:
        if self.given_label or not self.has_homes:
            return self.given_label or "run"
        measures = self.settings.scenario.get("grid", {}).get("measures", {})
        return "+".join([short_name(self.settings.control["strategy"]), *measures])

    @property
    def has_homes(self) -> bool:
        """Or the leaves of cells."""
        return len(self.result.ratings) > 0

    @property
    def is_own(self) -> bool:
        """Whether its strategy is the user's code."""
        return ":" in self.settings.control["strategy"]

    @cached_property
    def settings(self) -> Settings:
        return Settings(self.result.path)

    @cached_property
    def clock(self) -> Clock:
        settings = self.settings
        return Clock(
            settings.start_s, settings.step_s, len(self.result.total), 0, settings.timezone
        )

    @cached_property
    def times(self) -> Any:
        """The steps' edges, on the local clock."""
        return self.clock.local_s(self.clock.edges_s()).astype("datetime64[s]")

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.clock)


def shown_runs(runs: Mapping[str, StoredRun]) -> list[Shown]:
    return [Shown(run, color, label) for (label, run), color in zip(runs.items(), cycle(COLORS))]

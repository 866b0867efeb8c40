"""What a study is made of: tasks, and the work that answers one."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flexcell.results import Progress
from flexcell.scenario import Document
from flexcell.simulation import Simulation

UNRECORDED: dict[str, Any] = {"record": {"homes": [], "quantities": []}}
NO_SERIES = "this study keeps no series"


@dataclass(frozen=True, eq=False)
class Task:
    document: Document
    arguments: Any = None
    """Plain data. With the scenario and its files, they decide the answer."""
    varied: Mapping[str, Any] = field(default_factory=dict)
    """Values for the document's dotted keys."""
    folder: Path | None = None
    """The run folder that it writes, if any."""
    checkpoint: Path | None = None
    """Where it may keep its state. The study sets this, and the next."""
    progress: Progress | None = None

    def varied_document(self) -> Document:
        document = deepcopy(self.document)
        for key, value in self.varied.items():
            document.override(key, value, "--vary")
        return document

    def finish(self, simulation: Simulation) -> Simulation:
        """Step it to its end, from the checkpoint if there is one."""
        if self.checkpoint:
            simulation.keep_in(self.checkpoint)
        if progress := self.progress:
            simulation.sinks.append(lambda _: progress(simulation.steps_done, simulation.steps))
        with simulation:
            return simulation.run()


def run_for_kpis(task: Task) -> dict[str, Any]:
    """The KPIs that are single figures, and the warnings."""
    document = task.document.fixed(UNRECORDED)
    document.warnings = []  # They are about one command's flags, and the answer may serve others.
    simulation = task.finish(Simulation(document, tables=False))
    return {"kpis": single(simulation.kpis), "warnings": simulation.warnings}


def single(kpis: Mapping[str, Any]) -> dict[str, Any]:
    return {name: kpi for name, kpi in kpis.items() if not isinstance(kpi, dict)}


Work = Callable[[Task], Any]
"""Gives a task's answer as plain data. Each worker keeps one copy of it for all its tasks."""

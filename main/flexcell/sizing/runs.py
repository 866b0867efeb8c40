"""The KPIs of a scenario at each battery size. These runs write nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flexcell.inputs import Inputs, Recorded
from flexcell.prepared import Prepared
from flexcell.results.bills import BillsLedger
from flexcell.results.books import Books
from flexcell.results.homes import HomesLedger
from flexcell.results.ledger import Block, Ledger
from flexcell.results.ledgers import all_kpis, without_grid
from flexcell.scenario import Document, Scenario, load_scenario
from flexcell.scenario.schema import SYSTEMS, Instances
from flexcell.simulation import Simulation
from flexcell.sizing.fleet import Size, resized, side_by_side
from flexcell.study.task import Task
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.devices import recorded_columns

_MOST_HOMES = 20_000
"""In one fleet of copies. A larger one takes more memory, and saves no time."""
_NOTHING = Recorded(np.s_[:0], [], ())


class SizeRuns:
    """A study's work. A task has as many sizes as can run side by side in one fleet."""

    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        has_measures = scenario.grid and any(measure for _, measure in scenario.grid.measures)
        needs_grid = bool(has_measures or scenario.simulators)
        is_joined = needs_grid or any(getattr(scenario, system.key) for system in SYSTEMS)
        self._is_joined = is_joined or not scenario.control.declared.is_per_home
        network = inputs.network if needs_grid else None
        self._inputs = replace(inputs, recorded=_NOTHING, network=network)

    def tasks(self, document: Document, sizes: Sequence[Size], power: float | None) -> list[Task]:
        """`power` is the batteries' kW per kWh, if the inputs do not have the document's."""
        at_once = 1 if self._is_joined else max(_MOST_HOMES // len(self._inputs.homes.names), 1)
        firsts = range(0, len(sizes), at_once)
        return [Task(document, (sizes[first : first + at_once], power)) for first in firsts]

    def __call__(self, task: Task) -> dict[str, Any]:
        """The KPIs of each size, and the simulators' warnings."""
        scenario, document = load_scenario(task.document)
        scenario = scenario.model_copy(update={"instances": Instances()})
        variants = [resized(self._inputs, size) for size in task.arguments[0]]
        fleet = variants[0] if self._is_joined else side_by_side(variants)
        prepared = Prepared.of(scenario, document, fleet)
        copies = _Copies([_ledgers(prepared, inputs, self._is_joined) for inputs in variants])
        books = Books(scenario, fleet, prepared.blueprint, opener=lambda *run: [copies])
        warnings = task.finish(Simulation(prepared, books=books)).simulator_warnings
        books.flush()
        return {"kpis": list(map(all_kpis, copies.ledgers)), "warnings": warnings}


def _ledgers(fleet: Prepared, inputs: Inputs, is_joined: bool) -> list[Ledger]:
    if is_joined:
        return without_grid(fleet.scenario, inputs, fleet.blueprint)
    assert inputs.rates
    columns = recorded_columns(fleet.blueprint.signals)
    return [HomesLedger(inputs, columns, []), BillsLedger(inputs.rates, inputs, columns)]


@dataclass(frozen=True)
class _BlockOfCopy(Block):
    """One copy's part of the steps of a fleet of copies."""

    number: int
    copies: int
    whole: dict[str, Floats] = field(default_factory=dict)
    """The quantities of all copies, as far as one of them has asked."""

    def __call__(self, name: str, width: int) -> Floats:
        if name not in self.whole:
            self.whole[name] = super().__call__(name, width * self.copies)
        return self.whole[name][:, self.number * width : (self.number + 1) * width].copy()


@dataclass
class _Copies(Ledger):
    """Hands the steps to the ledgers of each copy of the homes."""

    ledgers: list[list[Ledger]]
    changing = ("ledgers",)

    def tables(self, times_s: Ints, block: Block) -> dict[str, Any]:
        for ledger, part in self._parts(block):
            ledger.tables(times_s, part)
        return {}

    def start_after(self, block: Block) -> None:
        for ledger, part in self._parts(block):
            ledger.start_after(part)

    def _parts(self, block: Block) -> Iterator[tuple[Ledger, Block]]:
        whole: dict[str, Floats] = {}
        for number, ledgers in enumerate(self.ledgers):
            for ledger in ledgers:
                yield ledger, _BlockOfCopy(block.steps, number, len(self.ledgers), whole)

"""The KPIs of a scenario at each battery size. These runs write nothing."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flexcell.inputs import Clock, Inputs, Recorded
from flexcell.launch import Stepper, place, simulate
from flexcell.results import Progress, new_run_id
from flexcell.results.bills import BillsLedger
from flexcell.results.grid import GridLedger
from flexcell.results.homes import HomesLedger
from flexcell.results.ledger import Block, Ledger
from flexcell.results.ledgers import all_kpis, open_ledgers
from flexcell.scenario import Document, Scenario
from flexcell.scenario.schema import SYSTEMS, Instances
from flexcell.sizing.fleet import Size, resized, side_by_side
from flexcell.wiring import Blueprint, wire
from flexcell_sims.arrays import Floats
from flexcell_sims.devices import recorded_columns

_FOR_EACH_HOME = ("self_consumption", "min_max", "local", "price")
"""The strategies under which no home affects another."""
_MOST_HOMES = 20_000
"""In one fleet of copies. A larger one takes more memory, and saves no time."""
_MOST_WAITING_STEPS, _MOST_WAITING_VALUES = 5_000, 250_000
_NOTHING = Recorded(np.s_[:0], [], ())


def run_sizes(
    scenario: Scenario,
    document: Document,
    inputs: Inputs,
    sizes: Sequence[Size],
    progress: Progress | None,
) -> tuple[dict[Size, dict[str, Any]], list[str]]:
    """The KPIs of each size, and the simulators' warnings."""
    has_measures = scenario.grid and any(measure for _, measure in scenario.grid.measures)
    needs_grid = bool(has_measures or scenario.simulators)
    is_joined = needs_grid or any(getattr(scenario, system.key) for system in SYSTEMS)
    is_joined |= scenario.control.strategy not in _FOR_EACH_HOME
    inputs = replace(inputs, recorded=_NOTHING, network=inputs.network if needs_grid else None)
    scenario = scenario.model_copy(update={"instances": Instances()})
    at_once = 1 if is_joined else max(_MOST_HOMES // len(inputs.homes.names), 1)
    batches = [sizes[first : first + at_once] for first in range(0, len(sizes), at_once)]
    kpis: dict[Size, dict[str, Any]] = {}
    warnings, done = [], 0

    def count_step() -> None:
        nonlocal done
        done += 1
        if progress:
            progress(done, len(batches) * inputs.clock.steps)

    for batch in batches:
        variants = [resized(inputs, size) for size in batch]
        blueprint = wire(scenario, document, variants[0] if is_joined else side_by_side(variants))
        ledgers = [_ledgers(scenario, own, blueprint, is_joined) for own in variants]
        books = _Books(ledgers, inputs.clock, blueprint.homes, count_step)
        warnings += _simulate(scenario, document, blueprint, books)
        kpis |= zip(batch, books.kpis(), strict=True)
    # Of those that differ only in their figures, one is enough.
    return kpis, list({re.sub(r"[\d.,]+", "", text): text for text in warnings}.values())


def _ledgers(
    scenario: Scenario, inputs: Inputs, blueprint: Blueprint, is_joined: bool
) -> list[Ledger]:
    if is_joined:
        ledgers = open_ledgers(scenario, inputs, blueprint)
        return [own for own in ledgers if not own.curves and not isinstance(own, GridLedger)]
    assert inputs.rates
    columns = recorded_columns(blueprint.signals)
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


class _Books:
    """Takes a run's steps, and hands them to the ledgers of each copy of the homes."""

    def __init__(
        self, ledgers: list[list[Ledger]], clock: Clock, homes: int, count_step: Callable[[], None]
    ) -> None:
        self._ledgers, self._clock, self._count_step = ledgers, clock, count_step
        self._most_waiting = min(_MOST_WAITING_VALUES // homes, _MOST_WAITING_STEPS)
        self._waiting: list[dict[str, Any]] = []
        self._booked = 0

    def begin(self) -> None:
        """This and `add` are what mosaik's recorder calls."""

    def add(self, values: dict[str, Any]) -> None:
        if len(self._waiting) > self._most_waiting:
            self._book()
        self._waiting.append(values)
        self._count_step()

    def kpis(self) -> list[dict[str, Any]]:
        self._book()
        return list(map(all_kpis, self._ledgers))

    def _book(self) -> None:
        steps, self._waiting = self._waiting, []
        times_s = self._clock.start_s + self._clock.step_s * (self._booked + np.arange(len(steps)))
        self._booked += len(steps)
        whole: dict[str, Floats] = {}
        for number, ledgers in enumerate(self._ledgers):
            for ledger in ledgers:
                ledger.tables(times_s, _BlockOfCopy(steps, number, len(self._ledgers), whole))


def _simulate(
    scenario: Scenario, document: Document, blueprint: Blueprint, books: _Books
) -> list[str]:
    if blueprint.has_guests:
        limit_s = scenario.step_timeout.total_seconds() if scenario.step_timeout else None
        with document.locating():
            hosts = place(blueprint, "inprocess", new_run_id(scenario.name))
            return simulate(
                blueprint,
                hosts,
                books,
                step_wall_s=0,
                step_timeout_s=limit_s,
                notify=lambda _: None,
            )
    stepper = Stepper(blueprint)
    try:
        while not stepper.is_done:
            books.add(stepper.step())
        return stepper.warnings()
    finally:
        stepper.close()

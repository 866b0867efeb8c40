"""The KPIs of each variant of a scenario. These runs write nothing."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from flexcell.inputs import Inputs, Rates, Recorded
from flexcell.prepared import Prepared
from flexcell.results.books import Books
from flexcell.results.ledger import Ledger
from flexcell.results.ledgers import all_kpis, without_grid
from flexcell.scenario import Scenario, load_scenario
from flexcell.scenario.schema import Instances
from flexcell.simulation import Simulation
from flexcell.sizing.fleet import Variant, joined_rates, resized, side_by_side
from flexcell.sizing.subject import Subject
from flexcell.sizing.tariffs import data_of
from flexcell.sizing.totals import Totals
from flexcell.study.task import Task, single
from flexcell_sims.devices import recorded_columns

_MOST_HOMES = 20_000
"""In one fleet of copies. A larger one takes more memory, and saves no time."""
_NOTHING = Recorded(np.s_[:0], [], ())
_STAND_IN = {"control": {"strategy": "self_consumption"}}


class SizeRuns:
    """A study's work. A task has as many variants as can run side by side in one fleet.

    Variants that differ only in a tariff which their strategy does not mind are run once, and
    billed under each tariff.
    """

    def __init__(
        self, subject: Subject, variants: Iterable[Variant], watched: Collection[Variant]
    ) -> None:
        """The variants that are `watched` get their backup time. Raises `InputError`."""
        self._is_joined, self._minds_prices = subject.is_joined, subject.minds_prices
        self._today, self._has_only_homes = subject.today, subject.has_only_homes
        self._is_sized = subject.is_sized if subject.sized else None
        self._is_shared = subject.is_shared
        self._watched = set(map(self._run_of, watched))
        self._runs = sorted(
            set(map(self._run_of, variants)), key=lambda v: (v.is_stand_in, v.tariff, v)
        )
        """Neighbours with one tariff share a planner."""
        self._rates: dict[str, Rates] = {name: subject.rates(name) for name in subject.tariffs}
        self._inputs: dict[tuple[float, str], Inputs] = {}
        for key in dict.fromkeys(map(self._key_of, self._runs)):
            inputs = subject.read(*key)
            network = inputs.network if subject.needs_grid else None
            self._inputs[key] = replace(inputs, recorded=_NOTHING, network=network)

    def _is_rebilled(self, variant: Variant) -> bool:
        return variant.is_stand_in or not self._minds_prices

    def _run_of(self, variant: Variant) -> Variant:
        return variant._replace(tariff=self._today) if self._is_rebilled(variant) else variant

    def _key_of(self, run: Variant) -> tuple[float, str]:
        return run.pv_kwp, run.tariff if self._is_joined else self._today

    def tasks(self, subject: Subject) -> Iterator[Task]:
        """A task's arguments name all that its document lacks, so that a study resumes safely."""
        at_once = 1 if self._is_joined else max(_MOST_HOMES // len(subject.inputs.homes.names), 1)
        tariffs = {name: data_of(tariff) for name, tariff in subject.tariffs.items()}
        terms = (
            subject.given.kw_per_kwh,
            subject.given.reserve_kwh,
            tariffs,
            *[subject.sized] * bool(subject.sized),
        )
        for is_stand_in, group in groupby(self._runs, lambda run: run.is_stand_in):
            runs = list(group)
            for first in range(0, len(runs), at_once):
                own = runs[first : first + at_once]
                document = subject.document_of(*self._key_of(own[0]))
                watched = [run in self._watched for run in own]
                yield Task(document.fixed(_STAND_IN if is_stand_in else {}), (own, watched, terms))

    def __call__(self, task: Task) -> dict[str, Any]:
        """Each variant with its KPIs, and the simulators' warnings."""
        scenario, document = load_scenario(task.document)
        scenario = scenario.model_copy(update={"instances": Instances()})
        runs, watched = [Variant(*run) for run in task.arguments[0]], task.arguments[1]
        copies = [resized(self._inputs[self._key_of(run)], run, self._is_sized) for run in runs]
        fleet, rates = copies[0], []
        if not self._is_joined:
            fleet = side_by_side(copies, [self._rates[run.tariff] for run in runs])
        if self._has_only_homes:
            each = [joined_rates([own] * len(runs)) for own in self._rates.values()]
            rates = each if self._is_rebilled(runs[0]) else [fleet.rates or each[0]]
        if _has_idle_market(scenario, fleet):
            control = scenario.control.model_copy(update=_STAND_IN["control"])
            scenario = scenario.model_copy(update={"control": control})
        prepared = Prepared.of(scenario, document, fleet)
        fleet = prepared.inputs  # They have the best shares, if those are asked for.
        columns = recorded_columns(prepared.blueprint.signals)
        totals = Totals(fleet, columns, watched, rates, self._is_sized, self._is_shared)
        ledgers: list[Ledger] = []
        if not self._has_only_homes:
            ledgers = without_grid(scenario, fleet, prepared.blueprint)
        books = Books(scenario, fleet, prepared.blueprint, opener=lambda *run: [totals, *ledgers])
        warnings = task.finish(Simulation(prepared, books=books)).simulator_warnings
        books.flush()
        found, of_run = [], all_kpis(ledgers)
        kept = single(of_run)
        if self._is_sized is not None:
            kept.pop("battery_cycles", None)  # They are those of all batteries.
        kept |= {
            key: of_run[key] for key in ("shares", *["bills"] * self._is_shared) if key in of_run
        }
        for copy, run in enumerate(runs):
            names = self._rates if self._is_rebilled(run) else [run.tariff]
            for name, kpis in zip(names, totals.of_copy(copy), strict=True):
                found.append([run._replace(tariff=name), kpis | kept])
        return {"kpis": found, "warnings": warnings}


def _has_idle_market(scenario: Scenario, inputs: Inputs) -> bool:
    """Without a store it changes no power, and only the rule `clearing_price` needs its price."""
    if not (scenario.control.declared.trades and scenario.community) or scenario.simulators:
        return False
    has_stores = inputs.flexible or inputs.homes.battery["capacity_kwh"].any()
    return not has_stores and scenario.community.sharing != "clearing_price"


def kpis_in(answers: Sequence[Mapping[str, Any]]) -> dict[Variant, dict[str, Any]]:
    return {Variant(*variant): kpis for answer in answers for variant, kpis in answer["kpis"]}

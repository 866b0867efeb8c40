"""Size the hubs: choose what is marked `up_to`, and confirm it by a run of the whole period."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.errors import KeyProblemError, RunError, dotted
from flexcell.inputs import Clock, read_inputs
from flexcell.report import write_study_report
from flexcell.results.folder import REPORT, SCENARIO
from flexcell.scenario import Document, Scenario, load_scenario, to_yaml
from flexcell.scenario.hub_sizes import OpenSize, open_sizes, with_values
from flexcell.scenario.hubs import SYSTEM as KEYS
from flexcell.simulation import Simulation
from flexcell.sizing.finance import Finance
from flexcell.sizing.hub_design import Design, design, least_unmet_kw, reinforced
from flexcell.sizing.hub_problem import obstacles, problem_of, sized_keys
from flexcell.sizing.hub_program import Problem
from flexcell.study import StudyOptions
from flexcell.study.folder import StudyFolder
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats
from flexcell_sims.solvers import SolverError

if TYPE_CHECKING:
    import pandas as pd

_MOST_RUNS = 4
_MOST_POINTS = 400


@dataclass
class _Sized:
    name: str
    marks: list[OpenSize]
    problem: Problem
    design: Design
    first_sizes: list[float]
    """Before a run fell short."""


def size_hubs(
    document: Document, terms: Finance, out: Path | None, options: StudyOptions
) -> pd.DataFrame | None:
    """None if no hub has a size that is marked `up_to`."""
    if not (marks := open_sizes(document)):
        return None
    scenario, largest = load_scenario(with_values(document, {m.path: m.up_to for m in marks}))
    if problems := list(obstacles(scenario, marks)):
        raise document.refusal(problems)
    inputs = read_inputs(scenario, largest)
    assert KEYS.sizes_table
    folder = out and StudyFolder(out / KEYS.sizes_table, [REPORT, SCENARIO])
    if folder:
        folder.check((), options.overwrite)
    hubs = []
    for position in dict.fromkeys(mark.hub for mark in marks):
        own, name = [m for m in marks if m.hub == position], scenario.hubs[position].name
        options.waiting(f"Sizing {name}")
        problem = problem_of(scenario, inputs, own, terms)
        with _solving(name):
            _check_reach(problem, own, inputs.clock, document)
            found = design(problem)
        hubs.append(_Sized(name, own, problem, found, found.sizes))
    run = _confirmed(hubs, document, inputs.clock, options)
    table = _table(hubs, run, terms)
    table.attrs["warnings"] += [
        f"{dotted(('hubs', position, 'storages', number, 'schedule_kwh'))} has no effect: "
        "sizing makes the schedules."
        for position in dict.fromkeys(mark.hub for mark in marks)
        for number, store in enumerate(scenario.hubs[position].storages)
        if store.schedule_kwh
    ]
    if folder:
        options.waiting("Writing the report")
        with folder.claimed(()):
            folder.write_table(table)
            folder.write_text(SCENARIO, to_yaml(run.prepared.scenario))
            write_study_report(folder.table)
    return table


@contextmanager
def _solving(name: str) -> Iterator[None]:
    try:
        yield
    except SolverError:
        remedy = "Check the units of the powers and prices, and lower any up_to that is huge."
        raise RunError(f'HiGHS found no sizes for the hub "{name}". {remedy}') from None


def _check_reach(problem: Problem, marks: list[OpenSize], clock: Clock, document: Document) -> None:
    problems = [
        KeyProblemError(
            ("hubs", marks[0].hub, "demand", carrier),
            "cannot be met, even with every size at its up_to: "
            f"{kw.sum() * clock.step_s / 3600:,.6g} kWh are short, the most at "
            f"{clock.text(clock.edges_s()[kw.argmax()])} with {kw.max():,.4g} kW. "
            "Raise an up_to or another limit, or add a device.",
        )
        for carrier, kw in zip(problem.plant.carriers, least_unmet_kw(problem), strict=True)
        if kw.any()
    ]
    if problems:
        raise document.refusal(problems)


def _confirmed(
    hubs: list[_Sized], document: Document, clock: Clock, options: StudyOptions
) -> Simulation:
    """A run under the scenario's own dispatch and forecast. While it falls short, sizes grow."""
    for runs_left in reversed(range(_MOST_RUNS)):
        keys = [sized_keys(hub.problem, hub.marks, hub.design, clock) for hub in hubs]
        sized = with_values(document, {path: x for own in keys for path, x in own.items()})
        with Simulation(sized) as run:
            if progress := options.progress:
                run.sinks.append(lambda _, tell=progress: tell(run.steps_done, run.steps))  # type: ignore[misc]
            run.run()
        has_grown, rows = False, run.tables()["hubs"]
        for hub in hubs if runs_left else ():
            own, shape = rows[rows.hub == hub.name], (clock.steps, -1)
            unmet_kw, storage_kw = (
                own[k].to_numpy().reshape(shape).T for k in ("unmet_kw", "storage_kw")
            )
            with _solving(hub.name):
                more = unmet_kw.any() and reinforced(hub.problem, hub.design, unmet_kw, storage_kw)
            if more:
                (hub.problem, hub.design), has_grown = more, True
        if not has_grown:
            break
        options.notify("The run leaves demand unmet. Running it again with larger sizes.")
    return run


def _table(hubs: list[_Sized], run: Simulation, terms: Finance) -> pd.DataFrame:
    import pandas as pd

    scenario, clock, kpis = run.prepared.scenario, run.prepared.inputs.clock, run.kpis
    table = pd.DataFrame(
        {
            "hub": hub.name,
            "device": mark.device,
            "size": chosen,
            "unit": mark.unit,
            "key": mark.key,
            "up_to": mark.up_to,
            "investment": chosen * mark.price,
            "life_years": mark.life_years or int(terms.life_years),
            "yearly_cost": chosen * size.yearly_price,
        }
        for hub in hubs
        for mark, size, chosen in zip(hub.marks, hub.problem.sizes, hub.design.sizes, strict=True)
    )
    per_year, dispatch = hubs[0].problem.per_year, run.tables()["dispatch"]
    carriers = {f"{h.name}, {c}": own for h in hubs for c, own in kpis["hubs"][h.name].items()}
    operation = per_year * sum(own["cost"] for own in carriers.values())
    stores = dispatch[dispatch.soc_kwh.notna() & dispatch.hub.isin([hub.name for hub in hubs])]
    starts = np.arange(0, clock.steps, -(-clock.steps // _MOST_POINTS))
    edges_s: Floats = clock.edges_s()[np.append(starts, clock.steps)]
    charges: dict[str, Any] = {
        ", ".join(map(str, names)): np.maximum.reduceat(own.to_numpy(), starts).round(3).tolist()
        for names, own in stores.groupby(["hub", "device"], sort=False).soc_kwh
    }
    table.attrs = {
        "name": scenario.name,
        "file": KEYS.sizes_table,
        "version": version("flexcell"),
        "currency": kpis["currency"],
        "days": clock.steps * clock.step_s / DAY_S,
        "representative_days": max(hub.design.days for hub in hubs),
        "interest_pct": float(terms.interest_pct),
        "forecast": scenario.control.forecast,
        "yearly_cost": float(table.yearly_cost.sum() + operation),
        "yearly_operation": operation,
        "planned_operation": sum(hub.design.yearly_operation for hub in hubs),
        "yearly_trade": {name: per_year * own["cost"] for name, own in carriers.items()},
        "unmet_kwh": sum(own["unmet_kwh"] for own in carriers.values()),
        "reinforced": [
            mark.device
            for hub in hubs
            for mark, first, last in zip(hub.marks, hub.first_sizes, hub.design.sizes, strict=True)
            if last > first
        ],
        "charges": {"local_s": clock.local_s(edges_s).tolist(), "kwh": charges},
        "warnings": [*run.warnings, *_drained(stores, scenario)],
    }
    return table


def _drained(stores: pd.DataFrame, scenario: Scenario) -> Iterator[str]:
    """The stores whose first charge the run has used without paying it back."""
    last_kwh = stores.groupby(["hub", "device"]).soc_kwh.last().to_dict()
    for hub in scenario.hubs:
        for store in hub.storages:
            lack_kwh = store.initial_kwh - last_kwh.get((hub.name, store.name), np.inf)
            if lack_kwh > 0.01 * store.capacity_kwh:
                yield (
                    f'The store "{store.name}" of "{hub.name}" ends the run with {lack_kwh:,.1f} '
                    "kWh less than it began with. The cost does not count that energy."
                )


SYSTEM = size_hubs

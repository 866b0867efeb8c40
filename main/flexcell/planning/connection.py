"""Who can still connect: each home's headroom, and the answer to an applicant."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import timedelta
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.errors import InputError, KeyProblemError, suggest
from flexcell.options import with_options
from flexcell.planning import tables
from flexcell.planning.applicant import Applicant, allowed_kw, cheapest_works, flexible
from flexcell.planning.headroom import headrooms
from flexcell.planning.most_power import ENDLESS_KW
from flexcell.planning.runs import Ran, Runs
from flexcell.planning.screening import SIGNS
from flexcell.public import public
from flexcell.report import HEADROOM
from flexcell.scenario import Document, ScenarioLike
from flexcell.study import StudyOptions
from flexcell.study.grid_files import GridPaths
from flexcell.study.grids import ask_grids
from flexcell.study.question import typed_table
from flexcell.study.task import Task
from flexcell.times import DAY_S
from flexcell_sims.grid.phases import PHASES, TO_EARTH

if TYPE_CHECKING:
    import pandas as pd

SIDES = ("import", "export")
_OF_A_SIDE: dict[str, Any] = {
    "limit": object, "element": object, "index": "Int64", "name": object, "phase": object,
    "time": float,
}  # fmt: skip
_COLUMNS: dict[str, Any] = {
    "home": object, "bus": int, "import_kw": float, "export_kw": float,
    "import_limited_by": object, "export_limited_by": object, "bus_name": object, "phases": object,
    **{f"{side}_{name}": kind for side in SIDES for name, kind in _OF_A_SIDE.items()},
}  # fmt: skip
_RANKING: dict[str, Any] = {
    **{f"{side}_{name}_kw": float for side in SIDES for name in ("median", "least")},
    "limited_by": object, "violation_h": float,
}  # fmt: skip
_OF_A_REQUEST = ("asked_kw", "firm_kw", "limited_h", "withheld_kwh")
_OF_AN_APPLICANT: dict[str, Any] = {
    "applicant": object, "fits": "boolean",
    **{f"{side}_{name}": float for side in SIDES for name in _OF_A_REQUEST},
    "cost": float, "cost_anyway": float, "no_works": object,
}  # fmt: skip


@public
@with_options(options=StudyOptions)
def connect(
    scenario: ScenarioLike,
    *,
    at: str | None = None,
    import_kw: float | None = None,
    export_kw: float | None = None,
    grids: GridPaths | None = None,
    out: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    options: StudyOptions,
) -> pd.DataFrame:
    """The most power that each home alone could add in every step, with a row for each home.

    The table's `attrs` describe the study, and hold its `warnings`. With `at`, they have the answer
    as `applicant`, and the rows of the `works` that would make it a yes.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        at: The name of a home, or of its customer in the grid, that asks for more power.
        import_kw: What it wants to draw on top of its present power.
        export_kw: What it wants to feed in on top.
        grids: Grid files in place of the scenario's: a pattern, a folder, or a list of them. The
            table then has the columns `grid` and `error`, and `attrs["grids"]` has the ranking.
        out: A folder for headroom.parquet and report.html. Without it, nothing is written.
        overrides: Values for dotted keys, such as `{"grid.limits.vm_max_pu": 1.05}`.
        workers: The most processes at work. The default is one for each core.
        cluster: The address of a Dask scheduler, whose workers then do the work.
        overwrite: Replace a study that `out` already holds.
        progress: Called with the grids done and the grids in all.
        notify: Called with what should not wait for the end.
        waiting: Called with what it is busy with before the work and after it.

    Raises:
        InputError: The input is bad.
        RunError: The run failed.
    """
    asked_kw = {"--import-kw": import_kw, "--export-kw": export_kw}
    for flag, kw in asked_kw.items():
        if kw is not None and not (isinstance(kw, int | float) and 0 <= kw < ENDLESS_KW):
            raise InputError(f"{flag}: is {kw!r}. Give a power in kW, from 0 up.")
        if kw is not None and at is None:
            raise InputError(f"{flag}: needs a home that asks for it. Name one with --at.")
    if at is not None and not (import_kw or export_kw):
        raise InputError("--at: needs a power above 0. Add --import-kw, --export-kw or both.")
    question = Headroom(None if at is None else str(at), import_kw or 0.0, export_kw or 0.0)
    return ask_grids(question, scenario, grids, None, overrides, 1, out, options)


class Headroom:
    """A study's work."""

    file = HEADROOM
    side_tables: tuple[str, ...] = ("network", "customers", "works")

    def __init__(self, at: str | None, import_kw: float, export_kw: float) -> None:
        self.arguments: tuple[Any, ...] = at, float(import_kw), float(export_kw)
        self.ranking = _RANKING | ({} if at is None else _OF_AN_APPLICANT)
        self._runs: Runs | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Headroom, self.arguments

    def add(self, label: str, source: Document) -> None:
        self._runs = runs = Runs(source)
        self._home = None if self.arguments[0] is None else _home(self.arguments[0], runs)
        if self._home is not None:
            runs.options()

    def about(self) -> dict[str, Any]:
        assert self._runs
        return tables.about(self._runs, has_works=self._home is not None)

    def __call__(self, task: Task) -> dict[str, Any]:
        if not self._runs:
            self.add(task.arguments[0], task.document)
        assert self._runs
        ran = self._runs.run({})
        with self._runs.document.locating():
            rows = _rows(ran)
        answer = {"headroom": rows, "warnings": ran.warnings, "works": []}
        answer |= tables.places(ran) | {"violation_h": ran.kpis["violation_h"]}
        return answer | ({} if self._home is None else self._answer(ran, self._home, rows))

    def _answer(self, ran: Ran, home: int, rows: list[dict[str, Any]]) -> dict[str, Any]:
        assert self._runs
        step_h, asked = ran.scenario.step / timedelta(hours=1), self.arguments[1:]
        wanted = [own for own in zip(SIDES, SIGNS, asked, strict=True) if own[2]]
        found: dict[str, Any] = {"home": rows[home]["home"], "hours": len(ran.is_broken) * step_h}
        for side, sign, kw in wanted:
            firm_kw = rows[home][f"{side}_kw"]
            limited_kw = list(allowed_kw(ran, home, sign * kw)) if kw > firm_kw else []
            found[side] = {"asked_kw": kw, "firm_kw": firm_kw, **flexible(limited_kw, kw, step_h)}
        found["fits"] = not any(found[side]["limited_h"] for side, _, _ in wanted)
        works = []
        if not found["fits"]:
            applicant = Applicant(home, [sign * kw for _, sign, kw in wanted])
            try:
                works = cheapest_works(self._runs, ran, applicant)
                anyway = cheapest_works(self._runs, ran, None) if ran.is_broken.any() else []
                found["cost"] = sum(work.cost for work in works)
                found["cost_anyway"] = min(sum(work.cost for work in anyway), found["cost"])
            except KeyProblemError as problem:
                found["no_works"] = str(self._runs.document.refusal([problem]))
        return {"applicant": found, "works": list(map(tables.work_row, works))}

    def table(self, answers: list[dict[str, Any]]) -> pd.DataFrame:
        table = typed_table((row for own in answers for row in own["headroom"]), _COLUMNS)
        for answer in answers:
            table.attrs.update(tables.side_tables([answer], self.side_tables))
            table.attrs.update({key: answer.get(key) for key in ("applicant", "violation_h")})
        return table

    def ranked(self, table: pd.DataFrame) -> tuple[tuple[float, ...], dict[str, Any]]:
        """By the median home's headroom on the tighter side, and then by the hours broken."""
        applicant = table.attrs["applicant"] or {}
        row: dict[str, Any] = applicant | {"applicant": applicant.get("home")}
        for side in SIDES:
            kw = table[f"{side}_kw"]
            row |= {f"{side}_median_kw": kw.median(), f"{side}_least_kw": kw.min()}
            row |= {f"{side}_{name}": own for name, own in applicant.get(side, {}).items()}
        tighter = min(SIDES, key=lambda side: row[f"{side}_median_kw"])
        row["limited_by"] = next(iter(table[f"{tighter}_limited_by"].mode()), None)
        row["violation_h"] = table.attrs["violation_h"]
        return (row[f"{tighter}_median_kw"], -row["violation_h"]), row


def _home(name: str, runs: Runs) -> int:
    """By its own name, or else by its customer's. Capitals count only where they must."""
    names = list(runs.first.inputs.homes.names)
    starts = [f"{entry.name}-" for entry in runs.scenario.homes if entry.from_grid]
    for spelt in (str, str.lower):
        for wanted in ([name], [start + name for start in starts]):
            found = [n for n, own in enumerate(names) if spelt(own) in map(spelt, wanted)]
            if len(found) == 1:
                return found[0]
    raise InputError(f'--at: "{name}" is no home of this scenario. {suggest(name, names)}')


def _rows(ran: Ran) -> list[dict[str, Any]]:
    network, clock = ran.inputs.network, ran.inputs.clock.counted()
    assert network
    times_s = clock.start_s + clock.step_s * np.arange(len(ran.is_broken))
    found = headrooms(network, ran.loads, times_s % DAY_S / DAY_S, ran.is_broken)
    layout, rows = network.layout, []
    labels = {own[:2]: own for own in (*layout.buses, *layout.branches)}
    for home, name in enumerate(ran.inputs.homes.names):
        bus = labels["bus", int(network.home_buses[home])]
        row: dict[str, Any] = {"home": name, "bus": bus.number, "bus_name": bus.name}
        if network.home_phases is not None:
            row["phases"] = PHASES[network.home_phases[home] % TO_EARTH]
        for side, own in zip(SIDES, (side[home] for side in found), strict=True):
            label = labels.get((own["element"], own["index"]))
            facts = own | {"time": float(times_s[own["step"]]), "name": label and label.name}
            facts["limited_by"] = str(label or "the grid")
            row[f"{side}_kw"] = own["kw"]
            if own["kw"] < math.inf:
                row |= {f"{side}_{key}": facts[key] for key in ("limited_by", *_OF_A_SIDE)}
        rows.append(row)
    return rows

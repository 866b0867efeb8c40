"""In which year the grid breaks, and what keeping its limits costs under each strategy."""

from __future__ import annotations

import math
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from flexcell.inputs import Clock
from flexcell.inputs.sources import Sources
from flexcell.options import with_options
from flexcell.planning import PLAN_DRAWS, tables
from flexcell.planning.periods import Periods
from flexcell.planning.planner import AMOUNTS, Planner
from flexcell.planning.runs import Runs
from flexcell.public import public
from flexcell.report import PLAN
from flexcell.scenario import Document, ScenarioLike
from flexcell.strategies import Entries
from flexcell.study import StudyOptions, check_count
from flexcell.study.grid_files import GridPaths
from flexcell.study.grids import ask_grids
from flexcell.study.question import typed_table
from flexcell.study.task import Task

if TYPE_CHECKING:
    import pandas as pd

_ALIKE = 70
"""Of warnings whose first letters are the same, the last year's stands for all."""
_KEYS: dict[str, Any] = {"strategy": object, "draw": int, "year": int}
_COLUMNS: dict[str, Any] = {
    **_KEYS, "violation_h_unreinforced": float, "violation_h": float, "investment": float,
    "flexibility_cost": float, "present_cost": float, "present_investment": float,
    **dict.fromkeys(AMOUNTS, float),
    **{f"{device}_share": float for device in ("pv", "battery", "car", "heat_pump")},
    "element": object, "index": "Int64", "name": object, "limit": object, "worst": float,
    "phase": object, "voltage_v": float, "current_a": float, "rated_a": float, "settings": object,
}  # fmt: skip
_OF_A_BREACH = ("element", "index", "name", "limit")
_RANKING: dict[str, Any] = {
    "first_broken_year": "Int64", **{name: _COLUMNS[name] for name in _OF_A_BREACH},
    "investment": float, "present_cost": float, "cheapest_strategy": object,
    "cheapest_present_cost": float, "periods": object,
}  # fmt: skip


@public
@with_options(options=StudyOptions)
def plan(
    scenario: ScenarioLike,
    *,
    draws: int = PLAN_DRAWS,
    strategies: Entries | None = None,
    grids: GridPaths | None = None,
    out: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    options: StudyOptions,
) -> pd.DataFrame:
    """The cost of keeping the grid's limits, with a row for each strategy, draw and year.

    The table's `attrs` describe the study, and hold its `warnings` and the rows of its `works`.

    Args:
        scenario: A YAML file, or a dictionary with the same keys. Its `plan` has the years.
        draws: The number of seeds, from the scenario's own upwards.
        strategies: Such as `["none", "coordinated+envelopes", mine]`, as for `compare`. The
            default is the scenario's.
        grids: Grid files in place of the scenario's: a pattern, a folder, or a list of them. The
            table then has the columns `grid` and `error`, and `attrs["grids"]` has the ranking.
        out: A folder for plan.parquet, works.parquet and report.html. Without it, nothing is
            written.
        overrides: Values for dotted keys, such as `{"plan.interest_pct": 6}`.
        workers: The most processes at work. The default is one for each core.
        cluster: The address of a Dask scheduler, whose workers then do the work.
        overwrite: Replace a study that `out` already holds.
        progress: Called with the plans done and the plans in all.
        notify: Called with what should not wait for the end.
        waiting: Called with what it is busy with before the first plan and after the last.

    Raises:
        InputError: The input is bad, or no works can keep a limit.
        RunError: A run failed. `out` holds the rows so far, as it does after Ctrl-C, and the
            same call goes on from there.
    """
    check_count("draws", draws)
    return ask_grids(Budget(), scenario, grids, strategies, overrides, draws, out, options)


class Budget:
    """A study's work. All strategies and draws have the same periods."""

    file, ranking = PLAN, _RANKING
    side_tables: tuple[str, ...] = ("network", "customers", "works")
    arguments: tuple[Any, ...] = ()

    def __init__(self, periods: Periods | None = None) -> None:
        self._periods = periods
        self._sources: dict[Clock, Sources] = {}
        self._planners: dict[str, Planner] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Budget, (self._periods,)

    def add(self, label: str, source: Document) -> None:
        self._planners[label] = planner = Planner(Runs(source, self._sources))
        self._periods = self._periods or planner.periods()
        planner.check(self._periods.weighted)

    def about(self) -> dict[str, Any]:
        assert self._periods
        planners, (weighted, warnings) = list(self._planners.values()), self._periods
        about = tables.about(planners[0].runs, has_works=True)
        found = [*about["warnings"], *(text for own in planners for text in own.warnings)]
        return about | {
            "years": planners[0].years,
            "periods": [own._asdict() for own in weighted],
            "warnings": [*{text[:_ALIKE]: text for text in found}.values(), *warnings],
        }

    def __call__(self, task: Task) -> dict[str, Any]:
        label, draw = task.arguments
        if label not in self._planners:
            self.add(label, task.document)
        assert self._periods
        answer = self._planners[label].answer(draw, self._periods.weighted)
        named = {"strategy": label, "draw": draw}
        return answer | {key: [named | row for row in answer[key]] for key in ("plan", "works")}

    def table(self, answers: list[dict[str, Any]]) -> pd.DataFrame:
        table = typed_table((row for own in answers for row in own["plan"]), _COLUMNS)
        table.attrs.update(tables.side_tables(answers[:1], self.side_tables[:2]))
        table.attrs.update(tables.side_tables(answers, ["works"], **_KEYS))
        return table

    def ranked(self, table: pd.DataFrame) -> tuple[tuple[float, ...], dict[str, Any]]:
        """By the first year that breaks in any row, and then by the first strategy's cost."""
        sums = table.groupby("strategy", sort=False)[["investment", "present_cost"]].sum()
        means = sums / table.draw.nunique()
        row: dict[str, Any] = {name: means[name].iloc[0] for name in ("investment", "present_cost")}
        row["cheapest_strategy"] = means.present_cost.idxmin()
        row["cheapest_present_cost"] = means.present_cost.min()
        if len(broken := table[table.violation_h_unreinforced > 0]):
            first = broken.iloc[broken.year.argmin()]
            row |= {"first_broken_year": first.year, **{name: first[name] for name in _OF_A_BREACH}}
        return (row.get("first_broken_year", math.inf), -row["present_cost"]), row

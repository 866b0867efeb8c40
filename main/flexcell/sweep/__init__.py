"""Run a scenario for each combination of some keys' values, and gather the KPIs in one table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow.parquet as pq

from flexcell.callable_module import call_module_as
from flexcell.errors import InputError, check_kind
from flexcell.public import public, spoken
from flexcell.results import Progress
from flexcell.results.folder import delete
from flexcell.scenario import ScenarioLike
from flexcell.strategies import document_of
from flexcell.study import Study, StudyOptions
from flexcell.study.folder import StudyFolder
from flexcell.study.task import NO_SERIES, UNRECORDED, Task, run_for_kpis
from flexcell.sweep.table import CSV, PAGE, PARQUET, Outcome, write_page, write_tables
from flexcell.sweep.variants import Variant, combinations, variants_of

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Outcome", "Variant", "sweep"]


@public
def sweep_table(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]] | Sequence[str],
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    cluster: str | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    notify: Callable[[str], None] = lambda text: None,
) -> pd.DataFrame:
    """Run a scenario for each combination of some keys' values. The table has a row for each.

    A variant that fails has its `status` and `error` there. `attrs["folder"]` is the folder.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        vary: Values by dotted keys, such as `{"seed": range(10), "control.strategy": [mine]}`.
        out: For the table and the finished variants. The default is `runs/sweep-NAME`.
        overrides: Values for dotted keys in all variants.
        cluster: The address of a Dask scheduler, whose workers then run the variants.
        scheduler: Another name for `cluster`.
        workers: The processes on this machine. The default is one for each core.
        progress: Called with the variants done and the variants in all.
        notify: Called with what should not wait for the end.

    Raises:
        InputError: Every variant is bad input.
        RunError: The cluster is lost.
    """
    if None not in (cluster, scheduler) and cluster != scheduler:
        raise InputError("scheduler: is another name for cluster, which differs. Give one.")
    remedy = 'Give a dictionary of lists, such as {"seed": [1, 2]}.'
    for own in vary if isinstance(vary, list | tuple) else [vary]:
        check_kind("vary", own, Mapping | str if own is vary else str, remedy)
    table, _ = sweep(
        scenario,
        [vary] if isinstance(vary, str) else vary,
        None if out is None else Path(out),
        overrides or {},
        scheduler=scheduler if cluster is None else cluster,
        workers=workers,
        progress=progress,
        notify=notify,
    )
    rows: pd.DataFrame = pq.read_table(table.with_name(PARQUET)).to_pandas()
    rows.attrs = {"folder": str(table.parent)}
    return rows


@public
def sweep(
    scenario: ScenarioLike,
    varied: Mapping[str, Iterable[Any]] | Sequence[str],
    out: Path | None,
    overrides: Mapping[str, Any],
    *,
    scheduler: str | None,
    workers: int | None,
    progress: Progress | None,
    notify: Callable[[str], None],
) -> tuple[Path, dict[Variant, Outcome]]:
    """The table's path, and each variant's outcome. What the folder holds already is not run again.

    Raises `InputError` if every variant is bad input, and `RunError` if the cluster is lost.
    """
    variants = combinations(varied) if isinstance(varied, Mapping) else variants_of(varied)
    document = document_of(scenario, overrides)
    out = out or Path("runs", f"sweep-{document.path.stem}" if document.path else "sweep")
    folder = StudyFolder(out / CSV, [PARQUET, PAGE], grows=True)
    tasks = {variant: Task(document, varied=variant.values) for variant in variants}
    options = StudyOptions(workers, scheduler, progress=progress, notify=notify)
    study = Study(run_for_kpis, list(tasks.values()), folder, options, survives=True)

    undone: list[str] = []

    def outcomes() -> dict[Variant, Outcome]:
        return {own: _outcome(study.answers.get(task), undone) for own, task in tasks.items()}

    _refuse_if_all_invalid(outcomes())
    valid = next(task for task in tasks.values() if task not in study.answers)
    undone += map(spoken, valid.varied_document().fixed(UNRECORDED, NO_SERIES).warnings)
    with study:
        try:
            study.run()
        finally:
            delete(out / PAGE)
            write_tables(folder, outcomes())
        write_page(folder, document.path.stem if document.path else "sweep", outcomes())
    _refuse_if_all_invalid(outcomes())
    return folder.table, outcomes()


def _outcome(answer: Any, warnings: list[str]) -> Outcome:
    if isinstance(answer, Exception):
        return Outcome.of(answer)
    if not answer:
        return Outcome("pending")
    return Outcome("finished", "", answer["kpis"], warnings + answer["warnings"])


def _refuse_if_all_invalid(outcomes: Mapping[Variant, Outcome]) -> None:
    if all(outcome.status == "invalid" for outcome in outcomes.values()):
        lines = (line for outcome in outcomes.values() for line in outcome.error.splitlines())
        raise InputError(*list(dict.fromkeys(lines))[:30])


call_module_as(__name__, sweep_table)

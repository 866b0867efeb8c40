"""A question to a grid, which is answered for each strategy and draw, in a table and a report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from flexcell.report import write_study_report
from flexcell.report.side_tables import detached
from flexcell.results.folder import REPORT, delete
from flexcell.scenario import Document, ScenarioLike, load_scenario
from flexcell.strategies import Entries, document_of, load_variants, own_label
from flexcell.study import Study, StudyOptions
from flexcell.study.folder import StudyFolder
from flexcell.study.task import Task

if TYPE_CHECKING:
    import pandas as pd


class Question(Protocol):
    """A study's work. A copy in another process adds each variant when its first task comes.

    So does `copy.copy` of it, which starts without any.
    """

    file: str
    """The name of its table."""
    side_tables: tuple[str, ...]
    """The keys of the table's `attrs` that are stored as tables of their own."""
    arguments: tuple[Any, ...]
    """What decides the answers besides the scenario. In a task, they follow its label and draw."""
    ranking: dict[str, Any]
    """The types of its columns in a ranking of grids."""

    def add(self, label: str, source: Document) -> None:
        """Raises `InputError` unless this variant can be answered."""

    def about(self) -> dict[str, Any]:
        """What all answers share, as plain data."""

    def __call__(self, task: Task) -> dict[str, Any]:
        """Plain data, with `warnings`."""

    def table(self, answers: list[dict[str, Any]]) -> pd.DataFrame: ...

    def ranked(self, table: pd.DataFrame) -> tuple[tuple[float, ...], dict[str, Any]]:
        """From one grid's table: a key that is lowest for the most urgent grid, and its row."""


def variants_of(
    scenario: ScenarioLike, strategies: Entries | None, overrides: Mapping[str, Any] | None
) -> dict[str, Document]:
    """By their labels. Without `strategies`, the scenario as it is."""
    if strategies is None:
        own, document = load_scenario(document_of(scenario, overrides or {}))
        return {own_label(own): document}
    loaded = load_variants(scenario, strategies, overrides or {}, "inprocess")
    return {label: document for label, (_, document) in loaded.items()}


def ask(
    question: Question,
    variants: Mapping[str, Document],
    draws: int,
    out: str | PathLike[str] | None,
    options: StudyOptions,
) -> pd.DataFrame:
    """The rows are in the order of the strategies, and then of the draws."""
    options.waiting("Loading the grid and the data")
    for label, document in variants.items():
        question.add(label, document)
    about: dict[str, Any] = question.about() | {"draws": draws, "strategies": list(variants)}
    tasks = {
        (label, draw): Task(document, (label, draw, *question.arguments))
        for draw in range(draws)
        for label, document in variants.items()
    }
    folder = folder_of(out, question.file, question.side_tables)
    with Study(question, list(tasks.values()), folder, options) as study:
        try:
            study.run()
        finally:
            in_order = (tasks[label, draw] for label in variants for draw in range(draws))
            answers = [study.answers[task] for task in in_order if task in study.answers]
            table = question.table(answers)
            warnings = [*about["warnings"], *(text for own in answers for text in own["warnings"])]
            table.attrs.update(about, warnings=list(dict.fromkeys(warnings)))
            write_study(table, folder, options)
    return table


def folder_of(
    out: str | PathLike[str] | None, file: str, side_tables: Iterable[str]
) -> StudyFolder | None:
    beside = (REPORT, *(f"{name}.parquet" for name in side_tables))
    return None if out is None else StudyFolder(Path(out, file), beside)


def write_study(table: pd.DataFrame, folder: StudyFolder | None, options: StudyOptions) -> None:
    """The side tables of a study that it replaces go too."""
    import pandas as pd

    if folder and len(table):
        options.waiting("Writing the report")
        with suppress(OSError, ValueError):
            older = pd.read_parquet(folder.table).attrs.get("side_tables", ())
            for path in list(folder.path.glob("*.parquet")):
                if path.stem in older and path.stem not in table.attrs:
                    delete(path)
        for name, own in detached(table, folder.table.name).items():
            folder.write_table(own, name)
        write_study_report(folder.table)


def typed_table(rows: Iterable[Mapping[str, Any]], columns: Mapping[str, Any]) -> pd.DataFrame:
    """`columns` has each one's type. Those named `time` or `..._time` are given in seconds."""
    import pandas as pd

    rows = list(rows)
    table = pd.DataFrame(
        {n: pd.Series([row.get(n) for row in rows], dtype=kind) for n, kind in columns.items()}
    )
    for name in (name for name in columns if f"_{name}".endswith("_time")):
        table[name] = pd.to_datetime(table[name], unit="s", utc=True)
    return table

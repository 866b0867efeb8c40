"""One question to many grids. Each is answered as it would be alone, and may fail alone."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.errors import InputError, RunError
from flexcell.public import spoken
from flexcell.scenario import Document, ScenarioLike
from flexcell.strategies import Entries, document_of
from flexcell.study import Study, StudyOptions
from flexcell.study.grid_files import GridPaths, grid_files
from flexcell.study.question import Question, ask, folder_of, variants_of, write_study
from flexcell.study.ranking import OF_A_GRID, ranked_table, said_once
from flexcell.study.task import Task

if TYPE_CHECKING:
    import pandas as pd

_SOURCES = ("grid.file", "grid.network", "grid.simbench", "grid.elements")
_PLACES = ("network", "customers")
"""Side tables for the map of a single grid."""
_MOST_REASONS = 20
_FREE_OF_THE_GRID = re.compile(
    r"\S: (homes has no entry|weather|tariff|control|plan\.(shares|periods)"
    r"|homes\.\d+\.(load|pv|battery|car|heat_pump|tariff)(?!\S*phase))\b"
)
"""The keys that name nothing in a grid, as an error has them after its place."""


def ask_grids(
    question: Question,
    scenario: ScenarioLike,
    grids: GridPaths | None,
    strategies: Entries | None,
    overrides: Mapping[str, Any] | None,
    draws: int,
    out: str | PathLike[str] | None,
    options: StudyOptions,
) -> pd.DataFrame:
    """Without `grids`, the scenario's own. With them, it raises only if none has an answer."""
    if grids is None:
        return ask(question, variants_of(scenario, strategies, overrides), draws, out, options)
    options.waiting("Loading the grids and the data")
    base = document_of(scenario, overrides or {})
    base = base.fixed(dict.fromkeys(_SOURCES), "--grids takes its place")
    names, warnings = grid_files(grids)
    paths = {name: Path(name).absolute() for name in names}
    base.override("grid.file", str(next(filter(Path.is_file, paths.values()))), "--grids")
    variants = variants_of(base, strategies, None)
    documents = {
        name: {label: own.fixed({"grid.file": str(path)}) for label, own in variants.items()}
        for name, path in paths.items()
    }
    about = _shared(question, documents)
    about |= {"draws": draws, "strategies": list(variants), "feeders": len(names)}
    tasks = {
        name: [
            Task(document, (name, label, draw, *question.arguments))
            for label, document in own.items()
            for draw in range(draws)
        ]
        for name, own in documents.items()
    }
    sides = ["grids", *(name for name in question.side_tables if name not in _PLACES)]
    folder, in_turn = folder_of(out, question.file, sides), [t for n in names for t in tasks[n]]
    with Study(_OnEachGrid(question), in_turn, folder, options, survives=True) as study:
        try:
            study.run()
        finally:
            answers, errors = _outcomes(tasks, study.answers)
            if answers:
                table = ranked_table(question, answers, errors, sides[1:])
                table.attrs.update(about, warnings=[*warnings, *table.attrs["warnings"]])
                write_study(table, folder, options)
    if not answers:
        is_bad_input = not any(isinstance(own, RunError) for own in study.answers.values())
        lines = _none_answered(errors)
        raise InputError(*lines) if is_bad_input else RunError("\n".join(lines))
    return table


class _OnEachGrid:
    """A study's work. It keeps only the grid at hand, so a grid's tasks should be in a row."""

    def __init__(self, blank: Question) -> None:
        self._blank = blank
        self._at_hand: dict[str, Question] = {}

    def __call__(self, task: Task) -> dict[str, Any]:
        grid, *arguments = task.arguments
        question = self._at_hand.get(grid) or copy(self._blank)
        self._at_hand = {}  # An error may leave it half set up.
        answer = question(replace(task, arguments=tuple(arguments)))
        self._at_hand = {grid: question}
        unwanted: dict[str, Any] = {name: [] for name in question.side_tables if name in _PLACES}
        return answer | unwanted | {"about": question.about()}


def _shared(blank: Question, documents: Mapping[str, Mapping[str, Document]]) -> dict[str, Any]:
    """What all grids share, from the first that is accepted. That proves the scenario sound.

    A fault is the scenario's if two grids meet it in the same words, at a key free of the grid.
    """
    errors: dict[str, str] = {}
    met: Counter[str] = Counter()
    for name, variants in documents.items():
        try:
            question = copy(blank)
            for label, document in variants.items():
                question.add(label, document)
            return {key: own for key, own in question.about().items() if key not in OF_A_GRID}
        except InputError as error:
            errors[name] = _reason(error)
            met.update(filter(_FREE_OF_THE_GRID.search, error.lines))
        except Exception as error:  # As in a worker, no grid's fault stops the others.
            errors[name] = f"{type(error).__name__}: {error}"
        if faults := [line for line, count in met.items() if count >= min(2, len(documents))]:
            raise InputError(*faults)
    raise InputError(*_none_answered(errors))


def _outcomes(
    tasks: Mapping[str, list[Task]], found: Mapping[Task, Any]
) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """The answers of each grid that has them all, and the first error of each that has one."""
    answers, errors = {}, {}
    for name, own in tasks.items():
        if failed := [task for task in own if isinstance(found.get(task), Exception)]:
            _, label, draw, *_ = failed[0].arguments
            is_alike = len(failed) == len(own) and len({str(found[task]) for task in own}) == 1
            where = "" if is_alike else f"Under {label}, in draw {draw}: "
            errors[name] = where + _reason(found[failed[0]])
        elif all(task in found for task in own):
            answers[name] = [found[task] for task in own]
    return answers, errors


def _reason(error: Exception) -> str:
    return spoken(str(error).replace("--grids grid.file: ", ""))


def _none_answered(errors: Mapping[str, str]) -> list[str]:
    reasons = said_once({name: error.splitlines() for name, error in errors.items()})
    more = [f"There are {len(reasons) - _MOST_REASONS:,} more."] * (len(reasons) > _MOST_REASONS)
    return ["No feeder could be answered.", *reasons[:_MOST_REASONS], *more]

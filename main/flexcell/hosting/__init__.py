"""Hosting capacity: the largest share of homes with a device at which the grid keeps its limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell import study_folder
from flexcell.errors import InputError, suggest
from flexcell.hosting import folder
from flexcell.hosting.workers import Crew, cores
from flexcell.report import CAPACITY
from flexcell.report.capacity import DEVICES
from flexcell.results import Progress
from flexcell.scenario import ScenarioLike, load_scenario
from flexcell.strategies import Entries, document_of, load_variants, own_label

if TYPE_CHECKING:
    import pandas as pd

DRAWS = 10


def capacity(
    scenario: ScenarioLike,
    device: str,
    *,
    draws: int = DRAWS,
    strategies: Entries | None = None,
    out: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    scan: bool = False,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    waiting: Callable[[str], None] = lambda text: None,
) -> pd.DataFrame:
    """The largest share that breaks no limit, with a row for each strategy and draw.

    The table's `attrs` describe the study, and hold its `warnings`.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        device: `pv`, `car` or `heat_pump`.
        draws: The number of seeds, from the scenario's own upwards.
        strategies: Such as `["none", "coordinated+envelopes", mine]`, as for `compare`. The
            default is the scenario's.
        out: A folder for capacity.parquet and report.html. Without it, nothing is written.
        overrides: Values for dotted keys, such as `{"grid.limits.vm_max_pu": 1.05}`.
        scan: Try every share in turn, in place of the search.
        workers: The most processes at work. The default is one for each core.
        overwrite: Replace a study that `out` already holds.
        progress: Called with the rows done and the rows in all.
        waiting: Called with what it is busy with before the first search and after the last.

    Raises:
        InputError: The input is bad.
        RunError: A run failed. `out` holds the rows so far, as it does after Ctrl-C.
    """
    if device not in DEVICES:
        raise InputError(f'--device: "{device}" is no such device. {suggest(device, DEVICES)}')
    for flag, count in (("draws", draws), ("workers", 1 if workers is None else workers)):
        if not isinstance(count, int) or count < 1:
            raise InputError(f"--{flag}: is {count}. Use a whole number from 1.")
    if strategies is None:
        own, document = load_scenario(document_of(scenario, overrides or {}))
        variants = {own_label(own): document}
    else:
        loaded = load_variants(scenario, strategies, overrides or {}, "inprocess")
        variants = {label: document for label, (_, document) in loaded.items()}
    if out is not None:
        study_folder.check_free(Path(out, CAPACITY), overwrite)
    waiting("Loading pandapower, the grid and the data")
    from flexcell.hosting.study import Question, Study  # It loads mosaik.

    question = Question(variants, device, scan)
    tasks = [(label, draw) for draw in range(draws) for label in variants]
    rows: list[dict[str, Any]] = []
    with Crew(question, tasks, min(workers or cores(), len(tasks)) - 1) as crew:
        study = Study(question)
        about = study.about() | {"draws": draws, "strategies": list(variants)}
        if out is not None:
            study_folder.create(Path(out))
        try:
            for row in crew.answers(study, progress or (lambda done, total: None)):
                rows.append(row)
        except BaseException as error:
            if out is not None and rows:
                folder.write(Path(out), folder.as_table(rows, about))
                error.add_note(f"{out} holds {len(rows)} of the {len(tasks)} rows.")
            raise
    table = folder.as_table(rows, about)
    if out is not None:
        waiting("Writing the report")
        folder.write(Path(out), table)
    return table

"""Hosting capacity: the largest share of homes with a device at which the grid keeps its limits."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.errors import InputError, suggest
from flexcell.hosting.searcher import Searcher
from flexcell.options import with_options
from flexcell.public import public
from flexcell.report import CAPACITY, write_study_report
from flexcell.report.capacity import DEVICES
from flexcell.report.costs import COSTS
from flexcell.scenario import ScenarioLike, load_scenario
from flexcell.strategies import Entries, document_of, load_variants, own_label
from flexcell.study import Study, StudyOptions, check_count
from flexcell.study.folder import StudyFolder
from flexcell.study.task import Task

if TYPE_CHECKING:
    import pandas as pd

DRAWS = 10
_COLUMNS: dict[str, Any] = {
    "strategy": object, "draw": int, "share": float, "limited_by": object,
    "limit": object, "worst": float, "time": float, "homes": int, "outcome": object,
    "holds_again_at": float, "pv_kwh": float, **dict.fromkeys(COSTS, float),
    "seed": int, "settings": object, "trials": int, "steps": int,
    "element": object, "index": "Int64", "name": object, "phase": object, "voltage_v": float,
    "current_a": float, "rated_a": float, "customers": "Int64",
}  # fmt: skip


@public
@with_options(options=StudyOptions)
def capacity(
    scenario: ScenarioLike,
    device: str,
    *,
    draws: int = DRAWS,
    strategies: Entries | None = None,
    out: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    scan: bool = False,
    options: StudyOptions,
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
        cluster: The address of a Dask scheduler, whose workers then do the work.
        overwrite: Replace a study that `out` already holds.
        progress: Called with the rows done and the rows in all.
        notify: Called with what should not wait for the end.
        waiting: Called with what it is busy with before the first search and after the last.

    Raises:
        InputError: The input is bad.
        RunError: A run failed. `out` holds the rows so far, as it does after Ctrl-C, and the
            same call goes on from there.
    """
    if device not in list(DEVICES):
        raise InputError(f'--device: "{device}" is no such device. {suggest(device, DEVICES)}')
    check_count("draws", draws)
    if strategies is None:
        own, document = load_scenario(document_of(scenario, overrides or {}))
        variants = {own_label(own): document}
    else:
        loaded = load_variants(scenario, strategies, overrides or {}, "inprocess")
        variants = {label: document for label, (_, document) in loaded.items()}
    options.waiting("Loading the grid and the data")
    searcher = Searcher(device, scan)
    for label, document in variants.items():
        searcher.add(label, document)
    about = searcher.about() | {"draws": draws, "strategies": list(variants)}
    tasks = [
        Task(document, (label, draw, device, scan))
        for draw in range(draws)
        for label, document in variants.items()
    ]
    folder = None if out is None else StudyFolder(Path(out, CAPACITY))
    with Study(searcher, tasks, folder, options) as study:
        try:
            study.run()
        finally:
            table = _table(list(study.answers.values()), about)
            if folder and len(table):
                options.waiting("Writing the report")
                folder.write_table(table)
                write_study_report(folder.table)
    return table


def _table(rows: list[dict[str, Any]], about: dict[str, Any]) -> pd.DataFrame:
    """In the order of the strategies, and then of the draws."""
    import pandas as pd

    rows = sorted(rows, key=lambda row: (about["strategies"].index(row["strategy"]), row["draw"]))
    table = pd.DataFrame(
        {n: pd.Series([row.get(n) for row in rows], dtype=kind) for n, kind in _COLUMNS.items()}
    )
    table["time"] = pd.to_datetime(table.time, unit="s", utc=True)
    warnings = [*about["warnings"], *(text for row in rows for text in row["warnings"])]
    table.attrs.update(about, warnings=list(dict.fromkeys(warnings)))
    return table

"""Run one scenario under several strategies and measures."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.callable_module import call_module_as
from flexcell.errors import InputError
from flexcell.inputs import read_inputs
from flexcell.report import COMPARISON, write_report
from flexcell.results import Progress, Result, RunFolder, new_run_id
from flexcell.results.folder import REPORT, cannot_write, read_summary
from flexcell.run import IN_CONTAINERS, run
from flexcell.scenario import ScenarioLike
from flexcell.strategies import Entries, folder_name, load_variants
from flexcell.wiring import wire

if TYPE_CHECKING:
    import pandas as pd


def comparison(
    scenario: ScenarioLike,
    strategies: Entries,
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    launch: str = "inprocess",
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run a scenario under each strategy, with the same homes and the same noise.

    The table has a row for each, with the KPIs that are single numbers, and its run's `folder`.
    For each goal, `best_GOAL` is the best possible, and `GOAL_gain_pct` the share of the possible
    gain that was reached. `attrs["folder"]` is the comparison's folder.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        strategies: Names such as `"coordinated+envelopes"`, your own functions, classes or objects,
            or tuples such as `(mine, "envelopes")`. The keys of a dictionary of these are labels.
        out: The folder for all runs. The default is a new one under `runs/`.
        overrides: Values for dotted keys, such as `{"homes.0.count": 5}`.
        launch: Where the simulators run: `inprocess`, `process`, `docker` or `swarm`.
        overwrite: Replace the runs that `out` already holds.
        report: Work out the best possible figures, and write `report.html`.
        progress: Called after each step with the steps done and the steps of that run.

    Raises:
        InputError: The input is bad, and nothing has run.
        RunError: A run failed.
    """
    import pandas as pd

    folder, runs = compare(
        scenario,
        strategies,
        None if out is None else Path(out),
        overrides or {},
        overwrite=overwrite,
        starting=lambda label: None,
        launch=launch,
        report=report,
        progress=progress,
    )
    table = pd.DataFrame(list(map(_row, runs.values())), pd.Index(list(runs), name="strategy"))
    table.attrs = {"folder": str(folder)}
    return table


def _row(result: Result) -> dict[str, Any]:
    row = {name: kpi for name, kpi in result.kpis.items() if not isinstance(kpi, dict)}
    bound = result.bound or {}
    for goal, share in bound.get("share_pct", {}).items():
        row |= {f"best_{goal}": bound[goal], f"{goal}_gain_pct": share}
    return row | {"warnings": "\n".join(result.warnings) or None, "folder": str(result.path)}


def compare(
    scenario: ScenarioLike,
    strategies: Entries,
    out: Path | None,
    overrides: Mapping[str, Any],
    *,
    overwrite: bool,
    starting: Callable[[str], None],
    **options: Any,
) -> tuple[Path, dict[str, Result]]:
    """The folder, and the run in each of its own. Nothing runs unless all of them can.

    The noise depends on the seed and the homes' names alone, so all runs have the same.
    """
    launch = options["launch"]
    variants = load_variants(scenario, strategies, overrides, launch)
    for study, document in variants.values():
        inputs = read_inputs(
            study, document, solves_here=launch not in IN_CONTAINERS, launch=launch
        )
        wire(study, document, inputs)
    if not inputs.homes.names:
        place = document.path or "scenario"
        raise InputError(f'{place}: has no homes or cells for a strategy. Use "flexcell sweep".')
    folder = out or Path("runs", new_run_id(study.name))
    names = {label: folder_name(label) for label in variants}
    _check_free(folder, list(names.values()), overwrite)
    runs = {}
    for label, (_, document) in variants.items():
        starting(label)
        runs[label] = run(document, folder / names[label], overwrite=overwrite, **options)
    try:
        labels = {name: label for label, name in names.items() if name != label}
        about = {"format": 1, "runs": list(names.values())} | ({"labels": labels} if labels else {})
        text = json.dumps(about) + "\n"
        RunFolder(folder).write_text(COMPARISON, text)
    except OSError as error:
        raise cannot_write(error) from None
    if options.get("report", True):
        write_report(folder, runs)
    return folder, runs


def _check_free(folder: Path, labels: list[str], overwrite: bool) -> None:
    if read_summary(folder) or ((folder / REPORT).exists() and not (folder / COMPARISON).exists()):
        raise InputError(f"{folder}: holds a run or a {REPORT} of its own. Give another --out.")
    if not overwrite and (
        (folder / COMPARISON).exists() or any(read_summary(folder / n) for n in labels)
    ):
        raise InputError(f"{folder}: already holds runs. Give another --out, or add --overwrite.")


call_module_as(__name__, comparison)

"""Run one scenario under several strategies and measures."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from flexcell.callable_module import call_module_as
from flexcell.errors import InputError
from flexcell.inputs import read_inputs
from flexcell.options import with_options
from flexcell.public import public
from flexcell.report import COMPARISON, write_report
from flexcell.report.seeds import DIFFERENCES, SEEDS, Seeds
from flexcell.result import Result, open_runs
from flexcell.results import new_run_id
from flexcell.results.folder import REPORT, SCENARIO, RunFolder, delete, read_summary
from flexcell.run import IN_CONTAINERS, resume, run
from flexcell.scenario import ScenarioLike, load_scenario
from flexcell.strategies import Entries, folder_name, load_variants
from flexcell.study import Study, StudyOptions, check_count
from flexcell.study.folder import StudyFolder
from flexcell.study.task import Task, run_for_kpis, single
from flexcell.wiring import wire

if TYPE_CHECKING:
    import pandas as pd


@public
@with_options(options=StudyOptions)
def comparison(
    scenario: ScenarioLike,
    strategies: Entries,
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    launch: str = "inprocess",
    report: bool = True,
    options: StudyOptions,
) -> pd.DataFrame:
    """Run a scenario under each strategy, with the same homes and the same noise.

    The table has a row for each, with the KPIs that are single numbers, and its run's `folder`.
    For each goal, `best_GOAL` is the best possible, and `GOAL_gain_pct` the share of the possible
    gain that was reached. `attrs["folder"]` is the comparison's folder. With `seeds`, the table has
    each KPI's mean, and the folder has seeds.parquet and differences.parquet.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        strategies: Names such as `"coordinated+envelopes"`, your own functions, classes or objects,
            or tuples such as `(mine, "envelopes")`. The keys of a dictionary of these are labels.
        out: The folder for all runs. The default is a new one under `runs/`.
        overrides: Values for dotted keys, such as `{"homes.0.count": 5}`.
        seeds: The number of seeds, from the scenario's own upwards. The first gets the run folders.
        launch: Where the simulators run: `inprocess`, `process`, `docker` or `swarm`.
        report: Work out the best possible figures, and write `report.html`.
        workers: The most processes at work. The default is one for each core.
        cluster: The address of a Dask scheduler, whose workers then do the work.
        overwrite: Replace the runs that `out` already holds.
        progress: Called after each step with the steps done and the steps of that run. The runs
            then take turns in this process, unless you give `workers` or `cluster`. With those,
            it counts the steps of all runs.
        notify: Called with what should not wait for the end.
        waiting: Called with what it is busy with before the first step and after the last.

    Raises:
        InputError: The input is bad, and nothing has run.
        RunError: A run failed. The same call goes on from there, as it does after Ctrl-C.
    """
    import pandas as pd

    keys = {"seeds": seeds, "launch": launch, "report": report, "starting": lambda label: None}
    path = None if out is None else Path(out)
    folder, runs = compare(scenario, strategies, path, overrides or {}, **keys, **vars(options))
    table = pd.DataFrame(list(map(_row, runs.values())), pd.Index(list(runs), name="strategy"))
    if found := Seeds.of(folder):
        table = found.means.join(table[["warnings", "folder"]])
    table.attrs = {"folder": str(folder)}
    return table


def _row(result: Result) -> dict[str, Any]:
    row, bound = single(result.kpis), result.bound or {}
    for goal, share in bound.get("share_pct", {}).items():
        row |= {f"best_{goal}": bound[goal], f"{goal}_gain_pct": share}
    return row | {"warnings": "\n".join(result.warnings) or None, "folder": str(result.path)}


@public
@with_options(options=StudyOptions)
def compare(
    scenario: ScenarioLike,
    strategies: Entries,
    out: Path | None,
    overrides: Mapping[str, Any],
    *,
    starting: Callable[[str], None],
    seeds: int | None = None,
    report: bool = True,
    in_turn: bool = True,
    options: StudyOptions,
    **of_runs: Any,
) -> tuple[Path, dict[str, Result]]:
    """The folder, and the run in each of its own. Nothing runs unless all of them can.

    The noise depends on the seed and the homes' names alone, so all runs have the same. With
    `in_turn`, runs that somebody watches take turns in this process by default.
    """
    check_count("seeds", 1 if seeds is None else seeds)
    launch = of_runs["launch"] = of_runs.get("launch") or "inprocess"
    options.waiting("Loading the data")
    variants = load_variants(scenario, strategies, overrides, launch)
    for loaded, document in variants.values():
        solves_here = launch not in IN_CONTAINERS
        inputs = read_inputs(
            loaded, document, solves_here=solves_here, launch=launch, has_folder=True
        )
        wire(loaded, document, inputs)
    if not inputs.homes.names:
        place = document.path or "scenario"
        raise InputError(f'{place}: has no homes or cells for a strategy. Use "flexcell sweep".')
    path = out or Path("runs", new_run_id(loaded.name))
    names = {label: folder_name(label) for label in variants}
    tasks = [Task(variants[label][1], label, folder=path / name) for label, name in names.items()]
    later = range(loaded.seed + 1, loaded.seed + (seeds or 1))
    tasks += [Task(t.document, t.arguments, {"seed": seed}) for seed in later for t in list(tasks)]
    work = _Runs(of_runs, {"notify": options.notify})
    is_watched = options.progress or of_runs.get("watch")
    if in_turn and is_watched and options.workers is None and options.cluster is None:
        work.here |= {"progress": options.progress, "waiting": options.waiting}
        options = replace(options, workers=1, progress=None)
    options = options.for_scenarios(scenario for scenario, _ in variants.values())
    folder = StudyFolder(path / COMPARISON, [REPORT, SEEDS, DIFFERENCES])
    with Study(work, tasks, folder, options, steps=inputs.clock.counted().steps) as study:
        for name in (COMPARISON, REPORT, SEEDS, DIFFERENCES):
            delete(path / name)
        answers = study.run(lambda task: starting(task.arguments) if task.folder else None)
        rows = [
            {"strategy": task.arguments, "seed": task.varied.get("seed", loaded.seed)}
            | answer["kpis"]
            for task, answer in zip(tasks, answers, strict=True)
        ]
        for name, table in Seeds.tables(rows).items() if seeds else ():
            folder.write_table(table, name)
        labels = {name: label for label, name in names.items() if name != label}
        about = {"format": 1, "runs": list(names.values())} | ({"labels": labels} if labels else {})
        folder.write_text(COMPARISON, json.dumps(about) + "\n")
        runs = open_runs(path)
        if report:
            options.waiting("Working out the best possible figures, and writing the reports")
            write_report(path, runs)
            for result in runs.values():
                write_report(result.path, {"": result}, patient=False)
    return path, runs


@dataclass
class _Runs:
    """A study's work: a run folder for the first seed, and the KPIs of all."""

    options: dict[str, Any]
    here: dict[str, Any] = field(default_factory=dict)
    """The callbacks, which stay in this process."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Runs, (self.options,)

    def __call__(self, task: Task) -> dict[str, Any]:
        options: dict[str, Any] = {"progress": task.progress, "report": False}
        options |= self.options | self.here
        if not task.folder:
            if options["launch"] == "inprocess":
                return run_for_kpis(task)
            with TemporaryDirectory(prefix="flexcell-") as scratch:
                return {"kpis": single(run(task.document, scratch, **options).kpis)}
        if read_summary(task.folder):
            strategy = load_scenario(task.document)[0].control.strategy
            given = strategy if getattr(strategy, "given", None) is not None else None
            return {"kpis": single(resume(task.folder, strategy=given, **options).kpis)}
        RunFolder(task.folder).rewind({})
        delete(task.folder / SCENARIO)
        return {"kpis": single(run(task.document, task.folder, **options).kpis)}


call_module_as(__name__, comparison)

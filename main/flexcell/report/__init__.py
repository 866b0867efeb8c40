"""report.html: one page that needs no network, for a run or for a comparison of runs."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from flexcell.errors import InputError, RunError
from flexcell.results import RunFolder
from flexcell.results.bound import (
    NOT_WITHIN,
    OF_THE_GRID,
    WITHIN,
    charges_from_grid,
    find_bound,
    is_final,
    is_possible,
    is_quick,
    save_bound,
    wants_grid_bound,
)
from flexcell.results.folder import GEOJSON as GEOJSON
from flexcell.results.folder import REPORT, cannot_write
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell.scenario.schema import SYSTEMS
from flexcell_sims.solvers import SolverError

COMPARISON, CAPACITY, SIZES = "comparison.json", "capacity.parquet", "sizes.parquet"
HEADROOM, PLAN = "headroom.parquet", "plan.parquet"
STUDIES = {CAPACITY: "capacity", SIZES: "size", HEADROOM: "connect", PLAN: "plan"}
STUDIES |= {system.sizes_table: "size" for system in SYSTEMS if system.sizes_table}
"""The command that writes each of these tables."""
_LACKS_REPORT = "lacks_report"
_RESPONSES = ("volt_var", "volt_watt", "tap_changer")
"""The measures that change how the grid responds."""

__all__ = ["COMPARISON", "open_runs", "write_report"]


def __getattr__(name: str) -> Any:
    """`open_runs` was released here, and is in flexcell/result.py."""
    if name != "open_runs":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("flexcell.result").open_runs


def write_report(
    folder: Path,
    runs: Mapping[str, StoredRun],
    *,
    patient: bool = True,
    within_limits: bool = False,
) -> Path:
    """Unless `patient`, a bound that would take long is left out. `within_limits` asks for that
    of the cost within the grid's limits."""
    from flexcell.report.geojson import geojson_text, has_coordinates
    from flexcell.report.page import page
    from flexcell.report.seeds import Seeds
    from flexcell.report.shown import Shown
    from flexcell.report.statements import write_statements

    if not runs or not all(run.summary["steps"] for run in runs.values()):
        raise InputError(f"{folder}: holds no steps yet. Run its scenario again.")
    try:
        lacking = [label for label, run in runs.items() if run.summary.get(_LACKS_REPORT)]
        runs = {**runs, **{label: _as_finished(runs[label]) for label in lacking}}
        _add_bounds(list(runs.values()), patient)
        if all(run.bound for run in runs.values()) and wants_grid_bound(
            [*runs.values()], within_limits
        ):
            _add_grid_bounds(list(runs.values()))
        text = _template("page.html").render(page(runs, Seeds.of(folder)))
        for run in runs.values():
            if has_coordinates(run):
                RunFolder(run.path).write_text(GEOJSON, geojson_text(run))
            if len(runs) == 1 and "statements" in run.summary["tables"]:
                write_statements(Shown(run, ""), _template("statements/statement.html"))
        RunFolder(folder).write_text(REPORT, text)
        for label in lacking:
            RunFolder(runs[label].path).write_summary(runs[label].summary)
    except OSError as error:
        raise cannot_write(error, 'or allow writing, and use "flexcell report"') from None
    return folder / REPORT


def write_first_report(folder: Path) -> None:
    """The last part of a run. Without it the run has failed, until `write_report` succeeds."""
    run, files = StoredRun.open(folder), RunFolder(folder)
    files.reserve()
    try:
        write_report(folder, {"": run}, patient=False)
    except RunError as error:
        files.release()
        failure = {"status": "failed", "error": str(error), _LACKS_REPORT: True}
        with suppress(OSError):
            files.write_summary(run.summary | failure)
        error.add_note(f"{folder} holds all {run.summary['steps']} steps.")
        raise
    finally:
        files.release()


def write_study_report(table: Path) -> Path:
    """From one of the `STUDIES`."""
    from flexcell.report.side_tables import read_study
    from flexcell.report.studies import study_of

    try:
        template, study = study_of(table.name, read_study(table))
        page = study.page()
    except (OSError, ValueError, LookupError, AttributeError):
        remedy = f'Use "flexcell {STUDIES[table.name]}" again.'
        raise InputError(f"{table}: is damaged. {remedy}") from None
    try:
        RunFolder(table.parent).write_text(REPORT, _template(template).render(page))
    except OSError as error:
        raise cannot_write(error, 'or allow writing, and use "flexcell report"') from None
    return table.parent / REPORT


def sweep_page(page: Mapping[str, Any]) -> str:
    """From `Curves.page`."""
    return str(_template("sweep.html").render(page))


def _as_finished(run: StoredRun) -> StoredRun:
    kept = {key: value for key, value in run.summary.items() if key not in ("error", _LACKS_REPORT)}
    return StoredRun(run.path, kept | {"status": "finished"})


def plotly_script() -> Path:
    """Importing plotly takes longer than a small run, and a page needs only its script."""
    plotly = find_spec("plotly")
    assert plotly
    return Path(str(plotly.origin)).with_name("package_data") / "plotly.min.js"


@cache
def _template(name: str) -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("flexcell.report", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template(name, globals={"plotly": plotly_script().read_text("utf-8")})


def _add_bounds(runs: list[StoredRun], patient: bool) -> None:
    """The runs of a comparison have the same homes, and share the loosest of their bounds.

    After a warm-up, each starts in a state of its own, and so has a bound of its own.
    """
    first = runs[0]
    if not (all(run.status == "finished" for run in runs) and is_possible(first)):
        return
    if not patient and (all(run.bound for run in runs) or not is_quick(first)):
        return
    grid_charging = any(map(charges_from_grid, runs))
    if len(runs) == 1 and first.bound:
        grid_charging = first.bound["grid_charging"]
    for alike in [[run] for run in runs] if "charge_after_warmup_kwh" in first.kpis else [runs]:
        bounds = (run.bound for run in alike if run.bound and is_final(run.bound))
        known = next((bound for bound in bounds if bound["grid_charging"] == grid_charging), None)
        if known and len(runs) == 1:
            return
        try:
            bound = known or find_bound(alike[0], grid_charging, patient=patient)
        except SolverError as error:
            if patient:
                raise RunError(f"{alike[0].path}: has no bound. {error}") from None
            return
        bound = {key: value for key, value in bound.items() if key not in OF_THE_GRID}
        for run in alike:
            own = run.bound if run.bound and run.bound["grid_charging"] == grid_charging else {}
            save_bound(run, bound | {key: own[key] for key in OF_THE_GRID if key in own})


def _add_grid_bounds(runs: list[StoredRun]) -> None:
    """Runs share it, unless their grids or their starts differ."""
    from flexcell.results.grid_bound import find_grid_bound

    found: dict[str, dict[str, Any]] = {}
    for run in (run for run in runs if WITHIN not in (run.bound or {})):
        assert run.bound
        grid = Settings(run.path).scenario["grid"]
        measures = {name: (grid.get("measures") or {}).get(name) for name in _RESPONSES}
        key = str(run.path if "charge_after_warmup_kwh" in run.kpis else measures)
        try:
            found[key] = found.get(key) or find_grid_bound(run, run.bound["grid_charging"])
        except (InputError, SolverError) as error:
            found[key] = {NOT_WITHIN: str(error).splitlines()[0]}
        save_bound(run, {n: x for n, x in run.bound.items() if n != NOT_WITHIN} | found[key])

"""The whole story of a run: load, wire, simulate, record, report."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any

from flexcell.inputs import Inputs, read_inputs
from flexcell.report import write_first_report
from flexcell.results import Live, Progress, Recording, Result, RunFolder, load, new_run_id
from flexcell.scenario import Scenario, ScenarioLike, load_scenario
from flexcell.wiring import Blueprint, wire
from flexcell_sims import precompile

IN_CONTAINERS = ("docker", "swarm")
"""The launch modes in which the simulators bring their own solvers."""


def run(
    scenario: ScenarioLike,
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    launch: str = "inprocess",
    influx: str | None = None,
    grafana: str | None = None,
    pace: float | str = 0,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    notify: Callable[[str], None] = lambda text: None,
    waiting: Callable[[str], None] = lambda text: None,
    watch: Callable[[Inputs, Blueprint], Callable[[dict[str, Any]], None]] | None = None,
) -> Result:
    """Run a scenario, given as a YAML file or as a dictionary with the same keys.

    Args:
        out: The run folder. The default is a new one under `runs/`.
        overrides: Values for dotted keys, such as `{"homes.0.battery.capacity_kwh": 5}`.
        launch: Where the simulators run: `inprocess`, `process`, `docker` or `swarm`.
        influx: The URL of an InfluxDB that gets a live copy of the run.
        grafana: The URL of the Grafana that shows that copy, for a link to the run.
        pace: Real seconds per simulated second, or a time for the whole run such as `"2min"`.
        overwrite: Replace a run that `out` already holds.
        report: Work out the best possible figures, and write `report.html`.
        progress: Called after each step with the steps done and the steps in all.
        notify: Called with what should not wait for the end, such as that link.
        waiting: Called with what the run is busy with before its first step and after its last.
        watch: Called before the first step. What it returns gets each step's recorded values.

    Raises:
        InputError: The input is bad. Nothing has been written, unless it took one of the
            scenario's own `simulators` to tell.
        RunError: The run failed. Its folder holds the steps so far, as it does after Ctrl-C.
    """
    started_at = perf_counter()
    study, document = load_scenario(scenario, overrides)
    with precompile.Compilers(_kernels(study) if launch == "inprocess" else []) as compilers:
        if compilers.children:
            notify(
                "Compiling flexcell's kernels for this machine. Later runs will not wait for it."
            )
        waiting("Loading pandapower, the grid and the data" if study.grid else "Loading the data")
        here, is_live = launch not in IN_CONTAINERS, influx is not None
        inputs = read_inputs(study, document, solves_here=here, launch=launch, is_live=is_live)
        if compilers.children:
            waiting("Compiling the kernels")
            compilers.wait()
    waiting("Starting the simulators")
    # Only now, so that bad input is refused without the wait for mosaik.
    from flexcell.launch import check_mode, place, simulate, step_wall_s

    check_mode(launch)
    wall_s = step_wall_s(pace, inputs.clock)
    run_id = new_run_id(study.name)
    live = Live.of(influx, grafana, run_id, study, inputs)
    blueprint = wire(study, document, inputs, live.influx if live else None)
    with document.locating():
        hosts = place(blueprint, launch, run_id)
    folder = RunFolder.create(Path("runs", run_id) if out is None else Path(out), overwrite)
    if live:
        live.select_from(blueprint)
        live.announce(notify)
    recording = Recording(folder, run_id, study, inputs, blueprint, live, started_at, progress)
    recording.watcher = watch(inputs, blueprint) if watch else None
    with live.showing_link(notify) if live else nullcontext(), recording, document.locating():
        recording.warnings += simulate(
            blueprint,
            hosts,
            recording,
            step_wall_s=wall_s,
            step_timeout_s=study.step_timeout.total_seconds() if study.step_timeout else None,
            notify=notify,
        )
    if report:
        waiting("Writing the report")
        write_first_report(folder.path)
    return load(folder.path)


def _kernels(study: Scenario) -> list[tuple[str, ...]]:
    """The compiled modules that this run is sure to load."""
    control = study.control
    is_adaptive = control.plans and control.forecast == "adaptive"
    needed: list[tuple[str, ...]] = []
    if control.strategy == "coordinated" and not control.is_pooled:
        needed.append(
            precompile.PLANS + precompile.DAILY_PEAKS + precompile.FLATTENING + precompile.SHIFTING
        )
    elif control.strategy in ("local", "coordinated") and control.solver == "exact":
        needed.append(precompile.PLANS + precompile.DAILY_PEAKS * is_adaptive)
    elif control.strategy == "price":
        needed += [precompile.PLANS, precompile.BILLS]
    elif control.strategy == "market":
        needed.append(precompile.BIDS)
    has_loads = any(home.has_flexible_load for home in study.homes)
    shifts = control.plans and control.strategy != "market" and has_loads
    if shifts and not any(precompile.SHIFTING[0] in own for own in needed):
        needed.append(precompile.SHIFTING)
    if is_adaptive:
        needed.append(precompile.FORECASTS)
    sources = (source for home in study.homes for source in home.sources().values())
    if any(getattr(source, "profile", None) == "household" for source in sources):
        needed.append(precompile.HOUSEHOLDS)
    if any(home.car for home in study.homes):
        needed.append(precompile.CARS)
    if any(home.heat_pump for home in study.homes):
        needed.append(precompile.HEAT_PUMPS)
    if study.grid:
        needed.append(precompile.POWER_FLOW)
        if study.grid.measures.limits_power:
            needed.append(precompile.POWER_LIMITS)
        if study.grid.three_phase:
            needed.append(precompile.THREE_PHASES)
        if study.grid.measures.steers_inverters:
            needed.append(precompile.INVERTERS)
    return needed

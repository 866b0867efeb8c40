"""The whole story of a run: load, wire, simulate, record, report."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any, Protocol

from flexcell.best_shares import with_best_shares
from flexcell.errors import InputError, RunError, shell_text
from flexcell.inputs import Inputs, read_inputs
from flexcell.inputs.footprint import LIKELY, least_bytes
from flexcell.memory import shortage
from flexcell.options import with_options
from flexcell.prepared import Prepared
from flexcell.public import public
from flexcell.report import write_first_report, write_report
from flexcell.result import Result, load, open_runs
from flexcell.results import Live, Progress, Recording, RunFolder, new_run_id
from flexcell.results.folder import REPORT, SCENARIO, locked
from flexcell.results.settings import Settings
from flexcell.results.stopped import StoppedRun
from flexcell.scenario import Document, Scenario, ScenarioLike, load_scenario
from flexcell.scenario.own_code import OBJECT
from flexcell.simulation import Simulation, Sink
from flexcell.wiring import Blueprint, wire
from flexcell.wiring.blueprint import State
from flexcell_sims import precompile

IN_CONTAINERS = ("docker", "swarm")
"""The launch modes in which the simulators bring their own solvers."""


class Page(Protocol):
    """The page that pauses and stops a run."""

    port: int

    def open(self, run_id: str, folder: Path, dashboard: str | None) -> None: ...


@dataclass(frozen=True)
class RunOptions:
    """How a run is carried out. None of this changes its results. `run` explains each."""

    launch: str | None = None
    influx: str | None = None
    grafana: str | None = None
    pace: float | str = 0
    report: bool = True
    progress: Progress | None = None
    notify: Callable[[str], None] = lambda text: None
    waiting: Callable[[str], None] = lambda text: None
    watch: Callable[[Inputs, Blueprint], Sink] | None = None
    page: Page | None = None


@public
@with_options(options=RunOptions)
def run(
    scenario: ScenarioLike,
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    options: RunOptions,
) -> Result:
    """Run a scenario, given as a YAML file or as a dictionary with the same keys.

    Args:
        out: The run folder. The default is a new one under `runs/`.
        overrides: Values for dotted keys, such as `{"homes.0.battery.capacity_kwh": 5}`.
        launch: Where the simulators run: `inprocess` (the default), `process`, `docker` or `swarm`.
        influx: The URL of an InfluxDB that gets a live copy of the run.
        grafana: The URL of the Grafana that shows that copy, for a link to the run.
        pace: Real seconds per simulated second, or a time for the whole run such as `"2min"`.
        overwrite: Replace a run that `out` already holds.
        report: Work out the best possible figures, and write `report.html`.
        progress: Called after each step with the steps done and the steps in all.
        notify: Called with what should not wait for the end, such as that link.
        waiting: Called with what the run is busy with before its first step and after its last.
        watch: Called before the first step. What it returns gets each step's recorded values.
        page: What `flexcell run --page` serves. The dashboards' link leads to its port.

    Raises:
        InputError: The input is bad. Nothing has been written, unless it took one of the
            scenario's own `simulators` to tell.
        RunError: The run failed. Its folder holds the steps so far, as it does after Ctrl-C.
    """
    started_at = perf_counter()
    study, document = load_scenario(scenario, overrides)
    inputs, run_id = _read(study, document, options), new_run_id(study.name)
    live = Live.of(options.influx, options.grafana, run_id, study, inputs)
    simulate = _Run(study, document, inputs, run_id, live, options)
    folder = RunFolder.create(Path("runs", run_id) if out is None else Path(out), overwrite)
    with locked(folder.path):
        return simulate.into(folder, started_at)


@public
@with_options(options=RunOptions)
def resume(folder: str | PathLike[str], *, strategy: Any = None, options: RunOptions) -> Result:
    """Go on with a run that was interrupted, was killed or has failed, from its last checkpoint.

    Without a checkpoint that can serve, it is replayed from the start, and `notify` is told why.
    The other keywords are those of `run`. `launch` and `influx` default to the run's own.

    Args:
        folder: The run folder.
        strategy: Your own strategy in its first state, if the run was given the object itself.

    Raises:
        InputError: An input file has changed, or the folder is damaged. It stays as it was.
        RunError: The run failed.
    """
    started_at, path, result = perf_counter(), Path(folder), load(folder)
    summary = result.summary
    if result.status == "finished" or summary.get("lacks_report"):
        options.notify(f"{path} has all its steps already.")
        if options.report and not (result.status == "finished" and (path / REPORT).exists()):
            write_report(path, open_runs(path), patient=False)
        return load(path)
    stopped = StoppedRun.read(path, summary)
    options = replace(
        options,
        launch=options.launch or summary.get("launch"),
        influx=options.influx or summary.get("influx", {}).get("url"),
    )
    was_object = str(Settings(path).control["strategy"]).startswith(OBJECT)
    if was_object != (strategy is not None):
        raise InputError(
            f"{path}: ran a strategy that was given as an object. Give it again, in Python: "
            "flexcell.resume(folder, strategy=mine)."
            if was_object
            else f"{path}: names its strategy in {SCENARIO}. Drop the keyword strategy."
        )
    overrides = {"control.strategy": strategy} if was_object else {}
    study, document = load_scenario(path / SCENARIO, overrides)
    inputs = _read(study, document, options)
    stopped.check_inputs(inputs)
    if live := Live.of(options.influx, options.grafana, summary["run_id"], study, inputs):
        live.go_on_with(stopped, inputs.clock.counted())
    simulate = _Run(study, document, inputs, summary["run_id"], live, options)
    with locked(path):
        if load(path).summary != summary:  # It was still running, and has just ended.
            raise InputError(f"{path}: has changed while it was read. Try again.")
        for note in stopped.notes(study, inputs):
            options.notify(note)
        return simulate.into(RunFolder(path), started_at, stopped)


def _read(study: Scenario, document: Document, options: RunOptions) -> Inputs:
    launch = options.launch or "inprocess"
    with precompile.Compilers(_kernels(study) if launch == "inprocess" else []) as compilers:
        if compilers.children:
            options.notify(
                "Compiling flexcell's kernels for this machine. Each is compiled only once."
            )
        options.waiting("Loading the grid and the data" if study.grid else "Loading the data")
        here, is_live = launch not in IN_CONTAINERS, options.influx is not None
        inputs = read_inputs(
            study, document, solves_here=here, launch=launch, is_live=is_live, has_folder=True
        )
        if lack := shortage(LIKELY * least_bytes(study, is_here=here, has_folder=True)):
            options.notify(f"Warning: This run may not fit. It may need up to {lack}.")
        if compilers.children:
            options.waiting("Compiling the kernels")
            compilers.wait()
    return inputs


class _Run:
    """A run that is wired and placed. Up to here, bad input has written nothing."""

    def __init__(
        self,
        study: Scenario,
        document: Document,
        inputs: Inputs,
        run_id: str,
        live: Live | None,
        options: RunOptions,
    ) -> None:
        options.waiting("Starting the simulators")
        # Only now, so that bad input is refused without the wait for mosaik.
        from flexcell.launch import check_mode, place, step_wall_s

        self._run_id, self._live, self._options = run_id, live, options
        self._launch = options.launch or "inprocess"
        check_mode(self._launch)
        self._wall_s = step_wall_s(options.pace, inputs.clock.counted())
        inputs = with_best_shares(study, document, inputs)
        blueprint = wire(study, document, inputs, live.influx if live else None)
        self._prepared = Prepared(study, document, inputs, blueprint)
        with document.locating():
            self._hosts = place(blueprint, self._launch, run_id)

    def into(
        self, folder: RunFolder, started_at: float, stopped: StoppedRun | None = None
    ) -> Result:
        live, options = self._live, self._options
        study, document, inputs, blueprint = vars(self._prepared).values()
        if live:
            live.select_from(blueprint, options.page.port if options.page else None)
            live.announce(options.notify)
        if options.page:
            options.page.open(self._run_id, folder.path, live.link if live else None)
        recording = Recording(
            folder, self._run_id, study, inputs, blueprint, live, started_at, options.progress
        )
        recording.about["launch"] = self._launch
        recording.watcher = options.watch(inputs, blueprint) if options.watch else None
        simulation = Simulation(self._prepared, books=recording)
        if stopped:
            recording.go_on_with(stopped)
            if stopped.checkpoint:
                simulation.start_from(
                    State(inputs.clock.warmup_steps + recording.seen, stopped.checkpoint.entities)
                )
        link = live.showing_link(options.notify) if live else nullcontext()
        try:
            with link, recording, document.locating():
                simulation.run_on_mosaik(self._hosts, self._wall_s, options.notify, recording)
                recording.warnings += simulation.simulator_warnings
        except (KeyboardInterrupt, RunError) as error:
            if isinstance(error, KeyboardInterrupt) or isinstance(error.__cause__, OSError):
                error.add_note(f"To go on: flexcell run --resume {shell_text(folder.path)}")
            raise
        if options.report:
            options.waiting("Writing the report")
            write_first_report(folder.path)
        return load(folder.path)


def _kernels(study: Scenario) -> list[tuple[str, ...]]:
    """The compiled modules that this run is sure to load."""
    control = study.control
    needed = control.declared.kernels(control, any(home.has_flexible_load for home in study.homes))
    if control.plans and control.forecast == "adaptive":
        needed.append(precompile.FORECASTS)
    sources = (source for home in study.homes for source in home.sources().values())
    if any(getattr(source, "profile", None) == "household" for source in sources):
        needed.append(precompile.HOUSEHOLDS)
    if any(home.car for home in study.homes):
        needed.append(precompile.CARS)
    if any(home.heat_pump for home in study.homes):
        needed.append(precompile.HEAT_PUMPS)
    is_limited = any(home.feed_in_limit_kw is not None for home in study.homes)
    if is_limited or study.control.curtails or (study.grid and study.grid.measures.limits_power):
        needed.append(precompile.POWER_LIMITS)
    if study.grid:
        needed.append(precompile.POWER_FLOW)
        if study.grid.three_phase is not False:
            needed.append(precompile.THREE_PHASES)
        if study.grid.measures.steers_inverters:
            needed.append(precompile.INVERTERS)
    return needed

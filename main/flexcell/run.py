"""The whole story of a run: load, wire, simulate, record."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any

from flexcell.inputs import read_inputs
from flexcell.launch import find_launcher, simulate
from flexcell.results import Progress, Recording, Result, RunFolder, load
from flexcell.scenario import ScenarioLike, load_scenario
from flexcell.wiring import wire


def run(
    scenario: ScenarioLike,
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    launch: str = "inprocess",
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario, given as a YAML file or as a dictionary with the same keys.

    Args:
        out: The run folder. The default is a new one under `runs/`.
        overrides: Values for dotted keys, such as `{"homes.0.battery.capacity_kwh": 5}`.
        launch: Where the simulators run: `inprocess` or `process`.
        overwrite: Replace a run that `out` already holds.
        progress: Called after each step with the steps done and the steps in all.

    Raises:
        InputError: The input is bad. Nothing has been run or written.
        RunError: The run failed. Its folder holds the steps so far, as it does after Ctrl-C.
    """
    started_at = perf_counter()
    launcher = find_launcher(launch)
    study, document = load_scenario(scenario, overrides)
    inputs = read_inputs(study, document)
    blueprint = wire(study, inputs)
    folder = RunFolder.create(None if out is None else Path(out), study.name, overwrite)
    with Recording(folder, study, inputs, started_at, progress) as recording:
        recording.warnings += simulate(blueprint, launcher, recording)
    return load(folder.path)

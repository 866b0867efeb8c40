"""A year of 20 homes on their feeder, against mosaik's floor and against a month."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import flexcell
from benchmarks import SCENARIOS, floor, measure
from benchmarks.comparison import Comparison, Side
from flexcell.inputs import read_inputs
from flexcell.scenario import load_scenario
from flexcell.wiring import wire
from flexcell_sims.adapter import FleetSimulator

BATTERIES = {"homes.1.battery": {"capacity_kwh": 20, "power_kw": 30}}
YEAR = BATTERIES | {"duration": "365d"}


def compare() -> Iterator[Comparison]:
    wiring = outline(YEAR)
    before, year = measure.call(floor.run, wiring), measure.run("neighborhood", YEAR)
    floors = before, measure.call(floor.run, wiring)  # On both sides, as a machine's load drifts.
    month = measure.run("neighborhood", BATTERIES | {"duration": "30d"})
    baseline = Side.typical(
        [f.side("mosaik's floor for a year", f.answer["run_s"]) for f in floors]
    )
    yield Comparison(baseline, year.loop("The loop of 20 homes on their feeder"), "s")
    yield Comparison(baseline, year.whole("The whole command"), "s")
    yield Comparison(Side("Memory for 30 days", month.peak_mb), Side("A year", year.peak_mb), "MB")


def outline(keys: dict[str, Any]) -> dict[str, Any]:
    """The run's wiring for `floor.run`, with the outputs that each simulator gives in a step."""
    scenario, document = load_scenario(SCENARIOS / "neighborhood.yaml", keys)
    blueprint = wire(scenario, document, read_inputs(scenario, document))
    parts = {part: n for n, part in enumerate(blueprint.parts)}
    return {
        "step_s": blueprint.step_s,
        "steps": blueprint.steps,
        "simulators": _traced(keys | {"duration": f"{blueprint.step_s}s"}),
        "looped": sorted(blueprint.looped),
        "parts": [[part.simulator, part.model] for part in parts],
        "links": [
            [parts[link.source], link.output, parts[link.target], link.input, link.timing]
            for link in blueprint.links
        ],
    }


def _traced(keys: dict[str, Any]) -> dict[str, Any]:
    tap = {"public": True, "params": [], "attrs": [], "any_inputs": True}
    found: dict[str, Any] = {
        "recorder": {"meta": {"type": "time-based", "models": {"Tap": tap}}, "outputs": []}
    }
    get_data = FleetSimulator.get_data

    def noting(simulator: FleetSimulator, asked: Any) -> Any:
        data = get_data(simulator, asked)
        entry = found.setdefault(simulator._sid, {"meta": simulator.meta, "outputs": []})
        entry["outputs"].append({eid: list(values) for eid, values in data.items()})
        return data

    with TemporaryDirectory() as folder, patch.object(FleetSimulator, "get_data", noting):
        flexcell.run(SCENARIOS / "neighborhood.yaml", folder, overrides=keys, report=False)
    return found

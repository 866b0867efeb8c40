import asyncio
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import flexcell
from flexcell.inputs import read_inputs
from flexcell.launch import step_wall_s
from flexcell.scenario import load_scenario
from flexcell.wiring import wire
from tests.builders import feeder, home, inputs_of, scenario, street
from tests.invariants import assert_same_tables


@pytest.mark.parametrize(
    "study",
    [
        scenario(control={"strategy": "coordinated", "delay_steps": 1, "forecast": "average"}),
        scenario(home(count=200), control={"strategy": "min_max"}, instances={"hems": 2}),
    ],
    ids=["fleet of one", "packed pieces"],
)
def test_processes_give_the_same_tables_bit_for_bit(run, study):
    assert_same_tables(run(study), run(study, launch="process"))


def test_a_run_after_another_equals_one_in_a_new_process(run):
    run(street(seed=5), overrides={"homes.0.battery.capacity_kwh": 3, "homes.0.load.peak_kw": 2})
    second = run(street())
    Path("street.yaml").write_text(json.dumps(street()))
    subprocess.run([sys.executable, "-m", "flexcell", "run", "--out", "new"], check=True)
    assert_same_tables(second, flexcell.load("new"))


def test_a_run_works_inside_a_notebooks_event_loop(run):
    async def cell():
        return run(street())

    assert_same_tables(asyncio.run(cell()), run(street()))


@pytest.mark.parametrize("seed", range(8))
def test_instances_change_no_bit(run, seed):
    rng = np.random.default_rng(seed)
    strategy = ("coordinated", "coordinated", "local", "min_max")[seed % 4]
    control = {"strategy": strategy, "delay_steps": seed % 2, "forecast": "average"}
    study = street(control=control, grid=feeder() if seed < 2 else None)
    study["homes"][0] |= {"count": int(rng.integers(1, 12))}
    study["homes"][0]["battery"]["initial_kwh"] = 7
    kinds = ("timeseries", "predictor", "optimizer", "hems", "ess")
    instances = {kind: int(rng.choice([1, 2, 3, 11])) for kind in kinds}
    assert_same_tables(run(study), run(study | {"instances": instances}))


def test_homes_are_split_evenly():
    study, document = load_scenario(street(instances={"optimizer": 3}), {"homes.0.count": 9})
    blueprint = wire(study, document, read_inputs(study, document))
    shares = {p.simulator: p.params["size"] for p in blueprint.parts if p.model == "DeviceShaver"}
    assert shares == {"optimizer-1": 3, "optimizer-2": 4, "optimizer-3": 4}


@pytest.mark.parametrize(("pace", "wall_s"), [(0, 0), ("0.001", 3.6), ("2min", 5)])
def test_a_pace_is_a_real_time_factor_or_the_time_for_the_whole_run(pace, wall_s):
    assert step_wall_s(pace, inputs_of(scenario()).clock) == pytest.approx(wall_s)


def test_a_paced_run_is_never_early_and_gives_the_same_tables(run):
    paced = run(street(), pace="1s")
    assert paced.summary["timing"]["run_s"] >= 0.99
    assert_same_tables(paced, run(street()))

import asyncio
import json
import subprocess
import sys
from pathlib import Path

import pytest

import flexcell
from tests.builders import SCENARIOS, home, scenario, street
from tests.invariants import assert_same_tables


@pytest.mark.parametrize(
    "study",
    [
        SCENARIOS / "neighborhood.yaml",
        scenario(control={"strategy": "coordinated", "delay_steps": 1, "forecast": "average"}),
        scenario(home(count=100), control={"strategy": "min_max", "export_limit_kw": 3}),
    ],
    ids=["main job", "fleet of one", "packed arrays"],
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

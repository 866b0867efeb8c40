import asyncio
import random

import pytest
from mosaik import scheduler

from tests.builders import street
from tests.invariants import assert_same_tables
from tests.sites import everything

INSTANCES = {"timeseries": 2, "predictor": 2, "optimizer": 2}


@pytest.mark.parametrize("build", [everything, street])
def test_the_order_in_which_simulators_answer_changes_no_bit(run, monkeypatch, build):
    study = build() | {"instances": INSTANCES}
    expected, step = run(study), scheduler.step

    async def slow_step(*arguments):
        for _ in range(draw.choice([0, 3, 10, 100])):
            await asyncio.sleep(0)
        await step(*arguments)

    monkeypatch.setattr(scheduler, "step", slow_step)
    for seed in range(3):
        draw = random.Random(seed)
        assert_same_tables(run(study), expected)

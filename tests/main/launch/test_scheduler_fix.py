import asyncio
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from mosaik import scheduler

import flexcell
from tests.builders import street
from tests.invariants import assert_same_tables
from tests.sites import everything

INSTANCES = {"timeseries": 2, "predictor": 2, "optimizer": 2}


@pytest.mark.parametrize("build", [everything, street])
def test_the_order_in_which_simulators_answer_changes_no_bit(
    run, monkeypatch, without_cohorts, build
):
    study = build() | {"instances": INSTANCES}
    expected, step = run(study), scheduler.step

    async def slow_step(*arguments):
        for _ in range(draw.choice([0, 3, 10, 100])):
            await asyncio.sleep(0)
        await step(*arguments)

    monkeypatch.setattr(scheduler, "step", slow_step)
    for seed in range(3):
        draw = random.Random(seed)
        with without_cohorts():
            assert_same_tables(run(study), expected)


def test_a_run_keeps_its_scheduler_when_one_in_another_thread_ends():
    def hold(done, steps):
        seen.add(scheduler.advance_progress)
        began.set()
        assert other_ended.wait(120)

    original, seen = scheduler.advance_progress, set()
    began, other_ended = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(flexcell.run, street(), "held", progress=hold)
        try:
            assert began.wait(120)
            other = flexcell.run(street(), "other")
        finally:
            other_ended.set()
    assert_same_tables(held.result(), other)
    assert len(seen) == 1
    assert scheduler.advance_progress is original

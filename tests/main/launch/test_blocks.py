"""Simulators outside main take their steps in blocks, wherever no feedback forbids it."""

from collections import Counter

import pytest

import flexcell
from flexcell.launch import blocks, recorder
from flexcell_sims.adapter import FleetSimulator
from flexcell_sims.ess.simulator import Storage
from flexcell_sims.grid.simulator import Grid
from flexcell_sims.timeseries.simulator import Timeseries
from tests.builders import blueprint_of, feeder, street
from tests.invariants import assert_physical, assert_same_tables

POOLED = {"strategy": "coordinated", "forecast": "profile"}


@pytest.fixture
def messages(monkeypatch):
    """For each message to a simulator, its name and how many steps it asks for."""
    found, advance = [], FleetSimulator.advance

    def noting(self, eid, first_tick, given, *more):
        found.append((self._sid, len(given)))
        return advance(self, eid, first_tick, given, *more)

    monkeypatch.setattr(FleetSimulator, "advance", noting)
    monkeypatch.setattr(blocks, "BLOCK_S", 1e6)
    return found


def test_only_the_control_loop_takes_a_message_for_each_turn(run, in_blocks, messages):
    study = street(control=POOLED, grid=feeder())
    with in_blocks(8):
        apart = run(study, report=False)
    assert_same_tables(apart, run(study, report=False))
    assert [steps for name, steps in messages if name == "grid"] == [1, 2, 4, 8, 8, 1]
    in_loop = {"optimizer": 48, "coordinator": 24, "hems": 24, "ess": 24}
    others = {"timeseries": 12, "predictor": 12, "grid": 6}
    assert Counter(name for name, _ in messages) == in_loop | others


def test_instances_take_their_turn_at_once():
    blueprint = blueprint_of(street(control=POOLED, instances={"optimizer": 2}))
    found = blocks.stages(blueprint.parts[:-1], blueprint.links)
    (loop,) = (stage for generation in found for stage in generation if len(stage) > 1)
    both = ["optimizer-1", "optimizer-2"]
    turns = [sorted(part.simulator for part in turn) for turn in loop]
    assert turns == [both, ["coordinator"], both, ["hems"], ["ess"]]


@pytest.mark.parametrize("keys", [{"step_timeout": "1min"}, {}], ids=["time limit", "slow"])
def test_steps_go_singly_if_they_are_timed_or_slow(run, in_blocks, messages, monkeypatch, keys):
    monkeypatch.setattr(blocks, "BLOCK_S", 1e6 if keys else 1e-9)
    with in_blocks():
        run(street(**keys), report=False)
    assert {steps for _, steps in messages} == {1}


@pytest.mark.parametrize(
    ("name", "kind"), [("timeseries", Timeseries), ("ess", Storage), ("grid", Grid)]
)
def test_a_failure_within_a_block_leaves_the_steps_before_it(
    run, in_blocks, messages, monkeypatch, name, kind
):
    study, step = street(control=POOLED, grid=feeder()), kind.step
    whole = run(study, report=False)
    monkeypatch.setattr(kind, "step", lambda e, t, i: 1 / 0 if t == 10 else step(e, t, i))
    with in_blocks(), pytest.raises(flexcell.RunError, match=f'"{name}" failed with ZeroDiv'):
        flexcell.run(study, "out")
    result = flexcell.load("out")
    assert result.grid.equals(whole.grid[:10])
    assert_physical(result)


def test_a_paced_run_does_not_race_after_a_pause(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(recorder, "monotonic", lambda: now[0])
    paced = recorder.Recorder(flexcell.Simulation(street()), None, 2.0, 0, lambda: None)
    paced.begin()
    assert paced.due_in_s(1) == 2
    now[0] = 600
    assert [paced.due_in_s(2), paced.due_in_s(3)] == [-1, 1]

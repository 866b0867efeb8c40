import copy
import pickle
import threading

import numpy as np
import pandas as pd
import pytest

import flexcell
from flexcell import InputError, RunError, Simulation
from tests.builders import heated, street
from tests.controllers import unlike
from tests.variety import VARIETY


def assert_same(simulation, tables, kpis):
    found = simulation.tables()
    assert found.keys() == tables.keys()
    for name, table in tables.items():
        pd.testing.assert_frame_equal(found[name], table, check_exact=True, obj=name)
    assert simulation.kpis == kpis


@pytest.mark.parametrize("name", VARIETY)
def test_copies_from_any_step_end_like_the_unbroken_run(name, run):
    result = run(VARIETY[name](), report=False)
    tables = {name: getattr(result, name) for name in result.summary["tables"]}
    rng = np.random.default_rng(list(name.encode()))
    simulation = Simulation(VARIETY[name]())
    simulation.step(rng.integers(1, simulation.steps))
    pickled, twin = pickle.dumps(simulation), simulation.copy()
    assert_same(simulation.run(), tables, result.kpis)
    assert_same(pickle.loads(pickled).run(), tables, result.kpis)
    assert simulation.warnings == result.warnings
    while not twin.is_done:
        twin.step(rng.integers(1, 2 + twin.steps // 8))
        twin = twin.copy()
    assert_same(twin, tables, result.kpis)
    assert twin.warnings == result.warnings


def test_the_kpis_are_those_of_a_run_as_long_as_the_steps_so_far(run):
    study = unlike("self_consumption", duration="48h")
    simulation = Simulation(study, overrides={"seed": 2})
    assert simulation.kpis["import_kwh"] == 0
    values = simulation.step(30)
    short = run(study, overrides={"seed": 2, "duration": "30h"}, report=False)
    assert simulation.kpis == short.kpis
    assert values["soc_kwh"].tolist() == short.homes.soc_kwh[-4:].tolist()
    assert repr(simulation) == "<Simulation scenario: 30 of 48 steps>"
    simulation.step(100)
    assert simulation.is_done
    with pytest.raises(RunError, match="has ended after its 48 steps"):
        simulation.step()


def test_a_copy_has_a_strategy_of_its_own_even_if_that_is_a_closure():
    calls = [0]

    def counting(now):
        calls[0] += 1
        return calls[0] / 100

    simulation = Simulation(unlike(counting))
    simulation.step(3)
    twin = copy.deepcopy(simulation)
    assert twin.step(2)["battery_kw"][0] == simulation.step(2)["battery_kw"][0] == 0.05


def test_a_strategy_that_cannot_be_copied_says_so_and_runs_on():
    lock = threading.Lock()
    simulation = Simulation(unlike(lambda now: float(lock.locked())))
    simulation.step()
    with pytest.raises(RunError, match=r"strategy cannot be copied .*lock"):
        simulation.copy()
    assert simulation.run().is_done


def test_guests_run_to_the_end_and_cannot_be_stepped(run):
    with pytest.raises(RunError, match='"heating" needs mosaik'):
        Simulation(heated()).step()
    assert Simulation(heated()).run().kpis == run(heated(), report=False).kpis


def test_a_failed_step_ends_it_and_keeps_the_steps_before():
    simulation = Simulation(unlike(lambda now: 1 / (3 - now.step)))
    with pytest.raises(RunError, match="ZeroDivisionError"):
        simulation.run()
    assert len(simulation.tables()["total"]) == 3
    with pytest.raises(RunError, match="a step has failed"):
        simulation.step()


@pytest.mark.parametrize("steps", [-1, 1.5, "2", True])
def test_a_count_of_steps_is_a_whole_number(steps):
    with pytest.raises(InputError, match="Use a whole number from 0"):
        Simulation(street()).step(steps)


def test_without_tables_it_has_the_same_kpis():
    with Simulation(street(), tables=False) as simulation:
        assert simulation.run().kpis == flexcell.Simulation(street()).run().kpis
    with pytest.raises(InputError, match="tables=True"):
        simulation.tables()

import numpy as np
import pytest

from flexcell import RunError
from flexcell.launch import Stepper
from flexcell_sims.ess.simulator import Storage
from tests.builders import blueprint_of, feeder, heated, home, scenario, street


def storage_of(blueprint):
    return next(part for part in blueprint.parts if part.model == "Storage")


def test_single_steps_give_a_runs_values_though_another_stepper_takes_turns(run):
    study = street(grid=feeder())
    stepper, other = Stepper(blueprint_of(study)), Stepper(blueprint_of(study | {"seed": 9}))
    steps = []
    while not stepper.is_done:
        assert stepper.tick == len(steps)
        steps.append(stepper.step())
        other.step()
    result = run(study)
    for name in ("load_kw", "pv_kw", "battery_kw", "soc_kwh"):
        assert np.ravel([step[name] for step in steps]).tolist() == result.homes[name].tolist()
    assert [step["vm_min_pu"] for step in steps] == result.grid.vm_min_pu.tolist()
    with pytest.raises(RunError, match="has ended after its 24 steps"):
        stepper.step()


def test_a_given_set_point_holds_until_the_next():
    blueprint = blueprint_of(scenario(home(count=2), control={"strategy": "none"}))
    stepper, storage = Stepper(blueprint), storage_of(blueprint)
    stepper.give(storage, "battery_setpoint_kw", [2, 50])
    assert stepper.step()["battery_kw"] == pytest.approx([2, 10 / 0.95])
    assert stepper.step()["battery_kw"].tolist() == [2, 0]
    stepper.give(storage, "battery_setpoint_kw", 0)
    assert stepper.step()["battery_kw"].tolist() == [0, 0]
    assert stepper.output(storage, "soc_kwh") == pytest.approx([3.8, 10])


def test_an_optimizers_offer_can_be_read_after_it_has_answered_the_coordinator():
    blueprint = blueprint_of(street())
    stepper = Stepper(blueprint)
    optimizer = next(part for part in blueprint.parts if part.model == "DeviceShaver")
    recorded = stepper.step()
    assert stepper.output(optimizer, "plan_kw") is recorded["plan_kw"]


def test_a_guest_is_refused():
    with pytest.raises(RunError, match='"heating" needs mosaik'):
        Stepper(blueprint_of(heated()))


def test_a_failed_set_up_names_its_simulator(monkeypatch):
    monkeypatch.setattr(Storage, "setup", lambda self, **params: 1 / 0)
    with pytest.raises(RunError, match='"ess" failed with ZeroDivisionError'):
        Stepper(blueprint_of(street()))

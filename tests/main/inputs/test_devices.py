import numpy as np
import pytest

from flexcell.readers.customers import Customer, LoadShape
from flexcell_sims.grid.phases import TO_EARTH
from tests.builders import inputs_of, refusal
from tests.customers import on_lane, with_customers

PV = {"constant_kw": 3}


def network_of(**keys):
    return inputs_of(on_lane({"from_grid": None, "count": 30} | keys, three_phase=True)).network


@pytest.mark.parametrize("phase", ["in_turn", "random"])
def test_a_device_keeps_its_phase_as_the_share_grows(phase):
    few, many = (network_of(pv=PV | {"phase": phase, "share": s}) for s in (0.2, 0.7))
    has_it, phases = few.devices["pv"], few.device_phases["pv_kw"]
    assert (phases[has_it] == many.device_phases["pv_kw"][has_it]).all()
    assert ((phases > 0) == has_it).all()
    assert not few.home_phases.any()
    counts = np.bincount(many.device_phases["pv_kw"]).tolist()
    assert (counts == [9, 7, 7, 7]) == (phase == "in_turn")


def test_only_a_device_apart_from_its_home_is_listed():
    battery = {"capacity_kwh": 5, "power_kw": 3}
    network = network_of(phase="b", pv=PV | {"phase": "abc"}, battery=battery)
    assert {n: set(own) for n, own in network.device_phases.items()} == {"pv_kw": {0}}
    assert [name for name, has_it in network.devices.items() if has_it.any()] == ["pv", "battery"]


def test_phases_are_chosen_among_those_of_the_bus():
    loads = [Customer(str(n), 2 + n % 2, 3 + TO_EARTH * (n == 0), 1) for n in range(12)]
    with with_customers(loads, phases={2: "c", 3: "bc"}):
        study = on_lane({"phase": "in_turn", "pv": PV | {"phase": "random"}}, three_phase=True)
        network = inputs_of(study).network
        problem = refusal(on_lane({"pv": PV | {"phase": "b"}}, three_phase=True))
    for phases in (network.home_phases, network.device_phases["pv_kw"]):
        assert phases[::2].tolist() == [3 + TO_EARTH] + [3] * 5
        assert set(phases[1::2]) == {2, 3}
    assert (
        'pv.phase is b, but the home "h-0" is at bus 2 ("bus 1"), which has only phase c' in problem
    )


@pytest.mark.parametrize(
    ("keys", "part"),
    [
        ({"car": {"power_kw": 7, "phase": "a"}}, "car.phase needs a grid with three phases"),
        ({"load": PV | {"phase": "a"}}, "load.phase is only for a home's pv"),
        ({"pv": [PV | {"phase": "a"}, PV]}, "pv has sources on different phases"),
    ],
)
def test_a_phase_that_cannot_hold_is_refused(keys, part):
    assert part in refusal(on_lane(keys))


def test_devices_too_large_for_one_phase_get_one_warning():
    def warnings(**keys):
        found = inputs_of(on_lane(keys, three_phase=True)).warnings
        return [text for text in found if "4.6 kVA" in text]

    loads = [Customer("a", 2, 1, 1), Customer("b", 3, 0, 1), Customer("c", 4, 0, 1)]
    generators = [Customer("pv", 2, 1, 6.6, kw_shape=0, inverter_kva=5)]
    with with_customers(loads, generators, [LoadShape(3600, np.ones(1))], phases={3: "b"}):
        assert not warnings(battery={"capacity_kwh": 9, "power_kw": 4.6})
        (warning,) = warnings(pv={"constant_kw": 5}, battery={"capacity_kwh": 9, "power_kw": 7})
    assert '(4). The largest is the battery of "h-a", with 7.00 kVA' in warning

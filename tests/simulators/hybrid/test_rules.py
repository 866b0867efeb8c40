import numpy as np
import pytest

from flexcell_sims.hybrid.rules import holds
from flexcell_sims.hybrid.station import terminal_v
from tests.hybrids import random_station


def states(rule, values):
    is_on = False
    return [is_on := holds(rule, {"v": value}, is_on) for value in values]


def test_a_rule_keeps_its_state_inside_its_band():
    values = [48, 47, 46.9, 47.1, 46.9, 48.9, 49, 48.9, 47.1]
    on = [False, False, True, True, True, True, False, False, False]
    assert states({"read": "v", "below": 47, "until": 49}, values) == on
    assert states({"read": "v", "above": -47, "until": -49}, -np.array(values)) == on


def test_the_opposite_of_a_rule_has_its_band_too():
    rule = {"not": {"read": "v", "below": 47, "until": 49}}
    assert states(rule, [50, 48, 48, 46, 48, 48, 49]) == [1, 1, 1, 0, 0, 0, 1]


@pytest.mark.parametrize("seed", range(10))
def test_no_rule_chatters_while_its_readings_stand_still(seed):
    rng = np.random.default_rng(seed)
    for rule in filter(None, (edge["when"] for edge in random_station(rng, "any")["edges"])):
        for values in rng.uniform(0, 100, (20, 3)):
            names = ("battery.soc_pct", "battery.voltage_v", "hydrogen.soc_pct")
            readings = dict(zip(names, values, strict=True))
            for was_on in (False, True):
                is_on = holds(rule, readings, was_on)
                assert holds(rule, readings, is_on) == is_on


@pytest.mark.parametrize("current_a", [-200, 0, 150])
def test_the_terminal_voltage_follows_ohms_law(current_a):
    voltage_v = 50 + 0.01 * current_a
    assert terminal_v(50, 0.01, voltage_v * current_a / 1000) == pytest.approx(voltage_v)

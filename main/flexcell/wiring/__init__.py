"""From a scenario to a `Blueprint`: the entities to create and the connections between them."""

from flexcell.inputs import Inputs
from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint
from flexcell.wiring.grid import wire_grid
from flexcell.wiring.homes import wire_homes
from flexcell.wiring.strategies import STRATEGIES

__all__ = ["Blueprint", "wire"]


def wire(scenario: Scenario, inputs: Inputs) -> Blueprint:
    blueprint = Blueprint(inputs.clock.step_s, inputs.clock.steps)
    fleet = wire_homes(blueprint, scenario, inputs)
    STRATEGIES[scenario.control.strategy](fleet)
    if inputs.network:
        wire_grid(fleet, inputs.network)
    return blueprint

"""From a scenario to a `Blueprint`: the entities to create and the connections between them."""

from flexcell.inputs import Inputs
from flexcell.scenario import Document, Scenario
from flexcell.wiring.blueprint import RECORDER, Blueprint
from flexcell.wiring.cells import wire_cells
from flexcell.wiring.collector import Influx, wire_collector
from flexcell.wiring.game import wire_game
from flexcell.wiring.grid import wire_grid
from flexcell.wiring.guests import wire_guests
from flexcell.wiring.homes import wire_homes
from flexcell.wiring.hubs import wire_hubs
from flexcell.wiring.hybrids import wire_hybrids
from flexcell.wiring.instances import split
from flexcell.wiring.strategies import STRATEGIES

__all__ = ["Blueprint", "Influx", "wire"]


def wire(
    scenario: Scenario, document: Document, inputs: Inputs, influx: Influx | None = None
) -> Blueprint:
    """Raises one `InputError` for all connections that cannot be made."""
    clock = inputs.clock
    blueprint = Blueprint(clock.step_s, clock.steps, len(inputs.homes.names), influx is not None)
    if inputs.stations:
        wire_hybrids(blueprint, scenario, inputs.stations)
    if scenario.game:
        wire_game(blueprint, scenario)
    if inputs.hubs:
        wire_hubs(blueprint, scenario, inputs.hubs, clock)
    fleet = wire_homes(blueprint, scenario, inputs) if blueprint.homes else None
    if fleet:
        STRATEGIES[scenario.control.strategy](fleet)
    if fleet and inputs.cells:
        wire_cells(fleet, inputs.cells)
    if inputs.network:
        wire_grid(blueprint, inputs, fleet)
    if problems := wire_guests(blueprint, scenario):
        raise document.refusal(problems)
    blueprint.connect_signals(blueprint.signals, blueprint.add(RECORDER, "Tap"))
    if influx:
        wire_collector(blueprint, inputs, fleet, influx)
    split(blueprint, scenario.instances.model_dump())
    return blueprint

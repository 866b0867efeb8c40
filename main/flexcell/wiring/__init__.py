"""From a scenario to a `Blueprint`: the entities to create and the connections between them."""

from typing import Any

from flexcell.inputs import Inputs
from flexcell.scenario import Document, Scenario
from flexcell.wiring.blueprint import RECORDER, Blueprint
from flexcell.wiring.collector import Influx, wire_collector
from flexcell.wiring.communication import wire_channel
from flexcell.wiring.controller import show_grid, wire_controller
from flexcell.wiring.fmu_links import circle_problems
from flexcell.wiring.grid import wire_grid
from flexcell.wiring.guests import wire_guests
from flexcell.wiring.homes import wire_homes, wire_surplus_charging
from flexcell.wiring.instances import split
from flexcell.wiring.measures import wire_limits
from flexcell.wiring.system import SystemWiring

__all__ = ["Blueprint", "Influx", "wire"]


def wire(
    scenario: Scenario, document: Document, inputs: Inputs, influx: Influx | None = None
) -> Blueprint:
    """Raises one `InputError` for all connections that cannot be made."""
    clock = inputs.clock
    blueprint = Blueprint(clock.step_s, clock.steps, len(inputs.homes.names), influx is not None)
    blueprint.clock = clock
    systems: list[tuple[SystemWiring[Any], Any]] = list(inputs.systems(scenario, __name__))
    for system, own in systems:
        system.wire(own, blueprint, scenario, clock)
    fleet = controller = limits = None
    if blueprint.homes:
        taken = [member for system, own in systems for member in system.own_batteries(own)]
        fleet = wire_homes(blueprint, scenario, inputs, taken)
        with document.locating():
            limits = wire_limits(fleet)
            controller = wire_controller(fleet) if scenario.control.is_own else None
        wire_surplus_charging(fleet)
        scenario.control.declared.wire(fleet)
        for system, own in systems:
            system.wire_to_homes(own, fleet)
    if inputs.network:
        wire_grid(blueprint, inputs, fleet)
        if fleet and controller:
            show_grid(fleet, controller)
    if fleet:
        for system, own in systems:
            system.wire_to_meters(own, fleet)
        with document.locating():
            wire_channel(fleet, controller)
    if problems := wire_guests(blueprint, scenario, inputs):
        raise document.refusal(problems)
    if limits:
        limits.finish()
    if inputs.fmus and (problems := circle_problems(blueprint)):
        raise document.refusal(problems)
    blueprint.connect_signals(blueprint.signals, blueprint.add(RECORDER, "Tap"))
    if influx:
        wire_collector(blueprint, inputs, fleet, influx)
    split(blueprint, scenario.instances.model_dump())
    return blueprint

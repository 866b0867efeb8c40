"""Add the scenario's `simulators`, their `connections`, and the sources that they feed."""

from dataclasses import replace
from datetime import UTC, timedelta
from string import Template
from typing import Any
from zoneinfo import ZoneInfo

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.inputs import Inputs
from flexcell.inputs.findings import Findings
from flexcell.readers.fmu import Fmu
from flexcell.scenario import Scenario
from flexcell.scenario.guests import AIR, Connection, Guest, GuestEntity
from flexcell.scenario.section import shown
from flexcell.units import output_to_kw
from flexcell.wiring.blueprint import Blueprint, Fed, Link, Part, Signal, Simulator, Timing
from flexcell.wiring.endpoints import End, OwnEnds
from flexcell.wiring.fmu_links import FmuEnd, converting
from flexcell.wiring.fmus import Instance, new_instance
from flexcell.wiring.guest_values import need_unmet

_Entities = dict[str, Part] | dict[str, Instance]


def wire_guests(blueprint: Blueprint, scenario: Scenario, inputs: Inputs) -> list[KeyProblemError]:
    """Returns the faults that can be found without asking a simulator."""
    findings, own = Findings(), OwnEnds(blueprint, scenario, inputs)
    guests: dict[str, _Entities] = {}
    for position, guest in enumerate(scenario.simulators):
        known, key = _known(blueprint, scenario, guest), ("simulators", position)
        with findings.at():
            if fmu := inputs.fmus.get(guest.name):
                guests[guest.name] = _add_fmu(blueprint, guest, fmu, known, key, findings)
            else:
                guests[guest.name] = _add(blueprint, guest, known, key)
    if len(guests) < len(scenario.simulators):
        return findings.problems
    for position, connection in enumerate(scenario.connections):
        with findings.at():
            key = ("connections", position)
            blueprint.links.append(_link(blueprint, own, guests, connection, key))
    for fed in blueprint.fed:
        with findings.at():
            blueprint.links.append(_feed(guests, fed))
    return findings.problems or own.finish()


def _known(blueprint: Blueprint, scenario: Scenario, guest: Guest) -> dict[str, Any]:
    """What `params` can refer to."""
    start = scenario.start.astimezone(UTC) - (scenario.warmup or timedelta(0))
    return {
        "start": f"{start.astimezone(ZoneInfo(scenario.timezone)):%Y-%m-%d %H:%M:%S}",
        "step_s": blueprint.step_s,
        "duration_s": blueprint.step_s * blueprint.steps,
        "seed": scenario.seed,
        "folder": str(guest.folder),
    }


def _add(
    blueprint: Blueprint, guest: Guest, known: dict[str, Any], key: KeyPath
) -> dict[str, Part]:
    params = _filled(guest.params, known)
    blueprint.simulators[guest.name] = Simulator(guest.name, guest.name, params, guest, key)
    parts = {}
    for position, entity in enumerate(guest.entities or ()):
        at = (*key, "entities", position)
        params = _filled(entity.params, known)
        parts[entity.name] = Part(guest.name, str(entity.model), params, key=at)
        blueprint.signals |= {
            f"{guest.name}.{entity.name}.{attr}": Signal(
                parts[entity.name], attr, [entity.name], attr, key=(*at, "record", number)
            )
            for number, attr in enumerate(entity.record)
        }
    blueprint.parts += parts.values()
    return parts


def _add_fmu(
    blueprint: Blueprint, guest: Guest, fmu: Fmu, known: dict[str, Any], key: KeyPath,
    findings: Findings,
) -> dict[str, Instance]:  # fmt: skip
    """Without `entities` it has one, which is named like the simulator."""
    if guest.name in blueprint.simulators:
        problem = f'is "{guest.name}", which flexcell uses itself. Choose another name.'
        raise KeyProblemError((*key, "name"), problem)
    params = {"step_size": blueprint.step_s, "outputs": []}
    blueprint.simulators[guest.name] = Simulator(guest.name, "fmu", params, key=key)
    instances: dict[str, Instance] = {}
    for position, entity in enumerate(guest.entities or [GuestEntity(name=guest.name)]):
        at = (*key, "entities", position) if guest.entities else key
        instances[entity.name] = instance = new_instance(blueprint, guest, fmu, entity, at)
        instance.check_units(key)
        blueprint.parts.append(instance.part)
        for name, value in _filled(guest.params | entity.params, known).items():
            with findings.at(*(at if name in entity.params else key), "params", name):
                instance.start_with(name, value, ())
        with findings.at():
            record, owner = (entity.record, at) if entity.record else (guest.record, key)
            blueprint.signals |= instance.signals(entity.name, record, owner)
    return instances


def _filled(value: Any, known: dict[str, Any]) -> Any:
    """`value` with each `$name` replaced. One that stands alone keeps its type."""
    if isinstance(value, dict):
        return {key: _filled(item, known) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled(item, known) for item in value]
    if isinstance(value, str):
        alone = value.startswith("$") and value[1:] in known
        return known[value[1:]] if alone else Template(value).safe_substitute(known)
    return value


def _feed(guests: dict[str, _Entities], fed: Fed) -> Link:
    if fed.is_foreseen:
        problem = "is not known ahead, as forecast: perfect needs. Use another forecast."
        raise KeyProblemError(fed.key, problem)
    feed, column = fed.feed, f"table.{fed.column}"
    end = _guest_end(guests, feed.endpoint, fed.key)
    if isinstance(end, FmuEnd):
        attr = end.instance.feed(end.variable, feed, fed.key)
        return Link(end.instance.part, attr, fed.part, column, source_key=fed.key)
    try:
        to_kw = feed.sign * output_to_kw(feed.endpoint, feed.unit)
    except KeyProblemError as problem:
        raise problem.under(*fed.key[:-1]) from None
    return Link(end.part, end.attr, fed.part, column, to_kw=to_kw, source_key=fed.key)


def _link(
    blueprint: Blueprint,
    own: OwnEnds,
    guests: dict[str, _Entities],
    connection: Connection,
    key: KeyPath,
) -> Link:
    source_key, target_key = (*key, "from"), (*key, "to")
    source: End | FmuEnd
    target: End | FmuEnd
    if connection.source.startswith(("homes.", "grid.")):
        source = own.output(connection.source, source_key)
    elif connection.source == AIR and "weather" not in guests:
        source = own.air(source_key)
    else:
        source = _guest_end(guests, connection.source, source_key)
    if connection.to.startswith(("homes.", "grid.")):
        target = own.input(connection.to, target_key)
    else:
        target = _guest_end(guests, connection.to, target_key)
    if isinstance(source, FmuEnd) or isinstance(target, FmuEnd):
        source, target = converting(blueprint, connection, source, target, key)
    elif connection.negative:
        raise KeyProblemError((*key, "negative"), "is for a connection with an FMU. Remove it.")
    if not (source.part.key or target.part.key):
        raise KeyProblemError(key, "joins none of the simulators. Let it start or end at one.")
    ends = source.part, target.part, target.attr
    if any((other.source, other.target, other.input) == ends for other in blueprint.links):
        problem = "gets a second value from the same entity, which mosaik cannot carry. Remove one."
        raise KeyProblemError(target_key, problem)
    timing: Timing = "next_step" if connection.delayed else "same_step"
    link = Link(source.part, source.attr, target.part, target.attr, timing, connection.initial)
    link = replace(
        link, homes=source.homes, row=source.row, source_key=source_key, target_key=target_key
    )
    if not target.part.key and (need := need_unmet(link, link.initial, blueprint.homes)):
        raise KeyProblemError((*key, "initial"), f"is {shown(link.initial)}, but {need}")
    return link


def _guest_end(guests: dict[str, _Entities], endpoint: str, key: KeyPath) -> End | FmuEnd:
    simulator, entity, attr = [*endpoint.split(".", 2), ""][:3]
    only = guests.get(simulator, {}).get(simulator)
    if isinstance(only, Instance) and not only.guest.entities:
        name = endpoint.partition(".")[2]
        names_entity = entity == simulator and attr and name not in only.fmu.variables
        return FmuEnd(only, only.variable(attr if names_entity else name, key))
    if simulator not in guests:
        remedy = suggest(simulator, guests) if guests else "Add it to simulators."
        problem = f'there is no simulator "{simulator}". {remedy}'
    elif not attr:
        problem = "it lacks a part. Write it like SIMULATOR.ENTITY.ATTRIBUTE."
    elif entity not in guests[simulator]:
        problem = f'{simulator} has no entity "{entity}". {suggest(entity, guests[simulator])}'
    elif isinstance(found := guests[simulator][entity], Instance):
        return FmuEnd(found, found.variable(attr, key))
    else:
        return End(found, attr)
    raise KeyProblemError(key, f'is "{endpoint}", but {problem}')

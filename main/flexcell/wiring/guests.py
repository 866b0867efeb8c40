"""Add the scenario's `simulators`, their `connections`, and the sources that they feed."""

from dataclasses import dataclass, replace
from datetime import UTC, timedelta
from string import Template
from typing import Any
from zoneinfo import ZoneInfo

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.inputs.findings import Findings
from flexcell.scenario import Scenario
from flexcell.scenario.guests import Connection, Guest
from flexcell.scenario.section import shown
from flexcell.wiring.blueprint import Blueprint, Link, Part, Signal, Simulator, Timing
from flexcell.wiring.guest_values import need_unmet
from flexcell_sims.grid import TOTALS
from flexcell_sims.meter import MEASURED

_HOME_INPUTS = {
    "SetPointHEMS": ("net_setpoint_kw",),
    "MinMaxHEMS": ("import_limit_kw", "export_limit_kw"),
}


@dataclass(frozen=True)
class _Port:
    part: Part
    attr: str
    homes: range | None = None


def wire_guests(blueprint: Blueprint, scenario: Scenario) -> list[KeyProblemError]:
    """Returns the faults that can be found without asking a simulator."""
    findings = Findings()
    guests = {
        guest.name: _add(blueprint, scenario, guest, ("simulators", position))
        for position, guest in enumerate(scenario.simulators)
    }
    for position, connection in enumerate(scenario.connections):
        with findings.at():
            key = ("connections", position)
            blueprint.links.append(_link(blueprint, scenario, guests, connection, key))
    for fed in blueprint.fed:
        with findings.at():
            if fed.is_foreseen:
                problem = "is not known ahead, as forecast: perfect needs. Use another forecast."
                raise KeyProblemError(fed.key, problem)
            port = _guest_port(guests, fed.feed.endpoint, fed.key)
            link = Link(port.part, port.attr, fed.part, f"table.{fed.column}", source_key=fed.key)
            blueprint.links.append(replace(link, to_kw=fed.feed.to_kw))
    return findings.problems


def _add(blueprint: Blueprint, scenario: Scenario, guest: Guest, key: KeyPath) -> dict[str, Part]:
    start = scenario.start.astimezone(UTC) - (scenario.warmup or timedelta(0))
    known = {
        "start": f"{start.astimezone(ZoneInfo(scenario.timezone)):%Y-%m-%d %H:%M:%S}",
        "step_s": blueprint.step_s,
        "duration_s": blueprint.step_s * blueprint.steps,
        "seed": scenario.seed,
        "folder": str(guest.folder),
    }
    params = _filled(guest.params, known)
    blueprint.simulators[guest.name] = Simulator(guest.name, guest.name, params, guest, key)
    parts = {}
    for position, entity in enumerate(guest.entities):
        at = (*key, "entities", position)
        parts[entity.name] = Part(guest.name, entity.model, _filled(entity.params, known), key=at)
        blueprint.signals |= {
            f"{guest.name}.{entity.name}.{attr}": Signal(
                parts[entity.name], attr, [entity.name], attr, key=(*at, "record", number)
            )
            for number, attr in enumerate(entity.record)
        }
    blueprint.parts += parts.values()
    return parts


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


def _link(
    blueprint: Blueprint,
    scenario: Scenario,
    guests: dict[str, dict[str, Part]],
    connection: Connection,
    key: KeyPath,
) -> Link:
    source_key, target_key = (*key, "from"), (*key, "to")
    if connection.source.startswith(("homes.", "grid.")):
        source = _own_output(blueprint, connection.source, source_key)
    else:
        source = _guest_port(guests, connection.source, source_key)
    if connection.to.startswith(("homes.", "grid.")):
        target = _own_input(blueprint, scenario, connection.to, target_key)
    else:
        target = _guest_port(guests, connection.to, target_key)
    if not (source.part.key or target.part.key):
        raise KeyProblemError(key, "joins none of the simulators. Let it start or end at one.")
    ends = source.part, target.part, target.attr
    if any((other.source, other.target, other.input) == ends for other in blueprint.links):
        problem = "gets a second value from the same entity, which mosaik cannot carry. Remove one."
        raise KeyProblemError(target_key, problem)
    timing: Timing = "next_step" if connection.delayed else "same_step"
    link = Link(
        source.part,
        source.attr,
        target.part,
        target.attr,
        timing,
        connection.initial,
        source.homes,
        source_key=source_key,
        target_key=target_key,
    )
    if not target.part.key and (need := need_unmet(link, link.initial, blueprint.homes)):
        raise KeyProblemError((*key, "initial"), f"is {shown(link.initial)}, but {need}")
    return link


def _guest_port(guests: dict[str, dict[str, Part]], endpoint: str, key: KeyPath) -> _Port:
    simulator, entity, attr = [*endpoint.split(".", 2), ""][:3]
    if simulator not in guests:
        remedy = suggest(simulator, guests) if guests else "Add it to simulators."
        problem = f'there is no simulator "{simulator}". {remedy}'
    elif not attr:
        problem = "it lacks a part. Write it like SIMULATOR.ENTITY.ATTRIBUTE."
    elif entity not in guests[simulator]:
        problem = f'{simulator} has no entity "{entity}". {suggest(entity, guests[simulator])}'
    else:
        return _Port(guests[simulator][entity], attr)
    raise KeyProblemError(key, f'is "{endpoint}", but {problem}')


def _own_output(blueprint: Blueprint, endpoint: str, key: KeyPath) -> _Port:
    signals = blueprint.signals
    names = signals["load_kw"].entities if blueprint.homes else []
    outputs = {f"homes.{attr}": signals[attr] for attr in MEASURED if attr in signals}
    outputs |= {f"grid.{attr}": signals[attr] for attr in TOTALS if attr in signals}
    owner, _, attr = endpoint.rpartition(".")
    homes = None
    if owner.startswith("homes."):
        if (home := owner.removeprefix("homes.")) not in names:
            raise KeyProblemError(key, f'names no home with "{home}". {suggest(home, names)}')
        owner, homes = "homes", range(names.index(home), names.index(home) + 1)
    if (signal := outputs.get(f"{owner}.{attr}")) is None:
        problem = f'is "{endpoint}", which this scenario lacks. {suggest(endpoint, outputs)}'
        raise KeyProblemError(key, problem)
    return _Port(signal.part, signal.attr, homes)


def _own_input(blueprint: Blueprint, scenario: Scenario, endpoint: str, key: KeyPath) -> _Port:
    """The inputs that the strategy leaves free."""
    taken = {(link.target, link.input) for link in blueprint.links if not link.source_key}
    ports = [(part, attr) for part in blueprint.parts for attr in _HOME_INPUTS.get(part.model, ())]
    ports += [blueprint.ports["battery"]] if blueprint.ports else []
    inputs = {
        f"homes.{attr}": _Port(part, attr)
        for part, attr in ports
        if not part.key and (part, attr) not in taken
    }
    if endpoint not in inputs:
        raise KeyProblemError(
            key,
            f'is "{endpoint}", which the strategy {scenario.control.strategy} does not '
            "leave free. Use homes.battery_setpoint_kw under none, homes.net_setpoint_kw under "
            "self_consumption, or homes.import_limit_kw and homes.export_limit_kw under min_max.",
        )
    return inputs[endpoint]

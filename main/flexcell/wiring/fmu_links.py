"""Connect a variable of an FMU, and convert its unit."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from flexcell.errors import KeyPath, KeyProblemError, dotted
from flexcell.readers.fmu import Variable
from flexcell.scenario.guests import Connection
from flexcell.wiring.blueprint import Blueprint
from flexcell.wiring.endpoints import End
from flexcell.wiring.fmu_units import Unit, conversion, named
from flexcell.wiring.fmus import Instance


@dataclass(frozen=True)
class FmuEnd:
    instance: Instance
    variable: Variable


def converting(
    blueprint: Blueprint, connection: Connection, source: End | FmuEnd, target: End | FmuEnd,
    key: KeyPath,
) -> tuple[End, End]:  # fmt: skip
    """The ports for a connection with an FMU at one end, or at both. The sending FMU converts."""
    if connection.delayed and connection.initial is None:
        raise KeyProblemError(key, "is delayed, so its first step has no value. Add initial.")
    owner, _, attr = connection.source.rpartition(".")
    if owner == "homes" and blueprint.homes > 1:
        problem = f"has a value for each home, but an FMU takes one. Use homes.NAME.{attr}."
        raise KeyProblemError((*key, "from"), problem)
    unit, factor, offset = _way(connection, source, target, key)
    if connection.negative:
        factor, offset = -factor, -offset
    if isinstance(source, FmuEnd):
        is_own = isinstance(target, End) and not target.part.key
        needs = {"needed_by": (*key, "from")} if is_own else {}
        attr = f"{source.variable.name} for {dotted(key)}"
        source.instance.add_output(source.variable, attr, unit, factor, offset, **needs)
        source, factor, offset = End(source.instance.part, attr), 1.0, 0.0
    if isinstance(target, FmuEnd):
        attr = target.instance.add_input(target.variable, (*key, "to"), factor, offset)
        target = End(target.instance.part, attr)
    if source.part.simulator == target.part.simulator:
        problem = "leads back to its own simulator, which mosaik refuses. List the FMU twice."
        raise KeyProblemError(key, problem)
    return source, target


def _way(
    connection: Connection, source: End | FmuEnd, target: End | FmuEnd, key: KeyPath
) -> tuple[Unit | None, float, float]:
    """The unit of either end, and the factor and the offset from the source to the target."""
    ends = ((source, connection.source), (target, connection.to))
    units = [
        end.instance.unit(end.variable) if isinstance(end, FmuEnd) else named(endpoint)
        for end, endpoint in ends
    ]
    own = next((end for end, _ in ends if isinstance(end, End) and not end.part.key), None)
    base = own.base if own else None
    for side, (end, _) in enumerate(ends):
        if isinstance(end, FmuEnd) and not units[side] and (other := units[1 - side]):
            units[side] = stated = named(name := end.variable.name)
            if own and not (stated and conversion(stated, other, base)):
                raise KeyProblemError(
                    key,
                    f'needs the unit of "{name}", which the FMU does not declare. Add it to the '
                    f'simulator, such as units: {{"{name}": "{other.name}"}}.',
                )
    sent, taken = units
    if not (sent and taken):
        return sent or taken, 1.0, 0.0
    if way := conversion(sent, taken, base):
        return taken, *way
    if not own and any(isinstance(end, End) and name[-2] == "_" for end, name in ends):
        return None, 1.0, 0.0  # The letter was no unit, as in a guest's T_w.
    problem = f"cannot turn {sent.name} into {taken.name}. Check both ends, and the key units."
    raise KeyProblemError(key, problem)


def circle_problems(blueprint: Blueprint) -> list[KeyProblemError]:
    """mosaik would find a circle only in some launch modes, and only once the run has begun."""
    graph: TopologicalSorter[str] = TopologicalSorter()
    for link in blueprint.links:
        if link.timing == "same_step":
            graph.add(link.target.simulator, link.source.simulator)
    try:
        graph.prepare()
    except CycleError as error:
        problem = f"form the circle {' → '.join(error.args[1])}. Give one of them delayed: true."
        return [KeyProblemError(("connections",), problem)]
    return []

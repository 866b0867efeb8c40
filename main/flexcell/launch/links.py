"""Make a blueprint's links into mosaik connections, with values in the form each end speaks."""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
from mosaik import AsyncWorld
from mosaik.async_scenario import Entity

from flexcell.errors import KeyPath, KeyProblemError, RunError, suggest
from flexcell.launch.host import Host
from flexcell.wiring.blueprint import Blueprint, Link, Part
from flexcell_sims import wire
from flexcell_sims.shared import Shared


def connect(
    world: AsyncWorld,
    blueprint: Blueprint,
    hosts: Mapping[str, Host],
    entities: Mapping[Part, Entity],
    link: Link,
) -> None:
    source, target = entities[link.source], entities[link.target]
    _check(link, source, target)
    options: dict[str, Any] = {"weak": link.timing == "reply"}
    if link.timing == "next_step":
        # mosaik's cache forgets initial data that is shifted by more than 1.
        options["time_shifted"] = blueprint.step_s if target.triggered_by(link.input) else 1
    steps = _conversions(blueprint, hosts, link)

    def convert(value: Any) -> Any:
        return reduce(lambda value, step: step(value), steps, value)

    if steps:
        options["transform"] = convert
    if link.initial is not None:
        initial = wire.publish(link.initial, remote=hosts[link.source.simulator].remote)
        is_cached = world.use_cache and source.is_persistent(link.output)
        options["initial_data"] = initial if is_cached else convert(initial)
    with warnings.catch_warnings(action="ignore"):  # on events that are recorded, as is meant
        world.connect_one(source, target, link.output, link.input, **options)


def _check(link: Link, source: Entity, target: Entity) -> None:
    """What only a running guest can tell."""
    if link.output not in source.model_mock.output_attrs:
        raise _lacks(link.source_key, source, "output", link.output)
    if link.input not in target.model_mock.input_attrs:
        raise _lacks(link.target_key, target, "input", link.input)
    if link.timing == "next_step" and link.initial is None and not target.triggered_by(link.input):
        problem = "is delayed, so its first step has no value. Add initial."
        raise KeyProblemError(link.target_key[:-1], problem)


def _lacks(key: KeyPath, entity: Entity, kind: str, attr: str) -> KeyProblemError:
    known = entity.model_mock._factory.meta["models"][entity.type].get("attrs", [])
    return KeyProblemError(
        key, f'names the {kind} "{attr}", which {entity.type} lacks. {suggest(attr, known)}'
    )


def _conversions(
    blueprint: Blueprint, hosts: Mapping[str, Host], link: Link
) -> list[Callable[[Any], Any]]:
    source, target = link.source.simulator, link.target.simulator
    steps: list[Callable[[Any], Any]] = []
    if blueprint.simulators[source].guest:
        steps.append(_plain)
    if link.to_kw is not None:
        steps.append(partial(_power_kw, link))
    elif link.homes is not None or link.piece_of:
        steps += [wire.unpack, partial(_rows, link, blueprint.homes)]
    if blueprint.simulators[target].guest:
        steps += [wire.unpack, _plain]
    elif hosts[target].remote and (steps or not hosts[source].remote):
        steps.append(wire.pack)
    return steps


def _plain(value: Any) -> Any:
    """A copy, of numbers, text, lists and dictionaries."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _power_kw(link: Link, value: Any) -> float:
    assert link.to_kw is not None
    if type(value) in (int, float) and 0 <= (power_kw := value * link.to_kw) < math.inf:
        return float(abs(power_kw))
    raise RunError(
        f'The simulator "{link.source.simulator}" gave {value!r:.80} as {link.output}, but '
        f"{'.'.join(map(str, link.source_key[:-1]))} needs a power of 0 or "
        f"{'more' if link.to_kw > 0 else 'less'}. Check the attribute, and the key negative."
    )


def _rows(link: Link, all_homes: int, value: Any) -> Any:
    """The rows of the link's homes. A value that is the same for all homes stays as it is."""
    sent = link.source.homes or range(all_homes)
    homes = link.homes or sent
    members = slice(homes.start - sent.start, homes.stop - sent.start)
    if Shared.is_form_of(value):
        shared = Shared.of(value, len(sent)).select(members)
        if not link.piece_of:
            return dict(vars(shared))
        return wire.piece(link.piece_of, homes.start, shared.whole())
    if link.source.homes and len(sent) == 1:
        value = [value]  # A fleet of one has dropped that axis.
    if not isinstance(value, list | np.ndarray) or len(value) != len(sent):
        return value
    rows = np.asarray(value)[members]
    if link.piece_of:
        return wire.piece(link.piece_of, homes.start, rows)
    return wire.publish(rows, remote=False)

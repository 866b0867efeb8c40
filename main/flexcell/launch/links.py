"""Make a blueprint's links into mosaik connections, with values in the form each end speaks."""

import warnings
from collections.abc import Container, Mapping
from typing import Any

from mosaik import AsyncWorld
from mosaik.async_scenario import Entity

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.launch.conversions import conversion
from flexcell.wiring.blueprint import Blueprint, Link, Part
from flexcell_sims import wire


def connect(
    world: AsyncWorld,
    blueprint: Blueprint,
    remote: Container[str],
    entities: Mapping[Part, Entity],
    link: Link,
) -> None:
    source, target = entities[link.source], entities[link.target]
    _check(link, source, target)
    options: dict[str, Any] = {"weak": link.timing == "reply"}
    if link.timing == "next_step":
        # mosaik's cache forgets initial data that is shifted by more than 1.
        options["time_shifted"] = blueprint.step_s if target.triggered_by(link.input) else 1
    if convert := conversion(blueprint, remote, link):
        options["transform"] = convert
    if link.initial is not None:
        initial = wire.publish(link.initial, remote=link.source.simulator in remote)
        is_cached = world.use_cache and source.is_persistent(link.output)
        options["initial_data"] = convert(initial) if convert and not is_cached else initial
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

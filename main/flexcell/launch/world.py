"""Build a mosaik world from a blueprint, and step it."""

import asyncio
from typing import Any

from mosaik import AsyncWorld
from mosaik.async_scenario import AsyncModelFactory, Entity
from mosaik.proxies import BaseProxy, LocalProxy
from mosaik.simmanager import MosaikRemote

from flexcell.launch.interrupts import Interruptible
from flexcell.launch.launcher import Launcher
from flexcell.launch.proxy import NamingStarter
from flexcell.launch.tap import Observer, Tap
from flexcell.wiring.blueprint import Blueprint, Link, Part
from flexcell_sims import wire

_INIT_TIMEOUT_S = 600.0


def simulate(blueprint: Blueprint, launcher: Launcher, observer: Observer) -> list[str]:
    """Run all steps and return the simulators' warnings. Raises `RunError` if one fails."""
    interruptible = Interruptible()
    tap = Tap(blueprint.step_s, observer, interruptible.check)
    try:
        launcher.start(blueprint.simulators)
        return interruptible.run(_supervise(blueprint, launcher, tap))
    finally:
        launcher.stop()


async def _supervise(blueprint: Blueprint, launcher: Launcher, tap: Tap) -> list[str]:
    async with AsyncWorld(
        mosaik_config={"start_timeout": _INIT_TIMEOUT_S},
        cache=False,  # pushing outputs is faster than caching and pruning them
        configure_logging=False,
        skip_greetings=True,
    ) as world:
        work = asyncio.create_task(_build_and_run(world, blueprint, launcher, tap))
        tasks = [work, asyncio.create_task(launcher.watch())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        first = work if work in done else done.pop()
    return first.result()


async def _build_and_run(
    world: AsyncWorld, blueprint: Blueprint, launcher: Launcher, tap: Tap
) -> list[str]:
    simulators = await _start(world, blueprint, launcher)

    def sendable(value: Any) -> Any:
        return wire.pack(value) if launcher.remote else value

    async def create(part: Part) -> Entity:
        entity: Entity = await simulators[part.simulator].models[part.model](
            **sendable(part.params)
        )
        return entity

    created = await asyncio.gather(*map(create, blueprint.parts))
    entities = dict(zip(blueprint.parts, created, strict=True))
    for link in blueprint.links:
        options = _options(link, blueprint.step_s, sendable(link.initial))
        world.connect_one(
            entities[link.source], entities[link.target], link.output, link.input, **options
        )

    async def connect_tap(name: str, mosaik: MosaikRemote) -> BaseProxy:
        return LocalProxy(tap, mosaik)

    recorder = await (await world.start(NamingStarter(connect_tap), "recorder")).Tap()
    for name, (part, attr) in blueprint.recorded.items():
        world.connect_one(entities[part], recorder, attr, name)

    await world.run(until=blueprint.steps * blueprint.step_s)
    return [text for simulator in simulators.values() for text in await simulator.call.warnings()]


async def _start(
    world: AsyncWorld, blueprint: Blueprint, launcher: Launcher
) -> dict[str, AsyncModelFactory]:
    async def start(names: list[str]) -> dict[str, AsyncModelFactory]:
        starter = NamingStarter(launcher.connect)
        return {n: await world.start(starter, n, step_size=blueprint.step_s) for n in names}

    simulators = await start([n for n in blueprint.simulators if n not in blueprint.looped])
    with world.group():  # mosaik allows a same-time loop only inside a group
        return simulators | await start([n for n in blueprint.simulators if n in blueprint.looped])


def _options(link: Link, step_s: int, initial: Any) -> dict[str, Any]:
    options: dict[str, Any] = {
        "time_shifted": step_s if link.timing == "next_step" else 0,
        "weak": link.timing == "reply",
    }
    return options if initial is None else options | {"initial_data": initial}

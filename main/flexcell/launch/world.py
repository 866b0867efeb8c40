"""Build a mosaik world from a blueprint, and step it."""

import asyncio
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from mosaik import AsyncWorld
from mosaik.async_scenario import AsyncModelFactory, Entity
from mosaik.exceptions import ScenarioError, SimulationError

from flexcell.errors import KeyPath, KeyProblemError, RunError, suggest
from flexcell.launch.host import Host, InMain
from flexcell.launch.interrupts import Interruptible
from flexcell.launch.links import connect
from flexcell.launch.proxy import NamingStarter
from flexcell.launch.scheduler_fix import counting_running_steps
from flexcell.launch.tap import Observer, Tap
from flexcell.launch.watch import Watch
from flexcell.wiring.blueprint import RECORDER, Blueprint, Part
from flexcell_sims import wire

_NO_TIMEOUT_S = 1e9
_FINALIZE_S = 30.0
"""How long a guest may take to end by itself after a finished run, as it may be writing files."""


def simulate(
    blueprint: Blueprint,
    hosts: Mapping[str, Host],
    observer: Observer,
    *,
    step_wall_s: float,
    step_timeout_s: float | None,
    notify: Callable[[str], None],
) -> list[str]:
    """Run all steps and return the simulators' warnings.

    Raises `RunError` if a simulator fails, and `KeyProblemError` if a guest lacks what is asked.
    """
    interruptible = Interruptible()
    hosts = {**hosts, RECORDER: InMain(lambda: Tap(observer, step_wall_s, interruptible.check))}
    watch = Watch(hosts, step_timeout_s, notify)
    grace_s = 0.0
    try:
        _all_at_once(host.start for host in hosts.values())
        with counting_running_steps():
            texts = interruptible.run(_supervise(blueprint, hosts, watch))
        grace_s = _FINALIZE_S
        return texts
    finally:
        _all_at_once(partial(host.stop, grace_s) for host in hosts.values())


def _all_at_once(actions: Iterable[Callable[[], None]]) -> None:
    with ThreadPoolExecutor(32) as pool:
        for future in [pool.submit(action) for action in actions]:
            future.result()


async def _supervise(blueprint: Blueprint, hosts: Mapping[str, Host], watch: Watch) -> list[str]:
    async with AsyncWorld(
        mosaik_config={"start_timeout": _NO_TIMEOUT_S},  # The watch does this, and says more.
        # The cache is slower, but without it mosaik repeats events, which a guest may not expect.
        cache=blueprint.has_guests,
        configure_logging=False,
        skip_greetings=True,
    ) as world:
        work = asyncio.create_task(_build_and_run(world, blueprint, hosts, watch))
        tasks = [work, asyncio.create_task(watch.run())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        first = work if work in done else done.pop()
    return first.result()


async def _build_and_run(
    world: AsyncWorld, blueprint: Blueprint, hosts: Mapping[str, Host], watch: Watch
) -> list[str]:
    async def start(names: Iterable[str]) -> None:
        for name in sorted(names):
            simulator = blueprint.simulators[name]
            # A warning says that an API is old, and how to silence it in a script.
            with _blaming(simulator.key), warnings.catch_warnings(action="ignore"):
                starter = NamingStarter(hosts[name], watch)
                factories[name] = await world.start(starter, name, **simulator.params)

    async def create(part: Part) -> Entity:
        factory = factories[part.simulator]
        _check_model(part, factory)
        params = wire.pack(part.params) if hosts[part.simulator].remote else part.params
        with _blaming(part.key):
            entity: Entity = await factory.models[part.model](**params)
        return entity

    factories: dict[str, AsyncModelFactory] = {}
    await start(blueprint.simulators.keys() - blueprint.looped)
    with world.group():  # mosaik allows a same-time loop only inside a group
        await start(blueprint.looped)
    created = await asyncio.gather(*map(create, blueprint.parts))
    entities = dict(zip(blueprint.parts, created, strict=True))
    for link in blueprint.links:
        connect(world, blueprint, hosts, entities, link)
    try:
        await world.run(until=blueprint.steps * blueprint.step_s)
    except ScenarioError as error:
        problem = f"form a circle. Give one of them delayed: true. mosaik says: {_one_line(error)}"
        raise KeyProblemError(("connections",), problem) from error
    except SimulationError as error:
        raise RunError(f"mosaik stopped the run: {_one_line(error)}") from error
    own = [name for name, sim in blueprint.simulators.items() if not sim.guest and name != RECORDER]
    return list(dict.fromkeys([text for n in own for text in await factories[n].call.warnings()]))


def _check_model(part: Part, factory: AsyncModelFactory) -> None:
    models = {
        name: keys for name, keys in factory.meta["models"].items() if keys.get("public", True)
    }
    if part.model not in models:
        problem = f'is "{part.model}", which {part.simulator} lacks. {suggest(part.model, models)}'
        raise KeyProblemError((*part.key, "model"), problem)
    known = models[part.model].get("params", [])
    for name in (name for name in part.params if name not in known):
        remedy = suggest(name, known) if known else "Remove it."
        raise KeyProblemError((*part.key, "params", name), f"is unknown to {part.model}. {remedy}")


@contextmanager
def _blaming(key: KeyPath) -> Iterator[None]:
    """Turn mosaik's objection to a guest into a fault at its key."""
    try:
        yield
    except (RunError, KeyProblemError):
        raise
    except Exception as error:
        problem = f"does not keep to mosaik's API ({_one_line(error)}). Correct or update it."
        raise KeyProblemError(key, problem) from error


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())

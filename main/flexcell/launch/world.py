"""Start a blueprint's simulators in a mosaik world, and step them by its scheduler or in blocks."""

import asyncio
import warnings
from base64 import b64encode
from collections.abc import Callable, Container, Coroutine, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import starmap
from typing import Any

from mosaik import AsyncWorld
from mosaik.async_scenario import AsyncModelFactory, Entity
from mosaik.exceptions import ScenarioError, SimulationError

from flexcell.errors import KeyPath, KeyProblemError, RunError, suggest
from flexcell.launch.blocks import MOST_STEPS, Blocks
from flexcell.launch.cohort import Cohort, cohorts
from flexcell.launch.guest_outputs import GuestOutputs
from flexcell.launch.host import Host, InMain, OwnInMain
from flexcell.launch.interrupts import Interruptible
from flexcell.launch.links import connect
from flexcell.launch.proxy import NamingStarter
from flexcell.launch.recorder import Keeper, Observer, Recorder
from flexcell.launch.scheduler_fix import counting_running_steps
from flexcell.launch.watch import Watch
from flexcell.wiring.blueprint import RECORDER, Blueprint, Part, Simulator
from flexcell_sims import wire
from flexcell_sims.state import to_bytes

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
    keeper: Keeper | None = None,
) -> list[str]:
    """Run all steps and return the simulators' warnings. Without guests, `keeper` gets checkpoints.

    Raises `RunError` if a simulator fails, and `KeyProblemError` if a guest lacks what is asked.
    """
    interruptible = Interruptible()
    warmup_steps = blueprint.clock.warmup_steps if blueprint.clock else 0
    recorder = Recorder(observer, keeper, step_wall_s, warmup_steps, interruptible.check)
    in_main = [RECORDER, *(name for name, host in hosts.items() if isinstance(host, OwnInMain))]
    in_blocks = _goes_in_blocks(blueprint, hosts)
    together = [] if in_blocks else cohorts(blueprint, in_main)
    groups = {"+".join(names): names for names in together}  # No other name holds a plus.
    joined = {name: cohort for cohort, names in groups.items() for name in names}
    hosts = {name: host for name, host in hosts.items() if name not in joined} | {
        cohort: InMain(partial(Cohort, blueprint, names, recorder))
        for cohort, names in groups.items()
    }
    remote = {name for name, host in hosts.items() if host.remote}
    watch, outputs = Watch(hosts, step_timeout_s, notify), GuestOutputs(blueprint)

    async def work(world: AsyncWorld) -> list[str]:
        factories, entities = await _set_up(world, blueprint, hosts, joined, watch, outputs)
        if in_blocks:
            calls = {name: factory.call for name, factory in factories.items()}
            most_steps = 1 if step_timeout_s else MOST_STEPS  # That limit is for a single step.
            await Blocks(blueprint, calls, remote).run(recorder, most_steps)
        else:
            _connect_all(world, blueprint, remote, joined, factories, entities, outputs)
            await _schedule(world, blueprint)
        own = (joined.get(name, name) for name, s in blueprint.simulators.items() if not s.guest)
        asked = [factories[name].call for name in dict.fromkeys(own) if name in factories]
        return list(dict.fromkeys([text for call in asked for text in await call.warnings()]))

    grace_s = 0.0
    try:
        _all_at_once(host.start for host in hosts.values())
        with counting_running_steps():
            texts = interruptible.run(_supervise(work, blueprint, watch))
        grace_s = _FINALIZE_S
        return texts
    finally:
        _all_at_once(partial(host.stop, grace_s) for host in hosts.values())


def _goes_in_blocks(blueprint: Blueprint, hosts: Mapping[str, Host]) -> bool:
    """Only mosaik's scheduler knows when a guest steps."""
    return not blueprint.has_guests and any(host.remote for host in hosts.values())


def _all_at_once(actions: Iterable[Callable[[], None]]) -> None:
    with ThreadPoolExecutor(32) as pool:
        for future in [pool.submit(action) for action in actions]:
            future.result()


async def _supervise(
    run: Callable[[AsyncWorld], Coroutine[Any, Any, list[str]]], blueprint: Blueprint, watch: Watch
) -> list[str]:
    async with AsyncWorld(
        mosaik_config={"start_timeout": _NO_TIMEOUT_S},  # The watch does this, and says more.
        # The cache is slower, but without it mosaik repeats events, which a guest may not expect.
        cache=blueprint.has_guests,
        configure_logging=False,
        skip_greetings=True,
    ) as world:
        work = asyncio.create_task(run(world))
        tasks = [work, asyncio.create_task(watch.run())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        first = work if work in done else done.pop()
    return first.result()


async def _set_up(
    world: AsyncWorld,
    blueprint: Blueprint,
    hosts: Mapping[str, Host],
    joined: Mapping[str, str],
    watch: Watch,
    outputs: GuestOutputs,
) -> tuple[dict[str, AsyncModelFactory], dict[Part, Entity]]:
    """`hosts` has those of mosaik's simulators, and `joined` the cohort of each other one."""

    async def start(names: Iterable[str]) -> None:
        for name in sorted(names):
            simulator = Simulator(name, name, {}) if name in cohort_names else simulators[name]
            # A warning says that an API is old, and how to silence it in a script.
            with _blaming(simulator.key), warnings.catch_warnings(action="ignore"):
                starter = NamingStarter(hosts[name], watch, outputs)
                factories[name] = await world.start(starter, name, **simulator.params)

    async def create(position: int, part: Part) -> Entity:
        entity: Entity
        if part.simulator in joined:
            entity = await factories[joined[part.simulator]].models["Member"](part=position)
            return entity
        factory = factories[part.simulator]
        _check_model(part, factory)
        params = wire.pack(part.params) if hosts[part.simulator].remote else part.params
        with _blaming(part.key):
            entity = await factory.models[part.model](**params)
        return entity

    simulators, cohort_names = blueprint.simulators, set(joined.values())
    factories: dict[str, AsyncModelFactory] = {}
    looped = blueprint.looped - joined.keys()
    await start(hosts.keys() - looped)
    with world.group():  # mosaik allows a same-time loop only inside a group
        await start(looped)
    # In blocks, the recorder is no simulator of mosaik's.
    parts = {n: p for n, p in enumerate(blueprint.parts) if p.simulator in {*joined, *hosts}}
    created = await asyncio.gather(*starmap(create, parts.items()))
    first, states = blueprint.start
    for name in hosts.keys() - cohort_names if first else ():
        saved = to_bytes({key: states[key] for key in states if key.startswith(f"{name}.")})
        await factories[name].call.restore(b64encode(saved).decode())
    return factories, dict(zip(parts.values(), created, strict=True))


def _connect_all(
    world: AsyncWorld,
    blueprint: Blueprint,
    remote: Container[str],
    joined: Mapping[str, str],
    factories: Mapping[str, AsyncModelFactory],
    entities: Mapping[Part, Entity],
    outputs: GuestOutputs,
) -> None:
    for link in blueprint.links:
        cohort = joined.get(link.source.simulator)
        if cohort is None or cohort != joined.get(link.target.simulator):
            connect(world, blueprint, remote, entities, link)
            outputs.expect(link, entities[link.source].eid)
    simulators = blueprint.simulators
    for name in simulators.keys() - {link.target.simulator for link in blueprint.links}:
        if simulators[name].guest and factories[name].type == "event-based":
            world.set_initial_event(name)  # Nothing else would ever wake it.


async def _schedule(world: AsyncWorld, blueprint: Blueprint) -> None:
    try:
        await world.run(until=(blueprint.steps - blueprint.start.tick) * blueprint.step_s)
    except ScenarioError as error:
        problem = f"form a circle. Give one of them delayed: true. mosaik says: {_one_line(error)}"
        raise KeyProblemError(("connections",), problem) from error
    except SimulationError as error:
        raise RunError(f"mosaik stopped the run: {_one_line(error)}") from error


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

"""A cohort: flexcell's own simulators in main, which join mosaik as one simulator."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Generator
from dataclasses import dataclass
from time import monotonic
from typing import Any, Protocol

import mosaik_api_v3

from flexcell.errors import RunError, simulator_failure
from flexcell.launch.saving import Saver
from flexcell.launch.stepper import Stepper
from flexcell.wiring.blueprint import RECORDER, Blueprint, Part
from flexcell_sims.adapter import Saving
from flexcell_sims.wire import publish


class Observer(Protocol):
    def begin(self) -> None:
        """The set-up is over, and the first step is next."""

    def add(self, values: dict[str, Any]) -> None:
        """One step's recorded values."""


@dataclass(frozen=True)
class Recorder:
    """It steps last, and the sources wait for it, so all simulators stay in the same step.

    That also lets it set the pace. mosaik's own `rt_factor` fails on a same-time loop.
    """

    observer: Observer
    step_wall_s: float
    check: Callable[[], None]
    """Raises if the run is to end."""
    saver: Saver | None = None


def cohorts(blueprint: Blueprint, in_main: Collection[str]) -> list[list[str]]:
    """The groups that these simulators of flexcell's form. One of them holds the recorder.

    mosaik allows no circle between simulators. So a cohort's members are those that wait for the
    same outside simulators within a step. One that sends to a guest stays outside, since the guest
    sees its name.
    """
    simulators = blueprint.simulators
    ends = [(link.source.simulator, link.target.simulator, link) for link in blueprint.links]
    members = set(in_main) - {source for source, target, _ in ends if simulators[target].guest}
    edges = {(source, target) for source, target, link in ends if link.timing != "next_step"}
    waits_for = {
        name: frozenset[str]() if name in members else frozenset([name]) for name in simulators
    }
    while behind := [(s, t) for s, t in edges if not waits_for[s] <= waits_for[t]]:
        for source, target in behind:
            waits_for[target] |= waits_for[source]
    if any(target in waits_for[source] for source, target in edges):
        return [[RECORDER]]  # mosaik runs a loop outside, or names the simulators of a circle.
    # An event has no first value, so only mosaik's own trigger can bring it from outside.
    events = [(s, t) for s, t, link in ends if link.timing != "same_step" and link.initial is None]
    if any(t in members and waits_for[s] != waits_for[t] for s, t in events):
        return [[RECORDER]]
    groups: dict[frozenset[str], list[str]] = {}
    for name in (name for name in simulators if name in members):
        groups.setdefault(waits_for[name], []).append(name)
    return list(groups.values())


class Cohort(Saving):
    """Each of its parts is an entity of the model `Member`, made from its position as `part`.

    If it holds all simulators, one step of mosaik's is the whole run.
    """

    def __init__(self, blueprint: Blueprint, names: list[str], recorder: Recorder) -> None:
        outputs = {link.output: None for link in blueprint.links if link.source.simulator in names}
        model = {"public": True, "params": ["part"], "attrs": [*outputs], "any_inputs": True}
        methods = ["warnings", "save_at", "saved"]
        meta = {"type": "time-based", "models": {"Member": model}, "extra_methods": methods}
        super().__init__(meta)  # type: ignore[no-untyped-call]
        self._blueprint = blueprint
        self._stepper = Stepper(blueprint, names)
        self._recorder = recorder if RECORDER in names else None
        self._is_alone = len(names) == len(blueprint.simulators)
        self._warmup_steps = blueprint.clock.warmup_steps if blueprint.clock else 0
        self._parts: dict[str, Part] = {}

    def create(self, num: int, model: str, **params: Any) -> list[mosaik_api_v3.CreateResult]:
        part = self._blueprint.parts[params["part"]]
        eid = f"{part.simulator}-{params['part']}"
        self._parts[eid] = part
        return [{"eid": eid, "type": model}]

    def setup_done(self) -> None:
        if self._recorder:
            self._recorder.observer.begin()
        self._due_at = monotonic()

    def step(  # type: ignore[override]
        self, time: int, inputs: mosaik_api_v3.InputData, max_advance: int
    ) -> Generator[Awaitable[Any], Any, int]:
        stepper, recorder = self._stepper, self._recorder
        saver = recorder.saver if recorder else None
        self._before(stepper.tick)
        for eid, attrs in inputs.items():
            for attr, senders in attrs.items():
                for sender, value in senders.items():
                    stepper.give(self._parts[eid], attr, value, sender)
        for _ in range(self._blueprint.steps - stepper.tick if self._is_alone else 1):
            values = stepper.step()
            if recorder:
                if recorder.step_wall_s and stepper.tick <= self._warmup_steps:
                    self._due_at = monotonic()
                elif recorder.step_wall_s:
                    self._due_at += recorder.step_wall_s
                    yield asyncio.sleep(self._due_at - monotonic())
                _record(recorder, values)
                if saver and saver.keeper.wants_checkpoint:
                    yield from saver.after_step(stepper)
        return (stepper.tick - self._blueprint.start.tick) * self._blueprint.step_s

    def get_data(self, outputs: mosaik_api_v3.OutputRequest) -> mosaik_api_v3.OutputData:
        return {
            eid: {
                attr: publish(self._stepper.output(self._parts[eid], attr), remote=False)
                for attr in attrs
            }
            for eid, attrs in outputs.items()
        }

    def states(self, lasting: object) -> dict[str, Any]:
        return self._stepper.state().entities

    def finalize(self) -> None:
        self._stepper.close()

    def warnings(self) -> list[str]:
        return self._stepper.warnings()


def _record(recorder: Recorder, values: dict[str, Any]) -> None:
    try:
        recorder.observer.add(values)
    except RunError:
        raise
    except Exception as error:
        raise simulator_failure(RECORDER, error) from error
    recorder.check()

"""A cohort: flexcell's own simulators in main, which join mosaik as one simulator."""

import asyncio
from collections.abc import Awaitable, Collection, Generator
from contextlib import suppress
from time import thread_time
from typing import Any

import mosaik_api_v3

from flexcell.launch.recorder import Recorder
from flexcell.launch.stepper import Stepper
from flexcell.wiring.blueprint import RECORDER, Blueprint, Part
from flexcell_sims.state import UnsavableError, to_bytes
from flexcell_sims.wire import publish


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


class Cohort(mosaik_api_v3.Simulator):
    """Each of its parts is an entity of the model `Member`, made from its position as `part`.

    If it holds all simulators, one step of mosaik's is the whole run.
    """

    def __init__(self, blueprint: Blueprint, names: list[str], recorder: Recorder) -> None:
        outputs = {link.output: None for link in blueprint.links if link.source.simulator in names}
        model = {"public": True, "params": ["part"], "attrs": [*outputs], "any_inputs": True}
        meta = {"type": "time-based", "models": {"Member": model}, "extra_methods": ["warnings"]}
        super().__init__(meta)  # type: ignore[no-untyped-call]
        self._blueprint = blueprint
        self._stepper = Stepper(blueprint, names)
        self._recorder = recorder if RECORDER in names else None
        self._is_alone = len(names) == len(blueprint.simulators)
        self._parts: dict[str, Part] = {}

    def create(self, num: int, model: str, **params: Any) -> list[mosaik_api_v3.CreateResult]:
        part = self._blueprint.parts[params["part"]]
        eid = f"{part.simulator}-{params['part']}"
        self._parts[eid] = part
        return [{"eid": eid, "type": model}]

    def setup_done(self) -> None:
        if self._recorder:
            self._recorder.begin()

    def step(  # type: ignore[override]
        self, time: int, inputs: mosaik_api_v3.InputData, max_advance: int
    ) -> Generator[Awaitable[Any], Any, int]:
        stepper, recorder = self._stepper, self._recorder
        for eid, attrs in inputs.items():
            for attr, senders in attrs.items():
                for sender, value in senders.items():
                    stepper.give(self._parts[eid], attr, value, sender)
        for _ in range(self._blueprint.steps - stepper.tick if self._is_alone else 1):
            values = stepper.step()
            if recorder:
                if recorder.step_wall_s:
                    yield asyncio.sleep(recorder.due_in_s(stepper.tick))
                recorder.add(values)
                if self._is_alone and recorder.wants_checkpoint:
                    self._save(recorder)
        return (stepper.tick - self._blueprint.start.tick) * self._blueprint.step_s

    def get_data(self, outputs: mosaik_api_v3.OutputRequest) -> mosaik_api_v3.OutputData:
        return {
            eid: {
                attr: publish(self._stepper.output(self._parts[eid], attr), remote=False)
                for attr in attrs
            }
            for eid, attrs in outputs.items()
        }

    def finalize(self) -> None:
        self._stepper.close()

    def warnings(self) -> list[str]:
        return self._stepper.warnings()

    def _save(self, recorder: Recorder) -> None:
        began_s, states = thread_time(), None
        with suppress(UnsavableError):
            states = [to_bytes(self._stepper.state().entities)]
        recorder.keep(states, thread_time() - began_s)

"""Step flexcell's own simulators in other processes, with as few messages as their links allow.

The entities form *stages*. Those that feed back on each other share one, and take a message for
each turn. Any other entity is a stage by itself, and takes a whole block of steps in one message.
A stage begins a block when those that it reads have finished it.
"""

import asyncio
from base64 import b64decode
from collections.abc import Awaitable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, TypeVar

import networkx as nx

from flexcell.launch.conversions import conversion
from flexcell.launch.order import in_order
from flexcell.launch.recorder import Recorder
from flexcell.wiring.blueprint import RECORDER, Blueprint, Link, Part
from flexcell_sims import wire

T = TypeVar("T")

MOST_STEPS = 32
BLOCK_S = 0.25
"""About the longest that a block takes. It bounds the memory, and the wait for news of the run."""


@dataclass(eq=False)
class _Member:
    """An entity as main sees it."""

    full_id: str
    call: Any
    """Its simulator's extra methods."""
    sources: list["_Source"] = field(default_factory=list)
    wanted: list[str] = field(default_factory=list)
    """Its outputs that somebody reads."""
    shown: list[str] = field(default_factory=list)
    """Its curves that are only recorded. Their later values count in a block's last step only."""
    outputs: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    """Before the block, and after each of its steps so far. A value holds until the next."""

    @property
    def eid(self) -> str:
        return self.full_id.partition(".")[2]

    def inputs(self, step: int) -> dict[str, dict[str, Any]]:
        """By input and sender. In a second turn its simulator has all but the replies."""
        sources = self.sources
        if len(self.outputs) > step + 1:
            replied = {source.link.input for source in sources if source.link.timing == "reply"}
            sources = [source for source in sources if source.link.input in replied]
        found: dict[str, dict[str, Any]] = {}
        for source in sources:
            found.setdefault(source.link.input, {})[source.member.full_id] = source.value(step)
        return found

    async def advance(self, first_tick: int, steps: range, is_last: bool) -> bool:
        """Take these steps of the block, and say whether all have succeeded."""
        given, cut = [self.inputs(step) for step in steps], [] if is_last else self.shown
        answers = await self.call.advance(
            self.eid, first_tick + steps.start, given, self.wanted, cut
        )
        for step, answer in zip(steps, answers, strict=False):
            self.outputs[step + 1 :] = [self.outputs[-1] | answer]
        return len(answers) == len(steps)


class _Source:
    def __init__(self, link: Link, member: _Member, blueprint: Blueprint, remote: Container[str]):
        self.link, self.member = link, member
        self._convert = conversion(blueprint, remote, link)
        self._initial = wire.publish(link.initial, remote=link.source.simulator in remote)

    def value(self, step: int) -> Any:
        """None for a reply that is still to come."""
        position, outputs = step + (self.link.timing != "next_step"), self.member.outputs
        if position == len(outputs):
            return None
        value = outputs[position].get(self.link.output, self._initial)
        return self._convert(value) if self._convert and value is not None else value


_Stage = list[list[_Member]]
"""Its turns within a step. Those in one list do not wait for each other."""


class Blocks:
    """`calls` has the extra methods of each simulator, and the `remote` ones speak JSON."""

    def __init__(self, blueprint: Blueprint, calls: Mapping[str, Any], remote: Container[str]):
        self._blueprint, self._calls = blueprint, calls
        ids = blueprint.full_ids()
        members = {part: _Member(ids[part], calls.get(part.simulator)) for part in ids}
        for link in blueprint.links:
            source = members[link.source]
            members[link.target].sources.append(_Source(link, source, blueprint, remote))
            source.wanted += {link.output} - set(source.wanted)
        for part, output in _only_shown(blueprint):
            members[part].shown.append(output)
        (tap,) = (part for part in members if part.simulator == RECORDER)
        self._tap = members.pop(tap)
        self._members = members
        self._generations = [
            [[[members[part] for part in turn] for turn in stage] for stage in generation]
            for generation in stages(list(members), blueprint.links)
        ]
        self._steps = 0
        """Of the present block. A failure cuts it short."""
        self._failed: _Member | None = None

    async def run(self, recorder: Recorder, most_steps: int) -> None:
        tick, end, steps = self._blueprint.start.tick, self._blueprint.steps, 1
        recorder.begin()
        while tick < end:
            began_at, self._steps = monotonic(), min(steps, end - tick)
            for generation in self._generations:
                await _all(self._take(stage, tick) for stage in generation)
            for step in range(self._steps):
                tick += 1
                if recorder.step_wall_s:
                    await asyncio.sleep(recorder.due_in_s(tick))
                recorder.add(self._recorded(step))
            if self._failed:
                await self._failed.call.raise_failure(self._failed.eid)
            for member in self._members.values():
                del member.outputs[:-1]
            if recorder.wants_checkpoint:
                await self._save(recorder)
            fitting = int(steps * BLOCK_S / max(monotonic() - began_at, 1e-6))
            steps = max(min(fitting, 2 * steps, most_steps), 1)

    async def _take(self, stage: _Stage, first_tick: int) -> None:
        head = stage[0][0]
        is_alone = stage == [[head]] and all(source.member is not head for source in head.sources)
        first = 0
        while first < self._steps:
            steps = range(first, self._steps if is_alone else first + 1)
            is_last = steps.stop == self._steps
            for turn in stage:
                done = await _all(member.advance(first_tick, steps, is_last) for member in turn)
                if not all(done):
                    failed = turn[done.index(False)]
                    whole = len(failed.outputs) - 1 if is_alone else first
                    if whole < self._steps:
                        self._steps, self._failed = whole, failed
                    return
            first = steps.stop

    def _recorded(self, step: int) -> dict[str, Any]:
        received = self._tap.inputs(step).items()
        return {name: v for name, senders in received for v in wire.gather(senders).values()}

    async def _save(self, recorder: Recorder) -> None:
        """Between two blocks, all simulators are at the same step."""
        began_at = monotonic()
        lasting = {m.full_id: self._blueprint.lasting(part) for part, m in self._members.items()}
        texts = await _all(call.saved(lasting) for call in self._calls.values())
        states = list(map(b64decode, texts)) if all(texts) else None
        recorder.keep(states, monotonic() - began_at)


def _only_shown(blueprint: Blueprint) -> set[tuple[Part, str]]:
    """The curves of fleets that only the recorder and the collector read."""
    curves = {
        name
        for name, signal in blueprint.signals.items()
        if signal.field and signal.lead_steps is not None
    }
    shown: set[tuple[Part, str]] = set()
    used: set[tuple[Part, str]] = set()
    for link in blueprint.links:
        is_shown = link.input in curves and link.target.simulator in (RECORDER, "collector")
        (shown if is_shown else used).add((link.source, link.output))
    return shown - used


def stages(parts: list[Part], links: list[Link]) -> list[list[list[list[Part]]]]:
    """By generation, stage and turn. A generation's stages do not wait for each other."""
    graph = nx.DiGraph()
    graph.add_nodes_from(parts)
    graph.add_edges_from((link.source, link.target) for link in links if link.target in graph)
    condensed = nx.condensation(graph)
    return [
        [_turns([p for p in parts if p in condensed.nodes[n]["members"]], links) for n in numbers]
        for numbers in nx.topological_generations(condensed)
    ]


def _turns(parts: list[Part], links: list[Link]) -> list[list[Part]]:
    inner = [link for link in links if link.source in parts and link.target in parts]
    waits = {(link.source, link.target) for link in inner if link.timing != "next_step"}
    turns: list[list[Part]] = [[]]
    for part in in_order(parts, inner):
        if any((other, part) in waits for other in turns[-1]):
            turns.append([])
        turns[-1].append(part)
    return turns


async def _all(calls: Iterable[Awaitable[T]]) -> list[T]:
    """Most are one call, for which a task would only cost time."""
    first, *others = calls
    return await asyncio.gather(first, *others) if others else [await first]

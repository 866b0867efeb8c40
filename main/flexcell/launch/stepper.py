"""Step flexcell's own simulators together in this process, one step at a time."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from flexcell.errors import RunError, simulator_failure
from flexcell.launch.conversions import home_rows, one_row
from flexcell.launch.order import in_order, upstream
from flexcell.wiring.blueprint import RECORDER, Blueprint, Link, Part, State
from flexcell_sims import simulator_class, wire
from flexcell_sims.adapter import Entity, Inputs

_Route = tuple[str, dict[str, Any], str, Callable[[Any], Any] | None]
"""An output, the dictionary and the key under which it is put, and what converts it first."""
_Place = tuple[dict[str, Any], str]


@dataclass
class _Member:
    simulator: str
    entity: Entity
    received: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By input and sender."""
    routes: list[_Route] = field(default_factory=list)
    before_reply: Mapping[str, Any] = field(default_factory=dict)
    """The outputs of its turn before the last. An answer to a reply need not repeat them."""


_Turn = tuple[_Member, Entity, Inputs, list[_Route]]


class Stepper:
    """The entities of the simulators `names`, by default all. It leaves out links to any others.

    An entity steps after those that it reads, and once more after a reply. It gets the values
    that mosaik would give it, so the results are the same.

    With `pause_at`, a step can halt before that part. `kept` has no effect: the grid, which is
    slow to set up, has a cache of its own.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        names: Collection[str] | None = None,
        *,
        kept: dict[Part, Entity] | None = None,
        pause_at: Part | None = None,
    ) -> None:
        names = blueprint.simulators if names is None else names
        if guests := [name for name in names if blueprint.simulators[name].guest]:
            raise RunError(
                f'The simulator "{guests[0]}" needs mosaik, which cannot pause. Use run().'
            )
        self.tick = blueprint.start.tick
        """The number of the next step."""
        self._blueprint = blueprint
        self._members: dict[Part, _Member] = {}
        self._recorded: dict[str, Any] = {}
        self._to_gather: dict[str, dict[str, Any]] = {}
        """The recorded values that come in pieces or from outside, by their senders."""
        self._fleeting: list[_Place] = []
        """The places of the given values, which last for one step."""
        self._replies: list[_Place] = []
        self._delayed: list[tuple[dict[str, Any], dict[str, Any]]] = []
        """What waits for the next step, and where it then goes."""
        try:
            for part, full_id in blueprint.full_ids().items():
                if part.simulator in names and part.simulator != RECORDER:
                    self._members[part] = self._create(part, full_id)
        except BaseException:
            self.close()
            raise
        links = [
            link
            for link in blueprint.links
            if link.source.simulator in names and link.target.simulator in names
        ]
        for link in links:
            self._connect(link)
        order = in_order(list(self._members), links)
        first = upstream(pause_at, links) if pause_at else set()
        self._before_pause = self._turns_of([part for part in order if part in first])
        self._turns = self._turns_of([part for part in order if part not in first])
        self._paused = self._turns_of([pause_at] if pause_at else [])
        self._paused_in: int | None = None

    @property
    def is_done(self) -> bool:
        return self.tick >= self._blueprint.steps

    def output(self, part: Part, attr: str) -> Any:
        """Its value in the last step. It must not be changed."""
        member = self._members[part]
        return member.entity.outputs.get(attr, member.before_reply.get(attr))

    def give(self, part: Part, attr: str, value: Any, sender: str = "outside") -> None:
        """An input for the next step. A set point or a limit holds until the sender's next one."""
        member = None if part.simulator == RECORDER else self._members[part]
        inbox = (member.received if member else self._to_gather).setdefault(attr, {})
        if value is not None:
            inbox[sender] = value
            if not (member and attr in member.entity.held):
                self._fleeting.append((inbox, sender))

    def step(self) -> dict[str, Any]:
        """Run the next step, and return its recorded values by name."""
        if self.is_done:
            raise RunError(f"The run has ended after its {self.tick:,} steps. Start a new one.")
        if self._paused:
            self.pause()
        self._take(self._turns)
        recorded = self._recorded.copy()
        for name, senders in self._to_gather.items():
            for value in wire.gather(senders).values():
                recorded[name] = value
        self._move_on()
        return recorded

    def pause(self) -> tuple[Entity, Inputs]:
        """Begin the next step. Returns the entity of `pause_at`, and all that it will be given."""
        if self._paused_in != self.tick:
            self._paused_in = self.tick
            self._take(self._before_pause)
        return self._paused[0][1:3]

    def skip_to(self, tick: int, running: Collection[Part], steps: int) -> None:
        """Make `tick` the next step. Only the `running` parts take the last `steps` before it."""
        turns = self._turns_of(running)
        self.tick = max(tick - steps, self.tick) if turns else tick
        while self.tick < tick:
            self._take(turns)
            self._move_on()

    def state(self, *, with_code: bool = False) -> State:
        """That before the next step, without what was given. Use it before stepping on."""
        entities = {
            member.entity.full_id: member.entity.state(self._blueprint.lasting(part), with_code)
            for part, member in self._members.items()
        }
        return State(self.tick, entities)

    def warnings(self) -> list[str]:
        return [text for member in self._members.values() for text in member.entity.warnings()]

    def close(self) -> None:
        """End the simulators, and free their memory."""
        members, self._members = self._members, {}
        self._turns = self._before_pause = self._paused = []
        self.tick = self._blueprint.steps
        for values in (self._recorded, self._to_gather, self._delayed, self._replies):
            values.clear()
        for member in members.values():
            member.entity.finish()

    def _turns_of(self, parts: Collection[Part]) -> list[_Turn]:
        members = (self._members[part] for part in parts)
        return [(m, m.entity, Inputs(m.received, m.entity.size), m.routes) for m in members]

    def _take(self, turns: list[_Turn]) -> None:
        tick = self.tick
        for member, entity, inputs, routes in turns:
            member.before_reply = entity.outputs
            try:
                entity.outputs = outputs = entity.step(tick, inputs)
            except (Exception, SystemExit) as error:
                raise simulator_failure(member.simulator, error) from error
            for output, inbox, key, convert in routes:
                if output in outputs:
                    inbox[key] = convert(outputs[output]) if convert else outputs[output]

    def _move_on(self) -> None:
        for inbox, sender in self._replies:
            inbox.pop(sender, None)
        while self._fleeting:
            inbox, sender = self._fleeting.pop()
            inbox.pop(sender, None)
        for waiting, inbox in self._delayed:
            inbox.update(waiting)
        self.tick += 1

    def _create(self, part: Part, full_id: str) -> _Member:
        simulator = self._blueprint.simulators[part.simulator]
        params = dict(part.params)
        try:
            kind = simulator_class(simulator.kind).model_named(part.model)
            entity = kind(full_id, params.pop("size", 1), float(simulator.params["step_size"]))
            entity.setup(**params)
            if state := self._blueprint.start.entities.get(full_id):
                entity.restore(state)
        except (Exception, SystemExit) as error:
            raise simulator_failure(part.simulator, error) from error
        return _Member(part.simulator, entity)

    def _connect(self, link: Link) -> None:
        source = self._members[link.source]
        key, convert = source.entity.full_id, self._conversion(link)
        if link.target.simulator != RECORDER:
            inbox = self._members[link.target].received.setdefault(link.input, {})
        elif convert:
            inbox = self._to_gather.setdefault(link.input, {})
        else:
            inbox, key = self._recorded, link.input
        if link.timing == "reply":
            self._replies.append((inbox, key))
        elif link.timing == "next_step":
            if link.initial is not None:
                inbox[key] = convert(link.initial) if convert else link.initial
            waiting: dict[str, Any] = {}
            self._delayed.append((waiting, inbox))
            inbox = waiting
        source.routes.append((link.output, inbox, key, convert))

    def _conversion(self, link: Link) -> Callable[[Any], Any] | None:
        """Most values pass as they are. The collector names a fleet of one's value by its form."""
        if link.row is not None:
            return partial(one_row, link.row)
        if link.homes is not None or link.piece_of:
            homes = self._blueprint.homes
            return lambda value: home_rows(link, homes, wire.publish(value, remote=False))
        if self._blueprint.simulators[link.target.simulator].kind == "collector":
            return lambda value: wire.publish(value, remote=False)
        return None

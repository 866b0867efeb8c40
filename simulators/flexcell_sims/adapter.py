"""The mosaik side of every simulator. A simulator adds only its `Entity` classes."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from inspect import signature
from typing import Any, ClassVar

import mosaik_api_v3
import numpy as np

from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.shared import Shared
from flexcell_sims.state import UnsavableError, from_bytes, restored, saved, to_bytes
from flexcell_sims.wire import gather, publish, unpack

_FLOAT = np.dtype(np.float64)


class Inputs:
    """What reached one entity in one step."""

    def __init__(self, received: Mapping[str, Mapping[str, Any]], size: int) -> None:
        self.attrs = received.keys()
        self._received = received
        self._size, self._shape = size, (size,)

    def by_sender(self, attr: str) -> dict[str, Any]:
        """Each sender's value, in an order that does not depend on who finished first."""
        return gather(self._received[attr]) if attr in self._received else {}

    def single(self, attr: str) -> Any:
        """The value of an input that cannot be summed, or None if nothing came."""
        if not (senders := self._received.get(attr)):
            return None
        if len(senders) == 1:
            (value,) = senders.values()
            if isinstance(value, np.ndarray | tuple):  # It has neither been packed nor split.
                return value
        values = list(gather(senders).values())
        if len(values) > 1:
            raise ValueError(f"The input {attr} has {len(values)} senders. Connect only one.")
        return values[0] if values else None

    def optional(self, attr: str) -> Floats | None:
        """One value per member, summed over the senders, or None if nothing came."""
        if not (senders := self._received.get(attr)):
            return None
        if len(senders) == 1:  # Most inputs are ready as they are, and each step reads dozens.
            (value,) = senders.values()
            if type(value) is np.ndarray and value.shape == self._shape and value.dtype is _FLOAT:
                return value
        values = [per_member(attr, v, self._size) for v in gather(senders).values()]
        return sum(values[1:], start=values[0]) if values else None

    def values(self, attr: str, default: Floats | float | None = None) -> Floats:
        """Like `optional`, but an input without a `default` must be connected."""
        values = self.optional(attr)
        if values is not None:
            return values
        if default is None:
            raise ValueError(f"The input {attr} has no value. Connect it.")
        return per_member(attr, default, self._size)

    def several(self, attrs: Iterable[str]) -> dict[str, Floats]:
        """Like `optional`, for those of `attrs` that came."""
        found = {}
        for attr in attrs:
            if attr in self._received and (values := self.optional(attr)) is not None:
                found[attr] = values
        return found

    def flat(self, attr: str) -> Floats:
        """All values of one sender, which is a fleet of another size. None came if it is empty."""
        value = self.single(attr)
        return np.asarray(() if value is None else value, dtype=np.float64).ravel()

    def shared(self, attr: str) -> Shared | None:
        """A curve over time for each member, summed over the senders, or None if nothing came."""
        if len(self._received.get(attr, ())) == 1:
            return None if (value := self.single(attr)) is None else Shared.of(value, self._size)
        sent = [Shared.of(value, self._size) for value in self.by_sender(attr).values()]
        if len(sent) < 2:
            return sent[0] if sent else None
        first, *others = (curves.whole() for curves in sent)
        return Shared.of(sum(others, start=first), self._size)


def keywords(function: Callable[..., Any]) -> tuple[str, ...]:
    """For an entity's `params`: those of its parameters that are optional or must be named."""
    found = signature(function).parameters.values()
    return tuple(p.name for p in found if p.default is not p.empty or p.kind is p.KEYWORD_ONLY)


class Entity:
    """A fleet of `size` like members: ties a model to its mosaik attributes."""

    params: ClassVar[tuple[str, ...]] = ()
    """The keyword arguments of `setup`."""
    attrs: ClassVar[tuple[str, ...]] = ()
    held: ClassVar[tuple[str, ...]] = ()
    """The inputs at which a sender's latest value holds until it sends another."""
    changing: ClassVar[tuple[str, ...]] = ()
    """The attributes that change from step to step. See state.py."""
    description: ClassVar[dict[str, Any]] = {}
    """Further entries for the model's mosaik meta data."""

    def __init__(self, full_id: str, size: int, step_s: float) -> None:
        self.full_id = full_id
        self.size = size
        self.step_s = step_s
        self.step_h = step_s / 3600
        self.outputs: Mapping[str, Any] = {}

    def setup(self, *args: Any, **params: Any) -> None:
        """Build the model."""

    def children(self) -> dict[str, "Entity"]:
        """Further entities that a mosaik script can connect to. They are made after `setup`."""
        return {}

    def step(self, tick: int, inputs: Inputs) -> Mapping[str, Any]:
        """The outputs of step number `tick`. An array is never changed once it is returned."""
        raise NotImplementedError

    def state(self, lasting: Iterable[str], with_code: bool = False) -> Any:
        """Between two steps: its `changing` attributes, and those outputs that are still read."""
        outputs = {name: self.outputs[name] for name in lasting if name in self.outputs}
        return saved((self, outputs), with_code=with_code)

    def restore(self, state: Any) -> None:
        """Call it after `setup`."""
        _, self.outputs = restored((self, None), state)

    def finish(self) -> None:
        """The simulation is over, or was cut short."""

    def warnings(self) -> list[str]:
        """What the user should know about the steps so far."""
        return []


class FleetSimulator(mosaik_api_v3.Simulator):
    """Steps its entities every `step_size` units of mosaik's time."""

    models: ClassVar[tuple[type[Entity], ...]]
    mosaik_type: ClassVar[str] = "time-based"
    """Or "hybrid". A simulator with no step of its own ahead leaves a waiter behind in mosaik's
    scheduler at every event, and the run slows down as they pile up. So none is "event-based"."""

    def __init__(self) -> None:
        models = {
            model.__name__: {
                "public": True,
                "params": ["size", *model.params],
                "attrs": list(model.attrs),
                **model.description,
            }
            for model in self.models
        }
        methods = ["warnings", "advance", "raise_failure", "saved", "restore"]
        meta = {"type": self.mosaik_type, "models": models, "extra_methods": methods}
        super().__init__(meta)  # type: ignore[no-untyped-call]
        self._roots: dict[str, Entity] = {}
        self._entities: dict[str, Entity] = {}
        self._held: dict[tuple[str, str], dict[str, Any]] = {}
        self._given: dict[str, dict[str, Any]] = {}
        """Each entity's latest inputs in `advance`."""
        self._failures: dict[str, Exception] = {}

    @classmethod
    def model_named(cls, name: str) -> type[Entity]:
        return next(kind for kind in cls.models if kind.__name__ == name)

    def init(  # type: ignore[override]
        self, sid: str, time_resolution: float = 1.0, step_size: int = 900, as_json: bool = False
    ) -> mosaik_api_v3.Meta:
        """`as_json` is for a simulator in mosaik's own process that feeds one outside it."""
        self._sid = sid
        self._step_size = step_size
        self._step_s = step_size * time_resolution
        self._remote = as_json or isinstance(self.mosaik, mosaik_api_v3.RemoteMosaikProxy)
        return self.meta

    def create(
        self, num: int, model: str, size: int = 1, **params: Any
    ) -> list[mosaik_api_v3.CreateResult]:
        return [self._create(self.model_named(model), size, unpack(params)) for _ in range(num)]

    def _create(
        self, kind: type[Entity], size: int, params: dict[str, Any]
    ) -> mosaik_api_v3.CreateResult:
        eid = f"{kind.__name__}-{len(self._roots)}"
        entity = kind(f"{self._sid}.{eid}", size, self._step_s)
        entity.setup(**params)
        children = {f"{eid}-{name}": child for name, child in entity.children().items()}
        self._roots[eid] = entity
        self._entities |= {eid: entity, **children}
        return {
            "eid": eid,
            "type": kind.__name__,
            "children": [
                {"eid": key, "type": type(child).__name__} for key, child in children.items()
            ],
        }

    def step(self, time: int, inputs: mosaik_api_v3.InputData, max_advance: int) -> int:
        tick = time // self._step_size
        # A child only hands its inputs to its parent, so it goes first, and only if it has any.
        for eid in [*(eid for eid in inputs if eid not in self._roots), *self._roots]:
            entity = self._entities[eid]
            received = dict(inputs.get(eid, {}))
            for attr in entity.held:
                latest = self._held.setdefault((eid, attr), {})
                latest |= {k: v for k, v in received.get(attr, {}).items() if v is not None}
                received[attr] = latest
            entity.outputs = entity.step(tick, Inputs(received, entity.size))
        return (tick + 1) * self._step_size

    def get_data(self, outputs: mosaik_api_v3.OutputRequest) -> mosaik_api_v3.OutputData:
        return {
            eid: self._published(self._entities[eid].outputs, attrs)
            for eid, attrs in outputs.items()
        }

    def _published(self, outputs: Mapping[str, Any], attrs: list[str]) -> dict[str, Any]:
        return {
            attr: publish(outputs[attr], remote=self._remote)
            for attr in dict.fromkeys(attrs)  # mosaik asks once per connection
            if attr in outputs
        }

    def advance(
        self,
        eid: str,
        first_tick: int,
        given: list[dict[str, Any]],
        attrs: list[str],
        cut: list[str],
    ) -> list[dict[str, Any]]:
        """`step` and `get_data` of one entity for several steps, with the inputs of each.

        An input holds until it is given again. The curves in `cut` keep their first value only.
        After a failure, the answer has the steps before it, and `raise_failure` tells why.
        """
        entity, received, found = self._roots[eid], self._given.setdefault(eid, {}), []
        try:
            for tick, inputs in enumerate(given, first_tick):
                received |= inputs
                entity.outputs = outputs = entity.step(tick, Inputs(received, entity.size))
                firsts = {attr: outputs[attr][:, :1] for attr in cut if attr in outputs}
                found.append(self._published({**outputs, **firsts}, attrs))
        except Exception as error:
            self._failures[eid] = error
        return found

    def raise_failure(self, eid: str) -> None:
        raise self._failures[eid]

    def saved(self, lasting: Mapping[str, list[str]]) -> str | None:
        """Its entities' states in base64, unless one cannot be saved.

        `lasting` has each entity's outputs that are read a step later.
        """
        with suppress(UnsavableError):
            states = {own.full_id: own.state(lasting[own.full_id]) for own in self._roots.values()}
            return b64encode(to_bytes(states)).decode()
        return None

    def restore(self, saved: str) -> None:
        """Before `advance`, with what was `saved` at its first step."""
        states = from_bytes(b64decode(saved))
        for root in self._roots.values():
            if root.full_id in states:
                root.restore(states[root.full_id])

    def finalize(self) -> None:
        for entity in self._roots.values():
            entity.finish()

    def warnings(self) -> list[str]:
        return [warning for entity in self._roots.values() for warning in entity.warnings()]

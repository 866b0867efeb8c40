"""The simulator in main through which recorded values leave mosaik."""

import asyncio
from collections.abc import Awaitable, Callable, Generator
from time import monotonic
from typing import Any, Protocol

import mosaik_api_v3

from flexcell_sims.wire import gather


class Observer(Protocol):
    def begin(self) -> None:
        """The set-up is over, and the first step is next."""

    def add(self, values: dict[str, Any]) -> None:
        """One step's recorded values."""


class Tap(mosaik_api_v3.Simulator):
    """It steps last, and the sources wait for it, so all simulators stay in the same step.

    That also lets it set the pace. mosaik's own `rt_factor` fails on a same-time loop.
    """

    def __init__(self, observer: Observer, step_wall_s: float, check: Callable[[], None]) -> None:
        model = {"public": True, "params": [], "attrs": [], "any_inputs": True}
        meta = {"type": "time-based", "models": {"Tap": model}}
        super().__init__(meta)  # type: ignore[no-untyped-call]
        self._observer = observer
        self._step_wall_s = step_wall_s
        self._check = check

    def init(self, sid: str, time_resolution: float = 1.0, **params: Any) -> mosaik_api_v3.Meta:
        self._step_s: int = params["step_size"]
        return self.meta

    def create(self, num: int, model: str, **params: Any) -> list[mosaik_api_v3.CreateResult]:
        return [{"eid": "tap", "type": model}]

    def setup_done(self) -> None:
        self._observer.begin()
        self._due_at = monotonic()

    def step(  # type: ignore[override]
        self, time: int, inputs: mosaik_api_v3.InputData, max_advance: int
    ) -> Generator[Awaitable[None], None, int]:
        self._due_at += self._step_wall_s
        if (early_s := self._due_at - monotonic()) > 0:
            yield asyncio.sleep(early_s)
        received = inputs["tap"].items()
        self._observer.add({n: v for n, senders in received for v in gather(senders).values()})
        self._check()
        return time + self._step_s

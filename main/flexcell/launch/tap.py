"""The simulator in main through which recorded values leave mosaik."""

from collections.abc import Callable
from typing import Any, Protocol

import mosaik_api_v3

from flexcell_sims.wire import unpack


class Observer(Protocol):
    def begin(self) -> None:
        """The set-up is over, and the first step is next."""

    def add(self, values: dict[str, Any]) -> None:
        """One step's recorded values."""


class Tap(mosaik_api_v3.Simulator):
    """It steps last, and the sources wait for it, so all simulators stay in the same step."""

    def __init__(self, step_s: int, observer: Observer, check: Callable[[], None]) -> None:
        model = {"public": True, "params": [], "attrs": [], "any_inputs": True}
        meta = {"type": "time-based", "models": {"Tap": model}}
        super().__init__(meta)  # type: ignore[no-untyped-call]
        self._step_s = step_s
        self._observer = observer
        self._check = check

    def create(self, num: int, model: str, **params: Any) -> list[mosaik_api_v3.CreateResult]:
        return [{"eid": "tap", "type": model}]

    def setup_done(self) -> None:
        self._observer.begin()

    def step(self, time: int, inputs: mosaik_api_v3.InputData, max_advance: int) -> int:
        received = inputs["tap"].items()
        self._observer.add({name: unpack(*senders.values()) for name, senders in received})
        self._check()
        return time + self._step_s

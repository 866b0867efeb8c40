"""Gather the states of all simulators at one step, for a checkpoint."""

import asyncio
from base64 import b64decode
from collections.abc import Awaitable, Generator
from time import thread_time
from typing import Any, Protocol

from flexcell.launch.stepper import Stepper
from flexcell.wiring.blueprint import Blueprint
from flexcell_sims.state import UnsavableError, to_bytes

LEAD_STEPS = 3
"""How far a simulator may be ahead of the recorder, or behind it."""


class Keeper(Protocol):
    wants_checkpoint: bool

    def mark(self) -> None:
        """The next checkpoint is that of the steps so far."""

    def keep(self, simulators: list[bytes] | None, took_s: float) -> None:
        """The simulators' states at the mark, unless one of them has none."""


class Saver:
    """It works between the recorder's steps. The other simulators do not wait for it."""

    def __init__(self, keeper: Keeper, blueprint: Blueprint) -> None:
        self.keeper = keeper
        self.others: list[Any] = []
        """The extra methods of each simulator outside the recorder's cohort."""
        self._lasting = {key: blueprint.lasting(p) for p, key in blueprint.full_ids().items()}
        self._tick: int | None = None
        self._state: bytes | None = None
        self._took_s = 0.0

    def after_step(self, stepper: Stepper) -> Generator[Awaitable[Any], Any, None]:
        """Call it while the keeper wants a checkpoint."""
        lead, began_s = LEAD_STEPS if self.others else 0, thread_time()
        if self._tick is None:
            self._tick, self._took_s = stepper.tick + lead, 0.0
            if self.others:
                yield asyncio.gather(*(c.save_at(self._tick, self._lasting) for c in self.others))
        if stepper.tick == self._tick:
            try:
                self._state = to_bytes(stepper.state().entities)
            except UnsavableError:
                self._state = None
            self.keeper.mark()
        self._took_s += thread_time() - began_s
        if stepper.tick == self._tick + lead:
            began_s = thread_time()
            texts = (yield asyncio.gather(*(c.saved() for c in self.others))) if lead else []
            states = [self._state, *map(b64decode, texts)] if self._state and all(texts) else None
            self._tick = self._state = None
            self.keeper.keep(states, self._took_s + thread_time() - began_s)

"""The end of each step in main: it is held back to the pace, recorded, and perhaps saved."""

from collections.abc import Callable
from time import monotonic
from typing import Any, Protocol

from flexcell.errors import RunError, simulator_failure
from flexcell.wiring.blueprint import RECORDER

_CATCH_UP_S = 1.0
"""A paced run makes up for so much delay at most, so that it does not race after a pause."""


class Observer(Protocol):
    def begin(self) -> None:
        """The set-up is over, and the first step is next."""

    def add(self, values: dict[str, Any]) -> None:
        """One step's recorded values."""


class Keeper(Protocol):
    wants_checkpoint: bool

    def mark(self) -> None:
        """The next checkpoint is that of the steps so far."""

    def keep(self, simulators: list[bytes] | None, took_s: float) -> None:
        """The simulators' states at the mark, unless one of them has none."""


class Recorder:
    """All simulators wait for it, so it can set the pace. `check` raises if the run is to end."""

    def __init__(
        self,
        observer: Observer,
        keeper: Keeper | None,
        step_wall_s: float,
        warmup_steps: int,
        check: Callable[[], None],
    ) -> None:
        self.step_wall_s = step_wall_s
        self._observer, self._keeper, self._check = observer, keeper, check
        self._warmup_steps = warmup_steps

    def begin(self) -> None:
        self._observer.begin()
        self._due_at = monotonic()

    def due_in_s(self, steps_done: int) -> float:
        """How long the step that has just been taken must wait. Call it once for each."""
        now = monotonic()
        if steps_done <= self._warmup_steps:
            self._due_at = now
        else:
            self._due_at = max(self._due_at + self.step_wall_s, now - _CATCH_UP_S)
        return self._due_at - now

    def add(self, values: dict[str, Any]) -> None:
        try:
            self._observer.add(values)
        except RunError:
            raise
        except Exception as error:
            raise simulator_failure(RECORDER, error) from error
        self._check()

    @property
    def wants_checkpoint(self) -> bool:
        return self._keeper is not None and self._keeper.wants_checkpoint

    def keep(self, simulators: list[bytes] | None, took_s: float) -> None:
        assert self._keeper
        self._keeper.mark()
        self._keeper.keep(simulators, took_s)

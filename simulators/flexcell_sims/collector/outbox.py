"""A bounded buffer of steps, which a thread of its own sends to the database."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from time import monotonic

from flexcell_sims.collector import MISSING
from flexcell_sims.collector.database import Database, DatabaseError
from flexcell_sims.collector.model import Encoder, Sample, joined

DEFAULT_BUFFER_VALUES = 1_000_000

_VALUES_PER_BATCH = 20_000
_SEND_EVERY_S = 0.5
_LONGEST_PAUSE_S = 2.0


@dataclass
class _Step:
    time_s: int
    samples: list[Sample]
    values: int


class Outbox:
    """When it is full, a slow database holds the run back, and an absent one loses the oldest."""

    def __init__(self, database: Database, encoder: Encoder, buffer_values: int) -> None:
        self._database = database
        self._encoder = encoder
        self._room = buffer_values
        self._changed = threading.Condition()
        self._waiting: deque[_Step] = deque()
        self._sending: list[_Step] = []
        self._closing = self._closed = self._ever_reached = self._more = False
        self._failing_since: float | None = None
        self._last_error = ""
        self._lost = 0
        self._lost_span_s: list[int] = []
        self._thread = threading.Thread(target=self._send_all, daemon=True)
        self._thread.start()

    def put(self, time_s: int, samples: list[Sample]) -> None:
        step = _Step(time_s, samples, sum(len(sample.channel.entities) for sample in samples))
        with self._changed:
            while self._waiting and step.values > self._room:
                if self._failing_since is None and not self._closed:
                    self._changed.notify_all()
                    self._changed.wait(_SEND_EVERY_S)
                else:
                    self._room += self._waiting[0].values
                    self._lose([self._waiting.popleft()])
            if self._waiting:  # Only the newest step's curves are sent whole.
                self._waiting[-1].samples = [s.trimmed() for s in self._waiting[-1].samples]
            self._waiting.append(step)
            self._room -= step.values

    def close(self, patience_s: float) -> None:
        """Send the rest, and give up once that has failed for `patience_s` more."""
        began_at = monotonic()
        with self._changed:
            self._closing = True
            self._changed.notify_all()
            while (self._waiting or self._sending) and not self._closed:
                if (since := self._failing_since) is not None:
                    waited_s = monotonic() - max(since, began_at)
                    if waited_s > patience_s or not self._ever_reached:
                        break
                self._changed.wait(0.1)
            self._closed = True
            self._lose([*self._sending, *self._waiting])
            self._sending, self._waiting = [], deque()
            self._changed.notify_all()

    def warnings(self) -> list[str]:
        if not self._last_error:
            return []
        trouble = f"A write failed: InfluxDB at {self._database.url} {self._last_error}."
        if not self._lost:
            return [f"{trouble} Every point has arrived since."]
        first, last = (datetime.fromtimestamp(s, UTC).isoformat(" ") for s in self._lost_span_s)
        return [f"{trouble} {MISSING} {self._lost:,} steps, from {first} to {last}."]

    def _lose(self, steps: list[_Step]) -> None:
        if steps:
            times_s = [*self._lost_span_s, *(step.time_s for step in steps)]
            self._lost_span_s = [min(times_s), max(times_s)]
            self._lost += len(steps)

    def _send_all(self) -> None:
        try:
            pause_s = _SEND_EVERY_S
            with self._database:
                while self._take(pause_s):
                    if not self._send():
                        pause_s = min(max(2 * pause_s, _SEND_EVERY_S), _LONGEST_PAUSE_S)
                    else:
                        pause_s = 0 if self._more or self._closing else _SEND_EVERY_S
        except Exception as error:  # Whatever it was, the run must not wait for this thread.
            self._last_error = f"could not be written to ({type(error).__name__})"
        finally:
            self._closed = True

    def _take(self, pause_s: float) -> bool:
        """Wait for the next batch, unless the last one is to be sent again."""
        with self._changed:
            self._changed.wait(pause_s)
            while not (self._waiting or self._sending or self._closed):
                self._changed.wait(_SEND_EVERY_S)
            values = sum(step.values for step in self._sending)
            while self._waiting and values < _VALUES_PER_BATCH:
                self._sending.append(step := self._waiting.popleft())
                self._room += step.values
                values += step.values
            self._more = bool(self._waiting)
            self._changed.notify_all()
            return not self._closed

    def _send(self) -> bool:
        failure = None
        try:
            self._database.write(self._lines(list(self._sending)))
        except DatabaseError as error:
            failure = error
        with self._changed:
            if failure:
                self._last_error = str(failure)
            if failure and not failure.lasting:
                self._failing_since = self._failing_since or monotonic()
            else:
                self._lose(self._sending if failure else [])
                self._sending, self._failing_since, self._ever_reached = [], None, True
            self._changed.notify_all()
            return not self._sending

    def _lines(self, steps: list[_Step]) -> Iterator[str]:
        for step in steps:
            for sample in joined(step.samples):
                yield from sample.lines(self._encoder, ahead=step is steps[-1])

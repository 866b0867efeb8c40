"""Which message arrives when, and what its receiver then holds.

In every step, each home sends one report `UP`, and is sent one order `DOWN`. All who steer a home
share these two messages. A message can be used from the first step that starts once it has arrived.

Its fate is a hash of the seed, the home's name, the direction and the step. So each simulator makes
its own `Channel(**inputs.channel)`, and all agree. A receiver keeps a `Mailbox` in `changing`:

    reports = Mailbox(channel, UP)
    known = reports.exchange(tick, {"soc_kwh": soc_kwh})  # in every step
    reports.age  # of what is known of each home, in steps
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.timeseries.noise import hashed, streams

UP, DOWN = DIRECTIONS = "up", "down"
LOST = -1
"""In place of a message's delay."""
NEVER = 10**9
"""The age of what has never arrived."""


class Channel:
    """`delay_steps` has the least and the most, and need not be whole. `outages` has for each its
    `homes` as positions, its `first` step and its `end`. `first_tick` is the step whose draws come
    first, so that a warm-up changes none."""

    def __init__(
        self,
        names: Sequence[str],
        seed: int = 0,
        loss: float = 0.0,
        delay_steps: Sequence[float] = (0.0, 0.0),
        outages: Sequence[Mapping[str, Any]] = (),
        first_tick: int = 0,
    ) -> None:
        self.size, self._loss, self._first_tick = len(names), loss, first_tick
        self._low, self._high = delay_steps
        self._outages = [(np.array(o["homes"], np.int64), o["first"], o["end"]) for o in outages]
        self._streams = {
            way: streams(seed, (f"message {way}:{name}" for name in names)) for way in DIRECTIONS
        }
        self.least_delay = int(self._low // 1 + 1 if self._low < self._high else np.ceil(self._low))
        self.most_delay = int(np.ceil(self._high))
        """These two are in whole steps."""
        self.is_perfect = not (loss or self._high or outages)

    def delays(self, direction: str, tick: int) -> Ints:
        """For each home's message of this step, the whole steps that it takes, or `LOST`.

        An outage takes what is sent during it, and what would arrive during it.
        """
        bits = hashed(self._streams[direction], np.array([tick - self._first_tick]))
        for_loss, for_delay = (bits >> 32) / 2**32, ((bits & 0xFFFFFFFF) + 0.5) / 2**32
        delays: Ints = np.ceil(self._low + for_delay * (self._high - self._low)).astype(np.int64)
        is_lost = for_loss < self._loss
        for homes, first, end in self._outages:
            due = tick + delays[homes]
            is_lost[homes] |= (first <= tick < end) | ((first <= due) & (due < end))
        delays[is_lost] = LOST
        return delays


class Mailbox:
    """For each home, the newest message that has arrived. One that was overtaken is dropped."""

    changing = ("age", "is_new", "_held", "_under_way", "_tick")

    def __init__(self, channel: Channel, direction: str) -> None:
        self._channel, self._direction = channel, direction
        self.age: Ints = np.full(channel.size, NEVER)
        """The steps since that message was sent."""
        self.is_new: Bools = np.zeros(channel.size, np.bool_)
        """Whether it arrived in this step."""
        self._held: dict[str, Floats] = {}
        self._tick = -1
        self._under_way: dict[int, tuple[Ints, dict[str, Floats]]] = {}
        """By the step in which they were sent, the messages' delays and contents."""

    def exchange(
        self,
        tick: int,
        sent: Mapping[str, ArrayLike],
        homes_of: Mapping[str, Ints] | None = None,
    ) -> dict[str, Floats]:
        """Send this step's messages, and give the contents of those that are now held.

        Each value has a row for each home, or for each of its `homes_of`, and keeps its shape from
        step to step. Until a home's first message arrives, its rows are 0.
        """
        if tick == self._tick:  # The copy of a paused step takes that step again.
            return dict(self._held)
        contents = {name: np.array(value, np.float64) for name, value in sent.items()}
        self._under_way[tick] = self._channel.delays(self._direction, tick), contents
        held = {name: np.zeros_like(values) for name, values in contents.items()}
        held |= {name: values.copy() for name, values in self._held.items()}
        self.age, self.is_new = np.minimum(self.age + 1, NEVER), np.zeros_like(self.is_new)
        for sent_at, (delays, contents) in list(self._under_way.items()):
            age = tick - sent_at
            if (arrives := (delays == age) & (age < self.age)).any():
                self.age[arrives], self.is_new[arrives] = age, True
                for name, values in contents.items():
                    rows = arrives[homes_of[name]] if homes_of and name in homes_of else arrives
                    held[name][rows] = values[rows]
            if delays.max() <= age:
                del self._under_way[sent_at]
        self._held, self._tick = held, tick
        return dict(held)

"""When hot water is drawn: a few times a day, at times that differ from home to home.

Time is cut into spans, and a hash of the seed, the home's name and the span decides each. So a
draw depends neither on the run's period nor on its step.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Out, Streams, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.timeseries import noise

_SPAN_S = 900.0
_DRAWS_PER_DAY = 6
_SIZE_SPREAD = 0.8
"""A draw's size is its mean times a factor from 1 - spread to 1 + spread."""
_BY_HOUR = np.array([1, 1, 1, 1, 1, 3, 7, 9, 7, 5, 4, 4, 4, 4, 3, 3, 4, 5, 7, 8, 7, 5, 4, 2]) * 0.24
"""The use in each local hour over its mean: an assumed day with a morning and an evening peak."""
_hashed = helper(noise.hashed)


class HotWater:
    """Each home's use of hot water in a step, over its mean use.

    `start_s` is the time of the first step in seconds since 1970, and `local_s` what the local
    clock shows at each step.
    """

    def __init__(
        self, seed: int, names: Sequence[str], start_s: float, step_s: float, local_s: ArrayLike
    ) -> None:
        self._streams = noise.streams(seed, (f"hot_water:{name}" for name in names))
        self._start_s, self._step_s = float(start_s), float(step_s)
        self._local_s = np.array(local_s, np.float64, ndmin=1)
        self._first, self._block = 0, np.empty((len(names), 0))
        self.expected = self._use(0, len(self._local_s), self._streams[:0])[0]
        """For each step, the mean over many homes."""
        self.luck: Floats = (self._streams >> 11) / 2**53
        """For each home, a number from 0 to 1."""

    def drawn(self, tick: int, steps: int) -> tuple[Floats, int]:
        """A table with a row for each home that holds these steps, and the first one's column."""
        if not self._first <= tick <= self._first + self._block.shape[1] - steps:
            ahead = max(2 * steps, noise.BLOCK_VALUES // len(self._streams))
            self._first, self._block = tick, self._use(tick, ahead, self._streams)
        return self._block, tick - self._first

    def _use(self, tick: int, steps: int, streams: Streams) -> Floats:
        use = np.zeros((max(len(streams), 1), steps))
        local_s = self._local_s.take(np.arange(tick, tick + steps), mode="clip")
        _draw(streams, self._start_s + tick * self._step_s, self._step_s, local_s, use)
        return use


@helper
def _in_span(stream: np.uint64, span: int, usual: float) -> float:
    """Half of the bits decide whether water is drawn, and half how much."""
    bits = _hashed(stream, span)
    chance = _DRAWS_PER_DAY * _SPAN_S / 86_400
    if float(bits >> np.uint64(32)) / 2**32 >= chance * usual:
        return 0.0
    return (1 + _SIZE_SPREAD * (float(bits & np.uint64(0xFFFFFFFF)) / 2**31 - 1)) / chance


@kernel
def _draw(
    streams: Streams, start_s: float, step_s: float, local_s: Floats, use: Out[Table]
) -> None:
    """Without streams, the one row of `use` gets the expected use."""
    for step in range(len(local_s)):
        from_s = start_s + step * step_s
        for span in range(int(from_s // _SPAN_S), int(-(-(from_s + step_s) // _SPAN_S))):
            into_s = span * _SPAN_S - from_s
            share = (min(into_s + _SPAN_S, step_s) - max(into_s, 0.0)) / step_s
            usual = _BY_HOUR[int((local_s[step] + into_s) // 3600) % 24]
            if len(streams) == 0:
                use[0, step] += share * usual
            for home in range(len(streams)):
                use[home, step] += share * _in_span(streams[home], span, usual)

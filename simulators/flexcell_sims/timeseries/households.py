"""Households' loads: spiky, each its own, and on average a given profile.

A load is a small steady part plus appliances, which are in use more often the higher the profile
is. Time is cut into spans, and a hash of the home and the span decides what happens in each. So
any step can be drawn without those before it, and a step's value is the mean over its spans. There
is only arithmetic here, whose last bits are the same on every machine.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints, Out, Streams, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.threads import over_rows
from flexcell_sims.timeseries.noise import BLOCK_VALUES, hashed

_hash = helper(hashed)
_HOUR_S = 3600.0
_LEAST_STEPS = 12
"""That are drawn at once, since setting up a home costs as much as a few steps."""

# The constants are fitted to London homes. See docs/validation.md.
APPLIANCES = np.array(
    [
        # share of the energy, mean power in kW, length of a use in s
        [0.31, 0.35, 9000.0],  # lights and screens
        [0.10, 1.2, 3000.0],  # cooking and washing
        [0.09, 1.8, 480.0],  # a kettle, or a machine that heats water
        [0.025, 2.1, 3600.0],  # an oven or a heater
    ]
)
_STEADY_SHARE = 1 - APPLIANCES[:, 0].sum()
_STEADY_SPAN_S = 1200.0
_BUSY_SPAN_S = 3 * _HOUR_S
_HABIT_HOURS = 3

# A factor is drawn evenly from 1 - spread to 1 + spread.
_HABIT_SPREAD = 0.45
_DAY_SPREAD = 0.4
_STEADY_SPREAD = 0.4
_BUSY_SPREAD = 1.0
_RATING_SPREAD = 0.25
"""Of an appliance's power, from home to home."""
_USE_SPREAD = 0.5
"""Of an appliance's power, from use to use."""

# A home has a stream of draws for each of these, and one for each appliance.
_HABIT, _DAY, _STEADY, _BUSY, _FIRST_APPLIANCE = range(5)
# These draws of a stream belong to no span.
_PHASE, _RATING = -(2**40), -(2**41)


class _Steps(NamedTuple):
    first_s: float
    step_s: float
    local_s: Floats
    hour_shares: Floats


class Households:
    """By how much the members' loads depart from their profiles.

    `table` has the series' columns in kW, at the rows that `row_of` gives. `columns` names those
    that are households. `start_s` is the time of the first step in seconds since 1970, and
    `local_s` what the local clock shows at each step. `hour_shares` are the profile's shares of
    energy by local hour.
    """

    def __init__(
        self,
        streams: Streams,
        step_s: float,
        table: Floats,
        row_of: Mapping[str | None, int],
        *,
        columns: Sequence[str],
        start_s: float,
        local_s: ArrayLike,
        hour_shares: ArrayLike,
    ) -> None:
        self._streams, self._start_s, self._step_s = streams, float(start_s), float(step_s)
        self._table = table
        self._local_s = np.array(local_s, np.float64)
        self._hour_shares = np.array(hour_shares, np.float64)
        if self._local_s.shape != self._table.shape[1:] or self._hour_shares.shape != (24,):
            raise ValueError("households needs a local_s for each step, and 24 hour_shares.")
        if not set(columns) <= row_of.keys():
            raise ValueError("The columns of households must be among those of table.")
        self._household_rows = np.array(
            [row if name in columns else -1 for name, row in row_of.items()]
        )
        """For each row of the table: itself, or -1 if it is no household."""
        self.forget()

    def forget(self) -> None:
        """For when the members' columns or scales have changed."""
        self._first, self._block = 0, np.empty((len(self._streams), 0))

    def window(self, tick: int, steps: int, rows: Ints, scale: Floats) -> Floats:
        """In kW, one row per member. A forecast's windows overlap, so twice as much is drawn."""
        if not self._first <= tick <= self._first + self._block.shape[1] - steps:
            ahead = max(2 * steps, _LEAST_STEPS, BLOCK_VALUES // len(self._streams))
            self._first = tick
            self._block = self._draw(tick, ahead, self._household_rows[rows], scale)
        return self._block[:, tick - self._first :][:, :steps]

    def _draw(self, tick: int, steps: int, rows: Ints, scale: Floats) -> Floats:
        ticks = np.arange(tick, tick + steps)
        profiles_kw = self._table.take(ticks, axis=1, mode="wrap")
        first_s = self._start_s + tick * self._step_s
        local_s = self._local_s.take(ticks, mode="wrap")
        when = _Steps(first_s, self._step_s, local_s, self._hour_shares)
        departure_kw = np.zeros((len(rows), steps))
        given = self._streams, profiles_kw, rows, scale, when, departure_kw
        over_rows(_depart, len(rows), lambda: np.empty(24 + steps), *given)
        return departure_kw


@helper
def _uniform(stream: np.uint64, index: int) -> float:
    return float(np.int64(_hash(stream, index) >> np.uint64(11))) / 2.0**53


@helper
def _factor(stream: np.uint64, index: int, spread: float) -> float:
    return 1 + spread * (2 * _uniform(stream, index) - 1)


@helper
def _overlap(span: int, start: float, end: float) -> float:
    """How much of this span lies between `start` and `end`. All three count spans."""
    return min(span + 1.0, end) - max(float(span), start)


@helper
def _vary(
    stream: np.uint64, span_s: float, spread: float, first_s: float, step_s: float, kw: Floats
) -> None:
    """Multiply each step by its mean of a factor that is drawn anew for each span."""
    phase, spans_per_s, steps_per_span = _uniform(stream, _PHASE), 1 / span_s, span_s / step_s
    for step in range(len(kw)):
        start = (first_s + step * step_s) * spans_per_s + phase
        end, total = start + step_s * spans_per_s, 0.0
        for span in range(math.floor(start), math.ceil(end)):
            total += _overlap(span, start, end) * _factor(stream, span, spread)
        kw[step] *= total * steps_per_span


@helper
def _add_appliance(
    stream: np.uint64, kind: int, level_kw: Floats, first_s: float, step_s: float, kw: Floats
) -> None:
    """Add each step's mean power. The chance of a use makes that average its share of the level."""
    share, use_s = APPLIANCES[kind, 0], APPLIANCES[kind, 2]
    power_kw = APPLIANCES[kind, 1] * _factor(stream, _RATING, _RATING_SPREAD)
    phase, spans_per_s = _uniform(stream, _PHASE), 1 / use_s
    chance_per_kw, kw_per_use = share / power_kw, power_kw * use_s / step_s
    for step in range(len(kw)):
        start = (first_s + step * step_s) * spans_per_s + phase
        end = start + step_s * spans_per_s
        for span in range(math.floor(start), math.ceil(end)):
            in_use = math.floor(level_kw[step] * chance_per_kw + _uniform(stream, 2 * span))
            if in_use > 0:
                strength = _factor(stream, 2 * span + 1, _USE_SPREAD)
                kw[step] += _overlap(span, start, end) * in_use * strength * kw_per_use


@helper
def _draw_habits(stream: np.uint64, hour_shares: Floats, habits: Floats) -> None:
    """A home's factor for each local hour. They move energy in the day, and keep the year's."""
    later, mean = int(_HABIT_HOURS * _uniform(stream, _PHASE)), 0.0
    for hour in range(24):
        habits[hour] = _factor(stream, (hour + later) % 24 // _HABIT_HOURS, _HABIT_SPREAD)
        mean += hour_shares[hour] * habits[hour]
    for hour in range(24):
        habits[hour] += 1 - mean


@helper
def _habit(habits: Floats, hour_shares: Floats, local_s: float, step_s: float) -> float:
    """A step's mean factor, weighted by the profile."""
    start, end = local_s / _HOUR_S, (local_s + step_s) / _HOUR_S
    total = weights = 0.0
    for hour in range(math.floor(start), math.ceil(end)):
        weight = _overlap(hour, start, end) * hour_shares[hour % 24]
        total += weight * habits[hour % 24]
        weights += weight
    return total / weights


@kernel
def _depart(
    first: int, end: int, scratch: Out[Floats], streams: Streams, profiles_kw: Table, rows: Ints,
    scale: Strided[Floats], when: _Steps, departure_kw: Out[Table],
) -> None:  # fmt: skip
    (first_s, step_s, local_s, hour_shares), habits, level_kw = when, scratch[:24], scratch[24:]
    for member in range(first, end):
        if rows[member] < 0:
            continue
        home, profile_kw, kw = streams[member], profiles_kw[rows[member]], departure_kw[member]
        _draw_habits(_hash(home, _HABIT), hour_shares, habits)
        for step in range(len(kw)):
            habit = _habit(habits, hour_shares, local_s[step], step_s)
            level_kw[step] = profile_kw[step] * scale[member] * habit
        _vary(_hash(home, _DAY), 24 * _HOUR_S, _DAY_SPREAD, first_s, step_s, level_kw)
        for step in range(len(kw)):
            kw[step] = _STEADY_SHARE * level_kw[step]
        _vary(_hash(home, _STEADY), _STEADY_SPAN_S, _STEADY_SPREAD, first_s, step_s, kw)
        _vary(_hash(home, _BUSY), _BUSY_SPAN_S, _BUSY_SPREAD, first_s, step_s, level_kw)
        for kind in range(len(APPLIANCES)):
            stream = _hash(home, _FIRST_APPLIANCE + kind)
            _add_appliance(stream, kind, level_kw, first_s, step_s, kw)
        for step in range(len(kw)):
            kw[step] -= profile_kw[step] * scale[member]

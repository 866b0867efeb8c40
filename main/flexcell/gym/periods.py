"""Where episodes start and end, and which days are held back for testing."""

from datetime import timedelta
from typing import Literal, get_args

import numpy as np

from flexcell.errors import InputError, suggest
from flexcell.inputs import Clock
from flexcell.times import parse_duration, span_text
from flexcell_sims.arrays import Ints

Period = Literal["all", "train", "test"]


def held_back(clock: Clock, test_share: float) -> int:
    """The steps of the test period, which is whole days from the start.

    It comes first so that a run with a shorter `duration` has exactly its data and its noise.
    """
    if not isinstance(test_share, float) or not 0 < test_share < 1:
        raise InputError(f"test_share: is {test_share!r}. Use a number between 0 and 1.")
    edges = np.append(_day_starts(clock), clock.steps)
    if len(edges) < 3:
        raise InputError("period: needs two days or more. Give the scenario a longer duration.")
    return int(edges[min(max(round(test_share * (len(edges) - 1)), 1), len(edges) - 2)])


def episodes(
    clock: Clock, episode: str | timedelta | None, period: Period, test_share: float
) -> tuple[Ints, int]:
    """The steps at which an episode may start, and its length. None is the whole period."""
    if period not in get_args(Period):
        raise InputError(f'period: is "{period}". {suggest(period, get_args(Period))}')
    first, end = 0, clock.steps
    if period != "all":
        split = held_back(clock, test_share)
        first, end = (0, split) if period == "test" else (split, end)
    if episode is None:
        return np.array([first]), end - first
    try:
        steps, rest = divmod(round(parse_duration(episode).total_seconds()), clock.step_s)
    except ValueError as error:
        raise InputError(f"episode: is {episode!r}, {error}") from None
    if rest or not 0 < steps <= end - first:
        step, most = span_text(clock.step_s), span_text((end - first) * clock.step_s)
        raise InputError(f"episode: is {episode}. Use whole steps of {step}, up to {most}.")
    starts = _day_starts(clock)
    return starts[(starts >= first) & (starts + steps <= end)], steps


def _day_starts(clock: Clock) -> Ints:
    return np.flatnonzero(np.diff(clock.days()[: clock.steps], prepend=-(2**62)))

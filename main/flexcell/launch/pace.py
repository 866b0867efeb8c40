"""Slow a run down, so that it can be watched."""

import math
from contextlib import suppress

from flexcell.errors import InputError
from flexcell.inputs import Clock
from flexcell.times import parse_duration


def step_wall_s(pace: float | str, clock: Clock) -> float:
    """The least real time per step.

    `pace` is mosaik's real-time factor, real seconds per simulated second, or else a duration for
    the whole run.
    """
    with suppress(ValueError):
        try:
            wall_s = float(pace) * clock.step_s
        except ValueError:
            wall_s = parse_duration(pace).total_seconds() / clock.steps
        if 0 <= wall_s < math.inf:
            return wall_s
    raise InputError(
        f"--pace {pace}: is no pace. Give real seconds per simulated second, such as 0.001, "
        "or a time for the whole run, such as 2min."
    )

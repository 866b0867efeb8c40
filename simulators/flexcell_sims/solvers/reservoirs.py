"""Flexible loads over a whole run, as the bound's linear programs take them."""

from typing import NamedTuple

from flexcell_sims.arrays import Floats, Ints


class Reservoirs(NamedTuple):
    """Stores that also leak. Each table has a row for each store and a column for each step.

    Energy is counted so that it starts at 0. After a step at the power p, it is
    `kept * before + step_h * (gain * p + backup) - outflow_kwh`, with `drain` as the gain of a
    negative p. The backup is a second power, from 0 to `backup_kw`.
    """

    homes: Ints
    """The position of each one's home. A home may have several."""
    kept: Floats
    """For each, the share of its energy that outlasts a step."""
    min_kw: Floats
    max_kw: Floats
    backup_kw: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    gain: Floats
    drain: Floats
    outflow_kwh: Floats

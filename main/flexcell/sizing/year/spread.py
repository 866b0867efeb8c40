"""How far the true saving may lie from that of a completed year.

The shares are the 90th percentiles of the errors in measured homes: see docs/validation.md.
"""

from typing import NamedTuple

from flexcell.sizing.year.climate import Climate, coldness
from flexcell.sizing.year.days import Days

_BATTERY_WITH_MEASURED_PV, _BATTERY_WITH_PLANNED_PV, _REST = 0.21, 0.14, 0.09
_IF_MILD = 0.55
"""So much wider unless the site is known to be cold, as cooling makes homes less alike."""


class Spread(NamedTuple):
    """Shares of a saving, either way, that hold nine times in ten."""

    of_battery: float
    of_rest: float


def spread(days: Days, climate: Climate, *, has_pv: bool) -> Spread:
    """It grows with the time that is missing, and with how unlike the measured seasons that is."""
    missing = 1 - days.known_steps / days.clock.steps
    mildness = 1 - coldness(climate.latitude.degrees) if climate.latitude else 1
    width = missing**0.7 * (1 + days.unlikeness()) * (1 + _IF_MILD * mildness)
    of_battery = _BATTERY_WITH_MEASURED_PV if has_pv else _BATTERY_WITH_PLANNED_PV
    return Spread(width * of_battery, width * _REST)

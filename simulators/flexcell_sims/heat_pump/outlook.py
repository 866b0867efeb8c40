"""What the heat pumps expect of the coming steps. Each curve starts with the present one."""

import math
from typing import NamedTuple

from flexcell_sims.arrays import Floats, Out, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.heat_pump.cop import CURVES, cop
from flexcell_sims.heat_pump.ratings import Pump

_AIR, _USE, ROWS = range(len(CURVES), len(CURVES) + 3)
_PAST_DAYS = 3
_FADING_H = 24.0
_cop = helper(cop)


class Ahead(NamedTuple):
    """What one pump expects."""

    per_building: Floats
    per_tank: Floats
    """The electricity for a kWh of heat."""
    air_c: Floats
    use: Floats
    used: float
    """Of hot water over its mean: what is expected, and what is drawn in the present step."""


@helper
def ahead_of(pump: Pump, table: Floats, drawn: Floats, foresight: bool) -> Ahead:
    """From the table of `look_ahead`, and the hot water that its home will really draw."""
    use = drawn if foresight else table[_USE]
    return Ahead(table[pump.building_curve], table[pump.tank_curve], table[_AIR], use, drawn[0])


@kernel
def look_ahead(
    air_c: Floats, use: Floats, tick: int, step_h: float, foresight: bool, outlook: Out[Table]
) -> None:
    """Its rows get the electricity for a kWh of heat on each curve, the air and the hot water.

    Without foresight, the air is the mean of the last days plus today's fading departure.
    """
    last, day = len(air_c) - 1, max(round(24 / step_h), 1)
    now, ahead_c = min(tick, last), outlook[_AIR]
    days, fading, departure_k = min(now // day, _PAST_DAYS), math.exp(-step_h / _FADING_H), 0.0
    for step in range(len(ahead_c)):
        outlook[_USE, step] = use[min(tick + step, last)]
        if foresight or days == 0:
            ahead_c[step] = air_c[min(now + step * foresight, last)]
            continue
        usual_c, slot = 0.0, now + (step if step < day else step % day)
        for back in range(1, days + 1):
            usual_c += air_c[slot - back * day]
        usual_c /= days
        departure_k = departure_k * fading if step else air_c[now] - usual_c
        ahead_c[step] = usual_c + departure_k if step else air_c[now]
    for curve in range(len(CURVES)):
        for step in range(len(ahead_c)):
            outlook[curve, step] = 1 / _cop(CURVES[curve], ahead_c[step])

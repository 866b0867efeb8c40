"""What all heat pumps expect of the coming steps.

An outlook has a column for each step from the present one on. Its rows are the electricity for
a kWh of heat on each of the COP's curves, then the air temperature and the expected hot water.
"""

import math

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import BOOL, FLOAT, INT, given, helper, kernel, written
from flexcell_sims.heat_pump.cop import CURVES, cop

AIR, USE, ROWS = range(len(CURVES), len(CURVES) + 3)

_PAST_DAYS = 3
_FADING_H = 24.0
_cop = helper(cop)


@kernel(given(np.float64), given(np.float64), INT, FLOAT, BOOL, written(np.float64, 2))
def look_ahead(
    air_c: Floats, use: Floats, tick: int, step_h: float, foresight: bool, outlook: Floats
) -> None:
    """Without foresight, the air is the mean of the last days plus today's fading departure."""
    last, day = len(air_c) - 1, max(round(24 / step_h), 1)
    now, ahead_c = min(tick, last), outlook[AIR]
    days, fading, departure_k = min(now // day, _PAST_DAYS), math.exp(-step_h / _FADING_H), 0.0
    for step in range(len(ahead_c)):
        outlook[USE, step] = use[min(tick + step, last)]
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

"""Keep a home's net power inside a band: equation (3.4) of the thesis."""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.ess.model import Battery


def battery_setpoint_kw(
    battery: Battery,
    soc_kwh: Floats,
    demand_kw: Floats,
    lowest_kw: Floats,
    highest_kw: Floats,
    step_h: float,
) -> Floats:
    """The smallest possible battery power that brings `demand_kw` (load less PV) into the band.

    A set point is a band of no width.
    """
    goal_kw = np.minimum(np.maximum(demand_kw, lowest_kw), highest_kw)
    return battery.limit(goal_kw - demand_kw, soc_kwh, step_h)

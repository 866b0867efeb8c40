"""A plan that was made for a constant efficiency, as a battery with real losses follows it."""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.ess.model import Battery, stored_kwh

_ROUNDING = 1e-6


def followed_kw(
    battery: Battery, planned_kw: Floats, surplus_kw: Floats, soc_kwh: Floats, step_h: float
) -> Floats:
    """A plan to fill or empty the battery goes on to its true end, as far as the home's surplus or
    deficit goes. Another step for the rest would pay the idle loss again.

    It does not run where it would lose more than half, unless that is all the home's surplus or
    deficit: the plan has then weighed no price against the loss.
    """
    assert battery.losses
    end_kwh = soc_kwh + stored_kwh(planned_kw, battery.efficiency, step_h)
    fills = (planned_kw > _ROUNDING) & (end_kwh > battery.capacity_kwh - _ROUNDING)
    empties = (planned_kw < -_ROUNDING) & (end_kwh < _ROUNDING)
    power_kw = np.where(fills, np.maximum(planned_kw, surplus_kw), planned_kw)
    power_kw = np.where(empties, np.minimum(planned_kw, surplus_kw), power_kw)
    is_own = abs(power_kw - surplus_kw) < _ROUNDING
    power_kw = battery.limit(power_kw, soc_kwh, step_h)
    gain_kw = battery.losses.gain_kw(power_kw)
    return np.where(
        is_own | (power_kw - gain_kw <= np.minimum(*np.abs([power_kw, gain_kw]))), power_kw, 0
    )

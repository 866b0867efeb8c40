"""What section 14a of Germany's Energy Industry Act (EnWG) leaves to a home with a HEMS."""

import numpy as np

from flexcell_sims.arrays import Floats

_LARGE_HEAT_PUMP_KW, _LARGE_HEAT_PUMP_SHARE = 11.0, 0.4
_SIMULTANEITY = np.array([0.0, 0.0, 0.8, 0.75])
"""By the number of dimmable devices. A home has at most a car, a heat pump and a battery."""


def dimmed_kw(rated_kw: Floats, heat_pump_kw: Floats, least_kw: float) -> Floats:
    """What a home's devices of more than `least_kw` may draw together. Infinity if it has none.

    `rated_kw` has a row for each kind of device, the heat pump among them.
    """
    count = (rated_kw > least_kw).sum(axis=0)
    large_kw = np.maximum(_LARGE_HEAT_PUMP_SHARE * heat_pump_kw, least_kw)
    first_kw = np.where(heat_pump_kw > _LARGE_HEAT_PUMP_KW, large_kw, least_kw)
    return np.where(count > 0, first_kw + (count - 1) * _SIMULTANEITY[count] * least_kw, np.inf)

"""What flexible loads would draw at a strategy's set points, worked out before they step."""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.flexible import Flexibility

OFFERED = PROPOSED, LOWEST, HIGHEST, LEAST_ON, SETPOINT = range(5)
"""The rows of an offer: a power, its range, its least size other than 0, and the set point
that leads to it, which is NaN for an uncontrolled device."""


def offered(flexibility: Flexibility, setpoint_kw: Floats | None, min_power_kw: Floats) -> Floats:
    """With a column for each home, also for those without the device. The arguments have too."""
    homes, wanted_kw, lowest_kw, highest_kw, _ = flexibility
    offer = np.zeros((len(OFFERED), len(min_power_kw)))
    least_kw, asked_kw = min_power_kw[homes], np.full(len(homes), np.nan)
    if setpoint_kw is not None:
        asked_kw = np.minimum(np.maximum(setpoint_kw[homes], lowest_kw), highest_kw)
        if least_kw.any():  # Below its least power, a charger takes the nearer of that and 0.
            on_kw = np.minimum(np.maximum(np.copysign(least_kw, asked_kw), lowest_kw), highest_kw)
            nearer_kw = np.where(2 * np.abs(asked_kw) > np.abs(on_kw), on_kw, 0.0)
            is_between = (np.abs(asked_kw) < np.abs(on_kw)) & (lowest_kw <= 0)
            asked_kw = np.where(is_between, nearer_kw, asked_kw)
        wanted_kw = np.where(np.isnan(asked_kw), wanted_kw, asked_kw)
    offer[:, homes] = wanted_kw, lowest_kw, highest_kw, least_kw, asked_kw
    return offer

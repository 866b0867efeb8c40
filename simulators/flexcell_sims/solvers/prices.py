"""The prices that a planner can know."""

import numpy as np

from flexcell_sims.arrays import Floats


def expected_prices(prices: Floats, known: int, tick: int, steps: int, step_h: float) -> Floats:
    """Beyond the first `known`, a price is that of the last known day, or else the present one."""
    day = max(round(24 / step_h), 1)
    ticks = np.arange(tick, tick + steps)
    ticks -= day * ((ticks - known) // day + 1).clip(0)
    return prices[np.where(ticks < 0, tick, ticks)]

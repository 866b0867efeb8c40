"""The prices that a planner can know at a step, and those that it takes as possible."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.solvers.prices import possible_prices


class KnownPrices:
    """One side of the tariff. Its scenarios hold until another price becomes known."""

    changing = ("_made_for", "_made_at", "_rows")

    def __init__(self, tariff: Mapping[str, Any], side: str, step_h: float) -> None:
        self._values, self._step_h = np.asarray(tariff[side], np.float64), step_h
        fee = tariff.get("network_fee") if side == "buy" else None
        self._fee = None if fee is None else np.asarray(fee, np.float64)
        self._known = np.asarray(tariff[f"{side}_known"], np.int64)
        self._made_for, self._made_at, self._rows = (0, 0), 0, np.empty((0, 0))

    def possible(self, tick: int, horizon: int, days: int) -> Floats:
        """A row for each scenario, or one for all. The network fee is always known ahead."""
        rows = self._without_fee(tick, horizon, days)
        return rows if self._fee is None else rows + self._fee[tick : tick + horizon]

    def _without_fee(self, tick: int, horizon: int, days: int) -> Floats:
        known, first = self._known.item(tick), tick - self._made_at
        if tick + horizon <= known or not days:
            return possible_prices(self._values, known, tick, horizon, self._step_h, days)
        if self._made_for != (known, days) or first > horizon:
            self._made_for, self._made_at, first = (known, days), tick, 0
            self._rows = possible_prices(self._values, known, tick, 2 * horizon, self._step_h, days)
        return self._rows[:, first : first + horizon]

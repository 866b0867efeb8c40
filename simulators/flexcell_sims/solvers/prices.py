"""The prices that a planner can know, and what they make a stored kWh worth."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats

_FADE_H = 24.0
"""The time constant with which an unusual price returns to that of a past day."""


def steps_per_day(step_h: float) -> int:
    return max(round(24 / step_h), 1)


def expected_prices(prices: Floats, known: int, tick: int, steps: int, step_h: float) -> Floats:
    """Beyond the first `known`, a price is that of the last known day, or else the present one."""
    day = steps_per_day(step_h)
    ticks = np.arange(tick, tick + steps)
    ticks -= day * ((ticks - known) // day + 1).clip(0)
    return prices[np.where(ticks < 0, tick, ticks)]


def possible_prices(
    prices: Floats, known: int, tick: int, steps: int, step_h: float, days: int
) -> Floats:
    """A row of `expected_prices`, and one for each of the last `days`, if any is not yet known.

    Such a row goes on as that day did, from the last known price.
    """
    if tick + steps <= known:
        return prices[None, tick : tick + steps]
    expected = expected_prices(prices, known, tick, steps, step_h)[None]
    if not days:
        return expected
    day, ahead = steps_per_day(step_h), np.arange(tick + steps - known)
    last = known - 1 - day * np.arange(1, days + 1)[:, None]
    fade = np.exp((ahead + 1) * (-step_h / _FADE_H))
    rows = expected.repeat(days + 1, axis=0)
    rows[1:, known - tick :] = (
        prices[last + 1 + ahead % day] + (prices[known - 1] - prices[last]) * fade
    )
    return rows


class KnownPrices:
    """One side of the tariff. Its scenarios hold until another price becomes known.

    A tariff's `carbon`, which is known as `carbon_known` says, is added to `buy`.
    """

    changing = ("_made_for", "_made_at", "_rows", "_carbon")

    def __init__(self, tariff: Mapping[str, Any], side: str, step_h: float) -> None:
        self._values, self._step_h = np.asarray(tariff[side], np.float64), step_h
        fee = tariff.get("network_fee") if side == "buy" else None
        self._fee = None if fee is None else np.asarray(fee, np.float64)
        self._known = np.asarray(tariff[f"{side}_known"], np.int64)
        self._made_for, self._made_at, self._rows = (0, 0), 0, np.empty((0, 0))
        has_carbon = side == "buy" and "carbon" in tariff
        self._carbon = KnownPrices(tariff, "carbon", step_h) if has_carbon else None

    def possible(self, tick: int, horizon: int, days: int) -> Floats:
        """A row for each scenario, or one for all. The network fee is always known ahead."""
        rows = self._without_fee(tick, horizon, days)
        if self._carbon:
            rows = rows + self._carbon.possible(tick, horizon, days)
        return rows if self._fee is None else rows + self._fee[tick : tick + horizon]

    def _without_fee(self, tick: int, horizon: int, days: int) -> Floats:
        known, first = self._known.item(tick), tick - self._made_at
        if tick + horizon <= known or not days:
            return possible_prices(self._values, known, tick, horizon, self._step_h, days)
        if self._made_for != (known, days) or first > horizon:
            self._made_for, self._made_at, first = (known, days), tick, 0
            self._rows = possible_prices(self._values, known, tick, 2 * horizon, self._step_h, days)
        return self._rows[:, first : first + horizon]


def charge_worth(buy: Floats, sell: Floats, wear_per_kwh: float) -> float:
    """Of a kWh that a battery can give after a time with these prices.

    It may replace a purchase or only a surplus, so it lies halfway between the least that it saves
    and the mean selling price. It is never above the first, or buying to keep would pay.
    """
    saved: float = min(buy.tolist()) - wear_per_kwh  # On so few values, numpy is slower.
    return max(min(saved, (saved + math.fsum(sell.tolist()) / len(sell)) / 2), 0.0)

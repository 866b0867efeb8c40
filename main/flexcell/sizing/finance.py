"""What an investment is worth. It is paid at once, and each year's saving comes at its end."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np

from flexcell_sims.arrays import Floats

_WIDEST_FADE = 0.2
"""The most capacity, as a share of the new one, that lies between two runs of a fading battery."""
_RANGES = {
    "cost_per_kwh": (0, math.inf),
    "fixed_cost": (0, math.inf),
    "life_years": (1, 100),
    "interest_pct": (-50, 100),
    "price_growth_pct": (-50, 100),
    "fade_pct": (0, 50),
}


@dataclass(frozen=True)
class Finance:
    """The percentages are per year, and the costs are those of one battery."""

    cost_per_kwh: float
    fixed_cost: float = 0.0
    life_years: int = 15
    interest_pct: float = 3.0
    price_growth_pct: float = 0.0
    fade_pct: float = 1.5

    def problems(self) -> Iterator[str]:
        for key, (low, high) in _RANGES.items():
            value, is_whole = getattr(self, key), key == "life_years"
            if not is_between(value, low, high) or (is_whole and value % 1):
                span = f"from {low} to {high}" if high < math.inf else f"from {low}"
                remedy = f"Use a {'whole ' if is_whole else ''}number {span}."
                yield f"--{key.replace('_', '-')}: is {value}. {remedy}"

    def investment(self, battery_kwh: float) -> float:
        return self.fixed_cost + self.cost_per_kwh * battery_kwh if battery_kwh else 0.0

    def health(self) -> Floats:
        """The share of its capacity that a battery has in each year. The first has all of it."""
        return np.asarray((1 - self.fade_pct / 100) ** np.arange(self.life_years))

    def health_to_run(self) -> Floats:
        """The shares of the capacity, rising to 1, between which the saving is interpolated."""
        last = self.health()[-1]
        return np.linspace(last, 1, 1 + math.ceil((1 - last) / _WIDEST_FADE))

    def present_values(self, savings: Floats) -> Floats:
        """Of each year's saving, from those at `health_to_run` and at today's prices."""
        years = np.arange(self.life_years)
        growth, interest = 1 + self.price_growth_pct / 100, 1 + self.interest_pct / 100
        faded = np.interp(self.health(), self.health_to_run(), savings)
        return np.asarray(faded * growth**years / interest ** (years + 1))


def is_between(value: object, low: float, high: float = math.inf) -> bool:
    """Whether it is a finite number in this range."""
    if not isinstance(value, Real) or isinstance(value, bool):
        return False
    return math.isfinite(value) and low <= float(value) <= high


def years_to_earn(investment: float, yearly: Floats) -> float:
    """When these amounts first sum to it, with each spread over its year. Infinite if never."""
    earned = np.cumsum(yearly)
    if not (reached := np.flatnonzero((earned >= investment) & (yearly > 0))).size:
        return math.inf
    year = int(reached[0])
    return year + 1 - float((earned[year] - investment) / yearly[year])

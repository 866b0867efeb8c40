"""What an investment is worth. It is paid at once, and each year's saving comes at its end."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from flexcell.errors import flag_of
from flexcell_sims.arrays import Floats

_WIDEST_FADE = 0.2
"""The most capacity, as a share of the new one, that lies between two runs of ageing equipment."""
_RANGES = {
    "cost_per_kwh": (0, math.inf),
    "fixed_cost": (0, math.inf),
    "life_years": (1, 100),
    "interest_pct": (-50, 100),
    "price_growth_pct": (-50, 100),
    "fade_pct": (0, 50),
    "pv_cost_per_kwp": (0, math.inf),
    "pv_fixed_cost": (0, math.inf),
    "pv_life_years": (1, 100),
    "pv_fade_pct": (0, 50),
    "pv_upkeep_pct": (0, 100),
}


class Age(NamedTuple):
    """The shares of their capacity that are left. A battery past its life has none."""

    health: float
    pv_health: float


@dataclass(frozen=True)
class Finance:
    """The percentages are per year, and the costs are those of one home."""

    cost_per_kwh: float
    fixed_cost: float = 0.0
    life_years: int = 15
    interest_pct: float = 3.0
    price_growth_pct: float = 0.0
    fade_pct: float = 1.5
    pv_cost_per_kwp: float | None = None
    pv_fixed_cost: float = 0.0
    pv_life_years: int = 25
    pv_fade_pct: float = 0.5
    pv_upkeep_pct: float = 1.5

    @property
    def buys_pv(self) -> bool:
        return self.pv_cost_per_kwp is not None

    @property
    def years(self) -> int:
        """Those over which all rows are valued."""
        return int(self.pv_life_years if self.buys_pv else self.life_years)

    def problems(self) -> list[str]:
        found = []
        for key, (low, high) in _RANGES.items():
            value, is_whole = getattr(self, key), key.endswith("_years")
            flag = flag_of(key)
            if key.startswith("pv_") and not self.buys_pv:
                if value != getattr(Finance, key):
                    found.append(f"{flag}: is for PV that is bought. Add --pv-cost-per-kwp.")
            elif not is_between(value, low, high) or (is_whole and value % 1):
                span = f"from {low} to {high}" if high < math.inf else f"from {low}"
                found.append(f"{flag}: is {value}. Use a {'whole ' * is_whole}number {span}.")
        if not found and self.life_years > self.years:
            found.append(
                f"--life-years: is {self.life_years}, but the PV lasts {self.years} years. "
                "Lower it, or raise --pv-life-years."
            )
        return found

    def investment(self, battery_kwh: float) -> float:
        return self.fixed_cost + self.cost_per_kwh * battery_kwh if battery_kwh else 0.0

    def pv_investment(self, pv_kwp: float) -> float:
        if not pv_kwp or self.pv_cost_per_kwp is None:
            return 0.0
        return self.pv_fixed_cost + self.pv_cost_per_kwp * pv_kwp

    def health(self) -> Floats:
        """The share of its capacity that a battery has in each year. The first has all of it."""
        return np.asarray((1 - self.fade_pct / 100) ** np.arange(self.life_years))

    def ages(self, has_battery: bool, has_pv: bool) -> dict[Age, Floats]:
        """The ages to simulate, each with its weight in each year's bill.

        The battery is bought once. After its life, the PV goes on alone.
        """
        fade = self.pv_fade_pct / 100 if has_pv and self.buys_pv else 0.0
        pv_health = np.asarray((1 - fade) ** np.arange(self.years), np.float64)
        life = int(self.life_years) if has_battery else 0
        weights = {}
        if life:
            for age, weight in _interpolated(self.health(), pv_health[:life]):
                weights[age] = np.pad(weight, (0, self.years - life))
        if life < self.years:
            for age, weight in _interpolated(0 * pv_health, pv_health):
                weights[age] = weight * (np.arange(self.years) >= life)
        return weights

    def growth(self, fixed_years: int = 0) -> Floats:
        """A price in each year, over today's. One that was fixed then grows from where it stood."""
        years = np.maximum(np.arange(self.years) - max(fixed_years - 1, 0), 0)
        return np.asarray((1 + self.price_growth_pct / 100) ** years)

    def discounted(self, yearly: Floats) -> Floats:
        return np.asarray(yearly / (1 + self.interest_pct / 100) ** (np.arange(self.years) + 1))

    def annuity(self, price: float, life_years: int | None = None) -> float:
        """The payment at the end of each year of a life that is worth this price today."""
        terms = replace(self, life_years=life_years or self.life_years, pv_cost_per_kwp=None)
        return price / float(terms.discounted(np.ones(terms.years)).sum())


def _interpolated(health: Floats, pv_health: Floats) -> Iterator[tuple[Age, Floats]]:
    """Evenly spaced ages from the last of these years to the first, with their weights."""
    along = health if health[-1] < health[0] else pv_health
    count = 1 + math.ceil(max(np.ptp(health), np.ptp(pv_health)) / _WIDEST_FADE)
    knots = np.linspace(along[-1], along[0], count)
    for knot, unit in zip(knots, np.eye(count), strict=True):
        age = (float(np.interp(knot, along[::-1], own[::-1])) for own in (health, pv_health))
        yield Age(*age), np.interp(along, knots, unit)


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

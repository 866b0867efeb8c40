"""From the runs' bills to a row for each size, and what a reader must know about those rows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from flexcell.inputs import Inputs
from flexcell.report.sizes import period_text
from flexcell.sizing.finance import Finance, years_to_earn
from flexcell.sizing.fleet import Size
from flexcell.times import DAY_S
from flexcell_sims.ess.model import drain_of

YEAR_DAYS = 365
_SEASON_DAYS = 20
"""A period this close to whole years holds all seasons alike."""
_NOTABLE = 0.03
"""The share of a saving from which the charge at the period's ends is pointed out."""
_KPIS = ("self_sufficiency_pct", "self_consumption_pct", "import_kwh", "export_kwh")
_NONE = Size(0.0)


def sizes_to_run(sizes_kwh: Sequence[float], finance: Finance) -> list[Size]:
    healths = finance.health_to_run().tolist()
    return [_NONE, *(Size(kwh, health) for kwh in sizes_kwh if kwh for health in healths)]


class Savings:
    def __init__(self, inputs: Inputs, kpis: Mapping[Size, Mapping[str, Any]]) -> None:
        assert inputs.rates
        clock, battery = inputs.clock.counted(), inputs.homes.battery
        self._kpis, owners = kpis, battery["capacity_kwh"] > 0
        self.batteries = int(owners.sum())
        self.days = clock.steps * clock.step_s / DAY_S
        self._months = int(clock.months()[clock.steps - 1]) + 1
        self._initial = float(
            np.sum(battery["initial_kwh"][owners] / battery["capacity_kwh"][owners])
        )
        """The batteries' charge at the start, for each kWh of their size."""
        steps = slice(inputs.clock.warmup_steps, inputs.clock.steps)
        means = [tariff.buy[steps].mean() for tariff in inputs.rates.records]
        mean_buy = np.maximum(means, 0)[inputs.rates.tariff_of]
        self._stored_worth = float(np.mean((mean_buy / drain_of(battery["efficiency"]))[owners]))
        """What a stored kWh saves at the mean buying price."""

    def row(self, battery_kwh: float, finance: Finance) -> dict[str, float]:
        kpis, healths = self._kpis[Size(battery_kwh)], finance.health_to_run().tolist()
        savings = np.array([self._yearly(Size(battery_kwh, health)) for health in healths])
        saving, values = float(savings[-1]), finance.present_values(savings)
        investment = self.batteries * finance.investment(battery_kwh)
        row = {
            "battery_kwh": battery_kwh,
            "cost": kpis["cost"],
            "saving_per_year": saving,
            "payback_years": investment / saving if saving > 0 else math.inf,
            "npv": float(values.sum()) - investment,
            "investment": investment,
            "discounted_payback_years": years_to_earn(investment, values),
            "break_even_cost_per_kwh": math.nan,
            "saving_in_last_year": float(savings[0]),
            "cycles_per_year": math.nan,
            **{name: math.nan if kpis[name] is None else kpis[name] for name in _KPIS},
            "charge_gained_kwh": self._gained_kwh(Size(battery_kwh)),
        }
        if not battery_kwh:
            return row | {"payback_years": math.nan, "discounted_payback_years": math.nan}
        earned = float(values.sum()) / self.batteries - finance.fixed_cost
        return row | {
            "break_even_cost_per_kwh": earned / battery_kwh,
            "cycles_per_year": kpis["battery_cycles"] * YEAR_DAYS / self.days,
        }

    def alerts(self, sizes_kwh: Sequence[float]) -> Iterator[str]:
        period, odd_days = period_text(self.days), abs(math.remainder(self.days, YEAR_DAYS))
        scaled = f"The saving of {period} is scaled to a year, by {YEAR_DAYS / self.days:.4g}."
        if self.days < YEAR_DAYS - _SEASON_DAYS:
            yield (
                f"The period is shorter than a year. {scaled} With PV, a summer month overstates "
                "the saving and a winter month understates it. Use a whole year before you buy."
            )
        elif self.days < YEAR_DAYS:
            yield f"The period is a little shorter than a year. {scaled}"
        elif odd_days > _SEASON_DAYS:
            yield f"{scaled} Some seasons count more often than others. Use whole years."
        if notable := [kwh for kwh in sizes_kwh if kwh and self._ends_matter(Size(kwh))]:
            yield self._about_charge(Size(max(notable)))

    def _yearly(self, size: Size) -> float:
        """A demand charge is due in each month, however little of it the period holds."""
        if not size.battery_kwh:
            return 0.0
        saved, on_peaks = (self._saved(size, kpi) for kpi in ("cost", "demand_cost"))
        unpaid = max(-self._gained_kwh(size), 0) * self._stored_worth
        return (saved - on_peaks - unpaid) * YEAR_DAYS / self.days + on_peaks * 12 / self._months

    def _saved(self, size: Size, kpi: str) -> float:
        return float(self._kpis[_NONE][kpi] - self._kpis[size][kpi])

    def _gained_kwh(self, size: Size) -> float:
        initial_kwh = self._initial * size.battery_kwh * size.health
        kpis = self._kpis[size]
        return float(kpis["charge_left_kwh"] - kpis.get("charge_after_warmup_kwh", initial_kwh))

    def _ends_matter(self, size: Size) -> bool:
        worth = abs(self._gained_kwh(size)) * self._stored_worth
        return worth > _NOTABLE * abs(self._saved(size, "cost")) + 1e-9

    def _about_charge(self, size: Size) -> str:
        gained_kwh, currency = self._gained_kwh(size), self._kpis[size]["currency"]
        yearly = f"{abs(gained_kwh) * self._stored_worth * YEAR_DAYS / self.days:,.0f} {currency}"
        start = f"At {size.battery_kwh:g} kWh, the period ends with {abs(gained_kwh):,.1f} kWh"
        if gained_kwh < 0:
            return (
                f"{start} less in store than it began with. Nobody paid for that energy, so "
                f"{yearly} a year are taken off the saving. A longer period makes this smaller."
            )
        return (
            f"{start} more in store than it began with. That energy is not counted, so the saving "
            f"may be up to {yearly} a year too low. A longer period makes this smaller."
        )

"""From the runs' bills to a row for each choice, and what a reader must know about those rows."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from flexcell.report.words import period_text
from flexcell.sizing.choices import Choices
from flexcell.sizing.fading import HEALTHS
from flexcell.sizing.finance import Finance, years_to_earn
from flexcell.sizing.fleet import Choice, Variant
from flexcell.sizing.subject import Subject
from flexcell.times import DAY_S, YEAR_DAYS
from flexcell_sims.arrays import Floats
from flexcell_sims.ess.model import drain_of

_SEASON_DAYS = 20
"""A period this close to whole years holds all seasons alike."""
_NOTABLE = 0.03
"""The share of a saving from which the charge at the period's ends is pointed out."""
_KPIS = (
    "self_sufficiency_pct", "self_consumption_pct", "import_kwh", "export_kwh",
    "charge_gained_kwh", "backup_h", "backup_worst_tenth_h",
)  # fmt: skip


class CashFlow(NamedTuple):
    """Each has a value for each year."""

    saving: Floats
    upkeep: Floats
    present_value: Floats
    """Of the saving less the upkeep."""


class Savings:
    def __init__(
        self,
        subject: Subject,
        finance: Finance,
        choices: Choices,
        kpis: Mapping[Variant, Mapping[str, Any]],
    ) -> None:
        self._subject, self.finance, self._choices, self._kpis = subject, finance, choices, kpis
        inputs = subject.inputs
        clock, battery = inputs.clock.counted(), inputs.homes.battery
        owners = subject.is_sized
        self.batteries, self.roofs = int(owners.sum()), subject.roofs()
        self.days = clock.steps * clock.step_s / DAY_S
        self._months = int(clock.months()[clock.steps - 1]) + 1
        steps = slice(inputs.clock.warmup_steps, inputs.clock.steps)
        self._stored_worth = {}
        """By tariff, what a stored kWh saves at the mean buying price."""
        for name in subject.tariffs:
            rates = subject.rates(name)
            means = np.maximum([own.buy[steps].mean() for own in rates.records], 0)
            worth = means[rates.tariff_of] / drain_of(battery["efficiency"])
            self._stored_worth[name] = float(worth[owners].mean())
        self._bills = cache(self._bills_over_the_years)

    def kpis(self, choice: Choice) -> Mapping[str, Any]:
        return self._kpis[Variant(*choice)]

    def kpis_of(self, choice: Choice) -> Mapping[str, Any]:
        """Empty if it was not simulated."""
        return self._kpis.get(Variant(*choice), {})

    def row(self, choice: Choice) -> dict[str, Any]:
        finance, kpis, flow = self.finance, self.kpis(choice), self.cash_flow(choice)
        investment, upkeep = sum(self.investments(choice)), float(flow.upkeep[0])
        saving, npv, bare = (
            float(flow.saving[0]),
            self.npv(choice),
            choice._replace(battery_kwh=0.0),
        )
        last = self._bills(self._choices.reference, 1.0) - self._bills(choice, 1.0)
        low = high = math.nan
        if year := self._subject.year:
            low, high = year.range_of(saving, saving - float(self.cash_flow(bare).saving[0]))
        row = {
            "battery_kwh": choice.battery_kwh,
            "pv_kwp": choice.pv_kwp,
            "tariff": choice.tariff,
            "cost": kpis["cost"],
            "saving_per_year": saving,
            "saving_low": low,
            "saving_high": high,
            "upkeep_per_year": upkeep,
            "payback_years": investment / (saving - upkeep) if saving > upkeep else math.inf,
            "npv": npv,
            "investment": investment,
            "discounted_payback_years": years_to_earn(investment, flow.present_value),
            "break_even_cost_per_kwh": math.nan,
            "saving_in_last_year": float(last[:, int(finance.life_years) - 1].sum()),
            "cycles_per_year": math.nan,
            **{name: math.nan if kpis[name] is None else kpis[name] for name in _KPIS},
        }
        if self._subject.scenario.cells:
            row |= {"backup_h": math.nan, "backup_worst_tenth_h": math.nan}
        if choice[:2] == self._choices.reference[:2]:
            row |= {"payback_years": math.nan, "discounted_payback_years": math.nan}
        if choice.battery_kwh:
            added = (npv - self.npv(bare)) / self.batteries / choice.battery_kwh
            row["break_even_cost_per_kwh"] = finance.cost_per_kwh + added
            row["cycles_per_year"] = kpis["battery_cycles"] * YEAR_DAYS / self.days
        return row

    def investments(self, choice: Choice) -> tuple[float, float]:
        """In the PV and in the batteries."""
        pv = sum(count * self.finance.pv_investment(choice.pv_kwp * n) for n, count in self.roofs)
        return float(pv), self.batteries * self.finance.investment(choice.battery_kwh)

    def npv(self, choice: Choice, prices: float = 1.0, use: float = 1.0) -> float:
        values = self.cash_flow(choice, prices, use).present_value
        return float(values.sum()) - sum(self.investments(choice))

    def cash_flow(self, choice: Choice, prices: float = 1.0, use: float = 1.0) -> CashFlow:
        """`prices` is a factor on the price of each kWh drawn, and `use` one on the load."""
        finance = self.finance

        def paid(own: Choice) -> Floats:
            drawn, fed, rest = self._bills(own, use)
            fixed_years = self._subject.tariffs[own.tariff].sell_fixed_years
            return np.asarray(
                (drawn * prices + rest) * finance.growth() + fed * finance.growth(fixed_years)
            )

        saving = paid(self._choices.reference) - paid(choice)
        upkeep = self.investments(choice)[0] * finance.pv_upkeep_pct / 100 * finance.growth()
        return CashFlow(saving, upkeep, finance.discounted(saving - upkeep))

    def _bills_over_the_years(self, choice: Choice, use: float) -> Floats:
        """At today's prices, with a row for each part of `_yearly`, and a column for each year."""
        bills = np.zeros((3, self.finance.years))
        for variant, weights in self._choices.over_the_years(choice, use).items():
            if self._choices.has_stand_in:
                bill = self._yearly(variant._replace(is_stand_in=True))
                bill += self._gain(choice, variant.battery_kwh * variant.health)
            elif self._choices.estimates_fade and variant.battery_kwh:
                new = variant._replace(health=1.0)
                bare = self._yearly(new._replace(battery_kwh=0.0))
                kept = np.interp(variant.health, HEALTHS, self.kpis(choice)["kept_when_faded"])
                bill = bare + kept * (self._yearly(new) - bare)
            else:
                bill = self._yearly(variant)
            bills += np.outer(bill, weights)
        return bills

    def _gain(self, choice: Choice, capacity_kwh: float) -> Floats:
        """How the strategy changes the stand-in's bill, interpolated between the new batteries."""
        new = [Variant(*own) for own in sorted(self._choices.all) if own[::2] == choice[::2]]
        gains = [self._yearly(own) - self._yearly(own._replace(is_stand_in=True)) for own in new]
        sizes_kwh = [own.battery_kwh for own in new]
        return np.array([np.interp(capacity_kwh, sizes_kwh, part) for part in np.transpose(gains)])

    def _yearly(self, variant: Variant) -> Floats:
        """A year's bill: for the energy drawn, for that fed in, and the rest.

        A demand charge is due in each month, however little of it the period holds.
        """
        kpis = self._kpis[variant]
        drawn, fed, peaks = (kpis[f"{part}_cost"] for part in ("import", "export", "demand"))
        unpaid = max(-kpis["charge_gained_kwh"], 0) * self._stored_worth[variant.tariff]
        parts = np.array([drawn + unpaid, fed, kpis["cost"] - drawn - fed - peaks])
        return np.asarray(parts * YEAR_DAYS / self.days + [0, 0, peaks * 12 / self._months])

    def alerts(self) -> Iterator[str]:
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
        if notable := [own for own in self._choices.listed if self._ends_matter(own)]:
            yield self._about_charge(max(notable, key=lambda own: own.battery_kwh))

    def _worth_of_ends(self, choice: Choice) -> float:
        return float(
            abs(self.kpis(choice)["charge_gained_kwh"]) * self._stored_worth[choice.tariff]
        )

    def _ends_matter(self, choice: Choice) -> bool:
        """In a year it is a battery's one charge, which matters only beside no saving at all."""
        saved = self.kpis(self._choices.reference)["cost"] - self.kpis(choice)["cost"]
        is_short = self.days < YEAR_DAYS - _SEASON_DAYS
        return is_short and self._worth_of_ends(choice) > _NOTABLE * abs(saved) + 1e-9

    def _about_charge(self, choice: Choice) -> str:
        gained_kwh = self.kpis(choice)["charge_gained_kwh"]
        worth = self._worth_of_ends(choice) * YEAR_DAYS / self.days
        yearly = f"{worth:,.0f} {self._subject.currency}"
        start = f"At {choice.battery_kwh:g} kWh, the period ends with {abs(gained_kwh):,.1f} kWh"
        if gained_kwh < 0:
            return (
                f"{start} less in store than it began with. Nobody paid for that energy, so "
                f"{yearly} a year are taken off the saving. A longer period makes this smaller."
            )
        return (
            f"{start} more in store than it began with. That energy is not counted, so the saving "
            f"may be up to {yearly} a year too low. A longer period makes this smaller."
        )

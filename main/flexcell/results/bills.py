"""The table `prices`, and what each home pays."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs, Rates
from flexcell.results.ledger import Block, Ledger, running_sums, stamps
from flexcell_sims import devices
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.solvers.prices import charge_worth


class BillsLedger(Ledger):
    def __init__(self, rates: Rates, inputs: Inputs, columns: list[str]) -> None:
        """`columns` are those of the homes' devices."""
        homes, clock = inputs.homes, inputs.clock
        self._rates, self._homes, self._clock = rates, len(homes.names), clock
        self._powers = [name for name in columns if name in (*devices.POWERS, "curtailed_kw")]
        self._sites = [site for site in inputs.sites if site.is_billed]
        self._names = homes.names + [site.name for site in self._sites]
        self._months = clock.months()
        self._with, self._without = (_Account(rates, len(self._names)) for _ in range(2))
        self._drain = 2 - homes.battery["efficiency"]
        self._soc_kwh, self._steps = homes.battery["initial_kwh"], 1

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        ticks, step_h = (
            (times_s - self._clock.start_s) // self._clock.step_s,
            self._clock.step_s / 3600,
        )
        powers = block.of_homes(self._powers, self._homes)
        sites_kw = block.of_sites(self._sites)
        battery_kw = np.hstack([powers["battery_kw"], 0 * sites_kw])
        for account, homes_kw, used_kw in (
            (self._with, devices.net_kw(powers), battery_kw),
            (self._without, devices.uncontrolled_kw(powers), 0 * battery_kw),
        ):
            net_kw = np.hstack([homes_kw, sites_kw])
            account.add(ticks, self._months[ticks], net_kw, used_kw, step_h)
        if len(ticks):
            self._soc_kwh = block("soc_kwh", self._homes)[-1].copy()
            self._steps = int(ticks[-1]) + 1
        prices = {"buy": self._rates.buy.values[ticks], "sell": self._rates.sell.values[ticks]}
        return {"prices": pa.table({"time": stamps(times_s), **prices})}

    def kpis(self) -> dict[str, Any]:
        parts = self._with.parts()
        bills, without = (sum(account.parts().values()) for account in (self._with, self._without))
        left = self._soc_kwh / self._drain * self._worth()
        return {
            "cost": float(np.sum(bills)),
            "cost_without_battery": float(np.sum(without)),
            **{name: float(values.sum()) for name, values in parts.items()},
            "charge_left_kwh": float(self._soc_kwh.sum()),
            "charge_left_value": float(left.sum()),
            "currency": self._rates.tariff.currency,
            "bills": dict(zip(self._names, np.asarray(bills).tolist(), strict=True)),
            "bills_without_battery": dict(
                zip(self._names, np.asarray(without).tolist(), strict=True)
            ),
            "charge_left_values": dict(zip(self._names, left.tolist(), strict=False)),
        }

    def _worth(self) -> float:
        """Of a kWh that a battery can still give, by the prices of the last day so far."""
        rates, day = self._rates, max(86_400 // self._clock.step_s, 1)
        last = slice(max(self._steps - day, 0), self._steps)
        return charge_worth(
            rates.buy.values[last], rates.sell.values[last], rates.tariff.wear_per_kwh
        )


class _Account:
    def __init__(self, rates: Rates, size: int) -> None:
        self._rates = rates
        self._sums = {name: np.zeros(size) for name in ("import_cost", "export_cost", "wear_cost")}
        self._month, self._past_peaks_kw = 0, np.zeros(size)
        self._peak_kw = np.full(size, rates.tariff.peak_so_far_kw)

    def add(
        self, ticks: Ints, months: Ints, net_kw: Floats, battery_kw: Floats, step_h: float
    ) -> None:
        rates = self._rates
        per_hour = {
            "import_cost": net_kw.clip(0) * rates.buy.values[ticks, None],
            "export_cost": net_kw.clip(max=0) * rates.sell.values[ticks, None],
            "wear_cost": (-battery_kw).clip(0) * rates.tariff.wear_per_kwh,
        }
        for name, costs in per_hour.items():
            self._sums[name] = running_sums(self._sums[name], costs * step_h)
        for month in np.unique(months):
            if month != self._month:
                self._past_peaks_kw += self._peak_kw
                self._month, self._peak_kw = month, 0 * self._peak_kw
            self._peak_kw = np.maximum(self._peak_kw, net_kw[months == month].max(axis=0))

    def parts(self) -> dict[str, Floats]:
        peaks_kw = self._past_peaks_kw + self._peak_kw
        return self._sums | {"demand_cost": peaks_kw * self._rates.tariff.demand_charge_per_kw}

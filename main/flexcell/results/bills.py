"""The tables of prices, and what each home pays: alone, and as a member of a community."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs, Rates
from flexcell.inputs.community import Members
from flexcell.results.ledger import Block, Ledger, long_table, running_sums, stamps
from flexcell_sims import devices
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.community.model import settle
from flexcell_sims.solvers.prices import charge_worth


class BillsLedger(Ledger):
    changing = ("_with", "_without", "_soc_kwh", "_steps")

    def __init__(self, rates: Rates, inputs: Inputs, columns: list[str]) -> None:
        """`columns` are those of the homes' devices."""
        homes, clock = inputs.homes, inputs.clock
        self._rates, self._homes, self._clock = rates, len(homes.names), clock
        self._powers = [name for name in columns if name in (*devices.POWERS, "curtailed_kw")]
        self._sites = [site for site in inputs.sites if site.is_billed]
        self._names = homes.names + [site.name for site in self._sites]
        self._months = clock.months()
        self._tariff_of = rates.tariffs_of(len(self._names))
        self._members: Members | None = inputs.other_systems.get("community")
        self._with, self._without = (
            _Account(rates, self._tariff_of, self._members) for _ in range(2)
        )
        self._drain = 2 - homes.battery["efficiency"]
        self._soc_kwh, self._steps = homes.battery["initial_kwh"], 1

    def fixed_tables(self) -> dict[str, pa.Table]:
        if not self._rates.of_entries:
            return {}
        own = np.flatnonzero(self._tariff_of)
        entries = [self._rates.tariffs[n].entry for n in self._tariff_of[own]]
        return {"home_tariffs": pa.table({"home": [self._names[n] for n in own], "entry": entries})}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        ticks, step_h = (
            (times_s - self._clock.start_s) // self._clock.step_s,
            self._clock.step_s / 3600,
        )
        powers = block.of_homes(self._powers, self._homes)
        sites_kw = block.of_sites(self._sites)
        battery_kw = np.hstack([powers["battery_kw"], 0 * sites_kw])
        has_market = bool(block.steps) and "clearing_price" in block.steps[0]
        cleared = block("clearing_price", 1)[:, 0] if has_market else None
        for account, homes_kw, used_kw, price in (
            (self._with, devices.net_kw(powers), battery_kw, cleared),
            (self._without, devices.uncontrolled_kw(powers), 0 * battery_kw, None),
        ):
            net_kw = np.hstack([homes_kw, sites_kw])
            account.add(ticks, self._months[ticks], net_kw, used_kw, step_h)
            account.share(ticks, net_kw, price, step_h)
        if len(ticks):
            self._soc_kwh = block("soc_kwh", self._homes)[-1].copy()
            self._steps = int(ticks[-1]) + 1
        return self._price_tables(times_s, ticks)

    def _price_tables(self, times_s: Ints, ticks: Ints) -> dict[str, pa.Table]:
        tariffs = self._rates.tariffs
        columns = {side: self._rates.table(side, ticks) for side in ("buy", "sell")}
        if any(own.tariff.network_fee for own in tariffs):
            columns["network_fee"] = np.column_stack([own.network_fee[ticks] for own in tariffs])
        common = {name: values[:, 0] for name, values in columns.items()}
        tables = {"prices": pa.table({"time": stamps(times_s), **common})}
        if entries := [own.entry for own in self._rates.of_entries]:
            others = {name: values[:, 1:] for name, values in columns.items()}
            tables["home_prices"] = long_table(times_s, {"entry": pa.array(entries)}, others)
        return tables

    def kpis(self) -> dict[str, Any]:
        parts, worth = self._with.parts(), np.array(list(map(self._worth, self._rates.tariffs)))
        left = self._soc_kwh / self._drain * worth[self._tariff_of[: self._homes]]
        bills = {"": parts, "_without_battery": self._without.parts()}
        if self._members:
            bills["_alone"] = self._with.parts_alone()
            bills["_alone_without_battery"] = self._without.parts_alone()
        sums = {kind: np.asarray(sum(own.values())) for kind, own in bills.items()}
        return {
            **{f"cost{kind}": float(np.sum(own)) for kind, own in sums.items()},
            **{name: float(values.sum()) for name, values in parts.items()},
            "charge_left_kwh": float(self._soc_kwh.sum()),
            "charge_left_value": float(left.sum()),
            "currency": self._rates.currency,
            **{
                f"bills{kind}": dict(zip(self._names, own.tolist(), strict=True))
                for kind, own in sums.items()
            },
            "charge_left_values": dict(zip(self._names, left.tolist(), strict=False)),
        }

    def _worth(self, rates: Rates) -> float:
        """Of a kWh that a battery can still give, by the prices of the last day so far."""
        day = max(86_400 // self._clock.step_s, 1)
        last = slice(max(self._steps - day, 0), self._steps)
        return charge_worth(
            rates.buy.values[last], rates.sell.values[last], rates.tariff.wear_per_kwh
        )


class _Account:
    changing = ("_sums", "_changes", "_month", "_peak_kw", "_past_peaks_kw")

    def __init__(self, rates: Rates, tariff_of: Ints, members: Members | None) -> None:
        self._rates, self._members, size = rates, members, len(tariff_of)
        self._columns = tariff_of if rates.of_entries else slice(None)
        self._wear, self._demand_charge, self._peak_kw = (
            np.array([getattr(own.tariff, key) for own in rates.tariffs])[tariff_of]
            for key in ("wear_per_kwh", "demand_charge_per_kw", "peak_so_far_kw")
        )
        self._sums = {name: np.zeros(size) for name in ("import_cost", "export_cost", "wear_cost")}
        self._changes = {n: np.zeros(size) for n in ("import_cost", "export_cost", "sharing_cost")}
        """What sharing adds to each part of the bills."""
        self._month, self._past_peaks_kw = 0, np.zeros(size)

    def add(
        self, ticks: Ints, months: Ints, net_kw: Floats, battery_kw: Floats, step_h: float
    ) -> None:
        buy, sell = (self._rates.table(side, ticks)[:, self._columns] for side in ("buy", "sell"))
        per_hour = {
            "import_cost": net_kw.clip(0) * buy,
            "export_cost": net_kw.clip(max=0) * sell,
            "wear_cost": (-battery_kw).clip(0) * self._wear,
        }
        for name, costs in per_hour.items():
            self._sums[name] = running_sums(self._sums[name], costs * step_h)
        for month in np.unique(months):
            if month != self._month:
                self._past_peaks_kw += self._peak_kw
                self._month, self._peak_kw = month, 0 * self._peak_kw
            self._peak_kw = np.maximum(self._peak_kw, net_kw[months == month].max(axis=0))

    def share(self, ticks: Ints, net_kw: Floats, cleared: Floats | None, step_h: float) -> None:
        """What the neighbours take or give is paid at the community's price, not at the grid's."""
        if not (members := self._members):
            return
        offers, own_kw = members.offers(ticks, net_kw), net_kw[:, members.homes]
        taken, given, price = settle(members.keys.sharing, offers, cleared)
        taken, given, buy, sell, fee = (
            table[:, members.tariff_of] for table in (taken, given, *offers[2:])
        )
        taken_kw, given_kw = own_kw.clip(0) * taken, (-own_kw).clip(0) * given
        per_hour = {
            "import_cost": -taken_kw * buy,
            "export_cost": given_kw * sell,
            "sharing_cost": (taken_kw - given_kw) * price[:, None] + taken_kw * fee,
        }
        for name, costs in per_hour.items():
            sums = self._changes[name]
            sums[members.homes] = running_sums(sums[members.homes], costs * step_h)

    def parts_alone(self) -> dict[str, Floats]:
        peaks_kw = self._past_peaks_kw + self._peak_kw
        return self._sums | {"demand_cost": peaks_kw * self._demand_charge}

    def parts(self) -> dict[str, Floats]:
        alone, changes = self.parts_alone(), self._changes if self._members else {}
        return alone | {name: alone.get(name, 0.0) + change for name, change in changes.items()}

"""The tables of prices, and what each home pays: alone, and as a member of a community."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs, Rates
from flexcell.inputs.community import Members
from flexcell.results.ledger import Block, Ledger, long_table, running_sums, stamps
from flexcell_sims import devices
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.ess.model import drain_of
from flexcell_sims.solvers.prices import charge_worth
from flexcell_sims.tariff import PARTS, Billing, Tariff


class BillsLedger(Ledger):
    changing = ("_with", "_without", "_soc_kwh", "_steps")

    def __init__(self, rates: Rates, inputs: Inputs, columns: list[str]) -> None:
        """`columns` are those of the homes' devices."""
        homes, clock = inputs.homes, inputs.clock
        self._rates, self._homes, self._clock = rates, len(homes.names), clock
        self._powers = [name for name in columns if name in (*devices.POWERS, "curtailed_kw")]
        self._feed_in_kw = homes.feed_in_limit_kw
        self._sites = [site for site in inputs.sites if site.is_billed]
        self._names = homes.names + [site.name for site in self._sites]
        self._tariffs, step_h = rates.records, clock.step_s / 3600
        self._tariff_of = rates.tariffs_of(len(self._names))
        self._members: Members | None = inputs.other_systems.get("community")
        self._with, self._without = (
            _Account(self._tariffs, self._tariff_of, self._members, step_h) for _ in range(2)
        )
        self._drain = drain_of(homes.battery["efficiency"])
        self._reserve_kwh = homes.battery.get("reserve_kwh", 0.0)
        self._soc_kwh, self._steps = homes.battery["initial_kwh"], 1

    def fixed_tables(self) -> dict[str, pa.Table]:
        if not self._rates.of_entries:
            return {}
        rows = np.flatnonzero(self._tariff_of)
        entries = [self._rates.tariffs[n].entry for n in self._tariff_of[rows]]
        return {
            "home_tariffs": pa.table({"home": [self._names[n] for n in rows], "entry": entries})
        }

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        ticks = (times_s - self._clock.start_s) // self._clock.step_s
        powers = block.of_homes(self._powers, self._homes, self._feed_in_kw)
        sites_kw = block.of_sites(self._sites)
        battery_kw = np.hstack([powers["battery_kw"], 0 * sites_kw])
        has_market = bool(block.steps) and "clearing_price" in block.steps[0]
        cleared = block("clearing_price", 1)[:, 0] if has_market else None
        self._with.add(ticks, np.hstack([devices.net_kw(powers), sites_kw]), battery_kw, cleared)
        without_kw = np.hstack([devices.uncontrolled_kw(powers), sites_kw])
        self._without.add(ticks, without_kw, 0 * battery_kw, None)
        if len(ticks):
            self._soc_kwh = block("soc_kwh", self._homes)[-1].copy()
            self._steps = int(ticks[-1]) + 1
        return self._price_tables(times_s, ticks)

    def _price_tables(self, times_s: Ints, ticks: Ints) -> dict[str, pa.Table]:
        tariffs = self._rates.tariffs
        columns = {side: self._rates.table(side, ticks) for side in ("buy", "sell")}
        if any(rates.tariff.network_fee for rates in tariffs):
            columns["network_fee"] = np.column_stack([t.network_fee[ticks] for t in tariffs])
        common = {name: values[:, 0] for name, values in columns.items()}
        tables = {"prices": pa.table({"time": stamps(times_s), **common})}
        if entries := [rates.entry for rates in self._rates.of_entries]:
            others = {name: values[:, 1:] for name, values in columns.items()}
            tables["home_prices"] = long_table(times_s, {"entry": pa.array(entries)}, others)
        return tables

    def kpis(self) -> dict[str, Any]:
        parts, worth = self._with.parts(), np.array(list(map(self._worth, self._tariffs)))
        above_kwh = self._soc_kwh - self._reserve_kwh
        left = above_kwh / self._drain * worth[self._tariff_of[: self._homes]]
        bills = {"": parts, "_without_battery": self._without.parts()}
        if self._members:
            bills["_alone"] = self._with.alone
            bills["_alone_without_battery"] = self._without.alone
        sums = {kind: np.asarray(sum(bill.values())) for kind, bill in bills.items()}
        return {
            **{f"cost{kind}": float(np.sum(bill)) for kind, bill in sums.items()},
            **{name: float(values.sum()) for name, values in parts.items()},
            "charge_left_kwh": float(self._soc_kwh.sum()),
            "charge_left_value": float(left.sum()),
            "currency": self._rates.currency,
            **{
                f"bills{kind}": dict(zip(self._names, bill.tolist(), strict=True))
                for kind, bill in sums.items()
            },
            "charge_left_values": dict(zip(self._names, left.tolist(), strict=False)),
        }

    def _worth(self, tariff: Tariff) -> float:
        """Of a kWh that a battery can still give, by the prices of the last day so far."""
        day = max(86_400 // self._clock.step_s, 1)
        last = slice(max(self._steps - day, 0), self._steps)
        return charge_worth(tariff.buy[last], tariff.sell[last], tariff.wear_per_kwh)


class _Account:
    """The parts of each meter's bill so far."""

    changing = ("_billing", "alone", "_shared")

    def __init__(
        self, tariffs: list[Tariff], tariff_of: Ints, members: Members | None, step_h: float
    ) -> None:
        self._billing = Billing(tariffs, tariff_of, step_h)
        self._members, self._step_h = members, step_h
        self.alone = {name: np.zeros(len(tariff_of)) for name in PARTS}
        self._shared: dict[str, Floats] = {}
        """What sharing adds to them."""

    def add(self, ticks: Ints, net_kw: Floats, battery_kw: Floats, cleared: Floats | None) -> None:
        for name, costs in self._billing.bill(ticks, net_kw, battery_kw).items():
            self.alone[name] = running_sums(self.alone[name], costs)
        if members := self._members:
            for name, costs in members.costs(ticks, net_kw, self._step_h, cleared).items():
                sums = self._shared.setdefault(name, np.zeros(net_kw.shape[1]))
                sums[members.homes] = running_sums(sums[members.homes], costs)

    def parts(self) -> dict[str, Floats]:
        return self.alone | {n: self.alone.get(n, 0.0) + more for n, more in self._shared.items()}

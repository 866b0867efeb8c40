"""The tables of prices, and what each home pays: alone, and as a member of a community."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs, Rates
from flexcell.results.ledger import Block, Ledger, long_table, running_sums, stamps
from flexcell.times import DAY_S
from flexcell_sims import devices
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.ess.model import drain_of
from flexcell_sims.solvers.prices import charge_worth
from flexcell_sims.tariff import PARTS, Billing, Tariff


class Billed(NamedTuple):
    """A block, with a row for each step and a column for each meter."""

    ticks: Ints
    net_kw: Floats
    parts: dict[str, Floats]


class BillsLedger(Ledger):
    changing = ("_billings", "_parts", "_soc_kwh", "_steps")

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
        self._billings = [Billing(self._tariffs, self._tariff_of, step_h) for _ in range(2)]
        self._parts = [{name: np.zeros(len(self._names)) for name in PARTS} for _ in range(2)]
        """Of each meter's bill so far, with control and without."""
        self.last: list[Billed] = []
        """The same two for the last block."""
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
        cases = (
            (devices.net_kw(powers), battery_kw),
            (devices.uncontrolled_kw(powers), 0 * battery_kw),
        )
        self.last = []
        for (homes_kw, own_kw), billing, sums in zip(
            cases, self._billings, self._parts, strict=True
        ):
            net_kw = np.hstack([homes_kw, sites_kw])
            self.last.append(Billed(ticks, net_kw, billing.bill(ticks, net_kw, own_kw)))
            for name, costs in self.last[-1].parts.items():
                sums[name] = running_sums(sums[name], costs)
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
        parts, worth = self._parts[0], np.array(list(map(self._worth, self._tariffs)))
        above_kwh = self._soc_kwh - self._reserve_kwh
        left = above_kwh / self._drain * worth[self._tariff_of[: self._homes]]
        bills = {"": parts, "_without_battery": self._parts[1]}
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
        day = max(DAY_S // self._clock.step_s, 1)
        last = slice(max(self._steps - day, 0), self._steps)
        return charge_worth(tariff.buy[last], tariff.sell[last], tariff.wear_per_kwh)

"""The table `congestion`, and the KPIs of the prices that `opf` puts on the grid's limits."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.ledger import Block, Ledger, long_table, running_sums
from flexcell_sims import devices
from flexcell_sims.arrays import Ints

PRICE = "congestion_price"
_NOTHING = 1e-9


class CongestionLedger(Ledger):
    changing = ("_sums", "_priced_steps", "_broken_steps")

    def __init__(self, inputs: Inputs, columns: list[str]) -> None:
        """`columns` are those of the homes' devices."""
        self._names, self._recorded = inputs.homes.names, inputs.recorded
        self._powers = [name for name in columns if name in devices.POWERS]
        self._step_h, self._has_channel = inputs.clock.step_s / 3600, bool(inputs.channel)
        self._kept_homes = pa.array(inputs.recorded.names, pa.string())
        self.rows_per_step = len(self._kept_homes) * bool(inputs.recorded.of([PRICE]))
        assert inputs.rates
        self._rates, self._clock = inputs.rates, inputs.clock
        self._sums = {
            name: np.zeros(len(self._names)) for name in ("congestion_rent", "lost_sales")
        }
        self._priced_steps = self._broken_steps = 0

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        homes = len(self._names)
        prices = block(PRICE, homes)
        net_kw = devices.net_kw({name: block(name, homes) for name in self._powers})
        sell = self._rates.table("sell", (times_s - self._clock.start_s) // self._clock.step_s)
        lost = sell[:, self._rates.tariffs_of(homes)].clip(0) * block("curtailed_kw", homes)
        for name, per_h in (("congestion_rent", prices * net_kw), ("lost_sales", lost)):
            self._sums[name] = running_sums(self._sums[name], per_h * self._step_h)
        self._priced_steps += int(prices.any(axis=1).sum())
        broken = block("buses_violated", 1) + block("branches_violated", 1)
        self._broken_steps += int(np.count_nonzero(broken))
        if not self.rows_per_step:
            return {}
        kept = {PRICE: prices[:, self._recorded.homes]}
        return {"congestion": long_table(times_s, {"home": self._kept_homes}, kept)}

    def kpis(self) -> dict[str, Any]:
        kpis: dict[str, Any] = {"congestion_h": self._priced_steps * self._step_h}
        for kpi, sums in self._sums.items():
            by_home = zip(self._names, sums.tolist(), strict=True)
            kpis[kpi] = float(sums.sum())
            kpis[f"{kpi}_by_home"] = {name: own for name, own in by_home if abs(own) > _NOTHING}
        return kpis

    def warnings(self) -> list[str]:
        if not self._broken_steps:
            return []
        why = "the forecasts and the messages" if self._has_channel else "the forecasts"
        return [
            f"opf could not keep the grid's limits for {self._broken_steps * self._step_h:g} h. It "
            f"broke them as little as the homes' devices and {why} allowed."
        ]

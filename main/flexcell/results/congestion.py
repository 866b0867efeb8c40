"""The table `congestion`, and the KPIs of the prices that `opf` puts on the grid's limits."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.ledger import Block, Ledger, long_table, running_sums
from flexcell_sims import devices
from flexcell_sims.arrays import Ints

PRICE = "congestion_price"


class CongestionLedger(Ledger):
    changing = ("_costs", "_priced_steps", "_broken_steps")

    def __init__(self, inputs: Inputs, columns: list[str]) -> None:
        """`columns` are those of the homes' devices."""
        self._names, self._recorded = inputs.homes.names, inputs.recorded
        self._powers = [name for name in columns if name in devices.POWERS]
        self._step_h, self._has_channel = inputs.clock.step_s / 3600, bool(inputs.channel)
        self._kept_homes = pa.array(inputs.recorded.names, pa.string())
        self.rows_per_step = len(self._kept_homes) * bool(inputs.recorded.of([PRICE]))
        self._costs = np.zeros(len(self._names))
        self._priced_steps = self._broken_steps = 0

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        homes = len(self._names)
        prices = block(PRICE, homes)
        net_kw = devices.net_kw({name: block(name, homes) for name in self._powers})
        self._costs = running_sums(self._costs, prices * net_kw * self._step_h)
        self._priced_steps += int(prices.any(axis=1).sum())
        broken = block("buses_violated", 1) + block("branches_violated", 1)
        self._broken_steps += int(np.count_nonzero(broken))
        if not self.rows_per_step:
            return {}
        kept = {PRICE: prices[:, self._recorded.homes]}
        return {"congestion": long_table(times_s, {"home": self._kept_homes}, kept)}

    def kpis(self) -> dict[str, Any]:
        by_home = zip(self._names, self._costs.tolist(), strict=True)
        return {
            "congestion_h": self._priced_steps * self._step_h,
            "congestion_cost": float(self._costs.sum()),
            "congestion_cost_by_home": {name: cost for name, cost in by_home if cost},
        }

    def warnings(self) -> list[str]:
        if not self._broken_steps:
            return []
        why = "the forecasts and the messages" if self._has_channel else "the forecasts"
        return [
            f"opf could not keep the grid's limits for {self._broken_steps * self._step_h:g} h. It "
            f"broke them as little as the homes' devices and {why} allowed."
        ]

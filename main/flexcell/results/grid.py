"""The tables `grid`, `buses` and `placement`, and the KPIs of the network."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock, Homes, PlacedNetwork
from flexcell.results.ledger import Block, Ledger, long_table, running_sum, stamps
from flexcell_sims.arrays import Ints
from flexcell_sims.grid import TOTALS

_EXTREMES = {
    "vm_min_pu": np.fmin,
    "vm_max_pu": np.fmax,
    "line_loading_max_pct": np.fmax,
    "trafo_loading_max_pct": np.fmax,
}


class GridLedger(Ledger):
    def __init__(self, network: PlacedNetwork, homes: Homes, clock: Clock, has_buses: bool) -> None:
        self._placement = pa.table(
            {"home": pa.array(homes.names, pa.string()), "bus": network.home_buses}
        )
        self._buses = pa.array(network.buses)
        self.rows_per_step = len(network.buses) * has_buses
        self._clock = clock
        self._extremes = dict.fromkeys(_EXTREMES, np.nan)
        self._loss_kwh = 0.0
        self._failures = 0
        self._first_failure_s = 0

    def fixed_tables(self) -> dict[str, pa.Table]:
        return {"placement": self._placement}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        grid = {name: block(name, 1)[:, 0] for name in TOTALS}
        converged = grid["converged"].astype(bool)
        for name, extreme in _EXTREMES.items():
            self._extremes[name] = float(extreme.reduce(grid[name], initial=self._extremes[name]))
        loss_kwh = grid["loss_kw"][converged] * (self._clock.step_s / 3600)
        self._loss_kwh = running_sum(self._loss_kwh, loss_kwh)
        if not self._failures and not converged.all():
            self._first_failure_s = int(times_s[converged.argmin()])
        self._failures += int((~converged).sum())
        tables = {"grid": pa.table({"time": stamps(times_s), **grid, "converged": converged})}
        if self.rows_per_step:
            voltages = {"vm_pu": block("bus_vm_pu", len(self._buses))}
            tables["buses"] = long_table(times_s, {"bus": self._buses}, voltages)
        return tables

    def kpis(self) -> dict[str, Any]:
        return {
            **{name: None if np.isnan(value) else value for name, value in self._extremes.items()},
            "loss_kwh": self._loss_kwh,
            "steps_not_converged": self._failures,
        }

    def warnings(self) -> list[str]:
        warnings = [
            f"A {kind} is overloaded, at up to {loading_pct:.0f} % of its rating."
            for kind, name in (("line", "line"), ("transformer", "trafo"))
            if (loading_pct := self._extremes[f"{name}_loading_max_pct"]) > 100
        ]
        if self._failures:
            warnings.append(
                f"The power flow did not converge in {self._failures} of the steps, first at "
                f"{self._clock.text(self._first_failure_s)}. They have no grid values, and the "
                "grid's KPIs leave them out. Check the powers and their units at that time."
            )
        return warnings

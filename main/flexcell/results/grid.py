"""The tables of the network, and its KPIs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock, Homes, PlacedNetwork
from flexcell.results.en50160 import WeeklyTest
from flexcell.results.ledger import Block, Ledger, long_table, running_sum, stamps
from flexcell.results.violations import Violations
from flexcell.wiring.grid import grid_columns
from flexcell_sims.arrays import Ints
from flexcell_sims.grid import BY_PHASE

_EXTREMES = {
    "vm_min_pu": np.fmin,
    "vm_max_pu": np.fmax,
    "voltage_min_v": np.fmin,
    "voltage_max_v": np.fmax,
    "voltage_rise_max_pct": np.fmax,
    "line_loading_max_pct": np.fmax,
    "trafo_loading_max_pct": np.fmax,
    "switch_loading_max_pct": np.fmax,
    "unbalance_max_pct": np.fmax,
}


class _Taps:
    changing = ("_last", "changes")

    def __init__(self, trafos: list[int]) -> None:
        self._trafos = pa.array(trafos, pa.int64())
        self._last = np.zeros((0, len(trafos)))
        self.changes = 0

    def table(self, times_s: Ints, block: Block) -> pa.Table:
        positions = block("tap_pos", len(self._trafos))
        since_last = np.vstack([self._last, positions])
        self.changes += round(abs(np.diff(since_last, axis=0)).sum())
        self._last = since_last[-1:]
        return long_table(times_s, {"index": self._trafos}, {"tap_pos": positions})


class GridLedger(Ledger):
    changing = ("_extremes", "_taps", "_loss_kwh", "_steps_violated", "_violations", "_weekly_test")

    def __init__(self, network: PlacedNetwork, homes: Homes, clock: Clock) -> None:
        layout = network.layout
        self._violations = Violations(network, homes.names, clock)
        placement = {"home": pa.array(homes.names, pa.string()), "bus": network.home_buses}
        self._placement = pa.table(placement | self._violations.customers.phases)
        self._judged = ["vm_pu"] if network.home_phases is None else BY_PHASE
        self._buses = pa.array(network.buses)
        self._branches = {
            "element": pa.array([branch.kind for branch in layout.branches], pa.string()),
            "index": pa.array([branch.number for branch in layout.branches], pa.int64()),
        }
        self._kept = network.kept
        self.rows_per_step = len(layout.buses) + len(layout.branches)
        self._step_h = clock.step_s / 3600
        self._totals, self._of_buses, self._of_branches = grid_columns(network)
        self._lines = sum(branch.kind == "line" for branch in layout.branches)
        self._unchecked = layout.lines_unchecked
        self._extremes = {name: np.nan for name in _EXTREMES if name in self._totals}
        trafos = [branch.number for branch in layout.branches if branch.kind == "trafo"]
        self._taps = _Taps(trafos) if network.tap_changer else None
        self._loss_kwh = 0.0
        self._steps_violated = 0
        nominal_pu = layout.bounds(network.limits).nominal_pu
        self._weekly_test = WeeklyTest(layout.vn_kv, clock.step_s, nominal_pu)

    def fixed_tables(self) -> dict[str, pa.Table]:
        return {"placement": self._placement}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        grid = {name: block(name, 1)[:, 0] for name in self._totals}
        converged = grid["converged"].astype(bool)
        for name, so_far in self._extremes.items():
            self._extremes[name] = float(_EXTREMES[name].reduce(grid[name], initial=so_far))
        self._loss_kwh = running_sum(self._loss_kwh, grid["loss_kw"][converged] * self._step_h)
        is_fine = converged & (grid["buses_violated"] + grid["branches_violated"] == 0)
        self._steps_violated += int((~is_fine).sum())
        buses = {name: block(f"bus_{name}", len(self._buses)) for name in self._of_buses}
        width = len(self._branches["index"])
        branches = {name: block(f"branch_{name}", width) for name in self._of_branches}
        extremes = self._violations.add(times_s, converged, buses, branches)
        self._weekly_test.add([buses[name] for name in self._judged], converged, extremes)
        tables = {"grid": pa.table({"time": stamps(times_s), **grid, "converged": converged})}
        if "vm_pu" in self._kept:
            tables["buses"] = long_table(times_s, {"bus": self._buses}, buses)
        if "loading_pct" in self._kept:
            tables["branches"] = long_table(times_s, self._branches, branches)
        if self._taps:
            tables["taps"] = self._taps.table(times_s, block)
        return tables

    def summed_up(self) -> dict[str, pa.Table]:
        return self._violations.tables()

    def kpis(self) -> dict[str, Any]:
        extremes = {name: None if np.isnan(own) else own for name, own in self._extremes.items()}
        if self._unchecked:
            extremes["lines_unchecked"] = self._unchecked
        if self._unchecked == self._lines:
            extremes["line_loading_max_pct"] = None
        return {
            **extremes,
            "homes_beyond_limits": self._violations.customers.beyond_band(),
            "loss_kwh": self._loss_kwh,
            "steps_not_converged": self._violations.failures,
            "violation_h": self._steps_violated * self._step_h,
            **self._weekly_test.kpis(),
            **({"tap_changes": self._taps.changes} if self._taps else {}),
        }

    def warnings(self) -> list[str]:
        return self._violations.warnings()


def breaks_a_limit(step: Mapping[str, Any]) -> bool:
    """From what the grid gives in one step. A power flow that does not converge counts."""
    return not step["converged"] or bool(step["buses_violated"] or step["branches_violated"])

"""The table `home_limits`, and the KPIs of clipping, curtailment and dimming."""

from collections.abc import Container
from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.ledger import Block, Ledger, long_table, running_sums
from flexcell_sims.arrays import Ints
from flexcell_sims.operator import LIMITS

MEASURED = ("clipped_kw", "curtailed_kw", *LIMITS)
"""The signals that ask for this ledger."""

_NOTHING_KWH = 1e-9


class MeasuresLedger(Ledger):
    changing = ("_curtailed_kwh", "_clipped_kwh", "_dimmed_steps")

    def __init__(self, inputs: Inputs, signals: Container[str]) -> None:
        self._names, self._recorded = inputs.homes.names, inputs.recorded
        self._step_h = inputs.clock.step_s / 3600
        self._kept = inputs.recorded.of(name for name in LIMITS if name in signals)
        self._kept_homes = pa.array(inputs.recorded.names, pa.string())
        self.rows_per_step = len(self._kept_homes) * bool(self._kept)
        self._curtailed_kwh = np.zeros(len(self._names)) if "curtailed_kw" in signals else None
        self._clipped_kwh = np.zeros(len(self._names)) if "clipped_kw" in signals else None
        self._dimmed_steps = 0 if "dimming_limit_kw" in signals else None
        is_cut = any(name in signals for name in ("curtailed_kw", *LIMITS))
        self._has_cells = inputs.cells is not None and is_cut and "messages_lost" not in signals

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        homes = len(self._names)
        if self._curtailed_kwh is not None:
            curtailed_kwh = block("curtailed_kw", homes) * self._step_h
            self._curtailed_kwh = running_sums(self._curtailed_kwh, curtailed_kwh)
        if self._clipped_kwh is not None:
            clipped_kwh = block("clipped_kw", homes) * self._step_h
            self._clipped_kwh = running_sums(self._clipped_kwh, clipped_kwh)
        if self._dimmed_steps is not None:
            is_dimmed = np.isfinite(block("dimming_limit_kw", homes))
            self._dimmed_steps += int(is_dimmed.any(axis=1).sum())
        if not self._kept:
            return {}
        limits = {name: block(name, homes)[:, self._recorded.homes] for name in self._kept}
        limits = {name: np.where(np.isinf(kw), np.nan, kw) for name, kw in limits.items()}
        return {"home_limits": long_table(times_s, {"home": self._kept_homes}, limits)}

    def kpis(self) -> dict[str, Any]:
        kpis: dict[str, Any] = {}
        losses_kwh = {"curtailed_kwh": self._curtailed_kwh, "clipped_kwh": self._clipped_kwh}
        for name, lost_kwh in losses_kwh.items():
            if lost_kwh is not None:
                by_home = zip(self._names, lost_kwh.tolist(), strict=True)
                kpis[name] = float(lost_kwh.sum())
                kpis[f"{name}_by_home"] = {n: kwh for n, kwh in by_home if kwh > _NOTHING_KWH}
        if self._dimmed_steps is not None:
            kpis["dimming_h"] = self._dimmed_steps * self._step_h
        return kpis

    def warnings(self) -> list[str]:
        if not self._has_cells:
            return []
        return [
            "The cells' flows are those that their controllers planned. Where a limit cuts a "
            "power, only the homes' and the grid's tables show it."
        ]

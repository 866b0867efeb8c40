"""The table `forecast_errors`: how far off each forecast was, by lead time."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock
from flexcell.results.ledger import Block, Ledger, running_sums
from flexcell.wiring.blueprint import Blueprint, Scored
from flexcell_sims.arrays import Floats, Ints

MOST_MEMBERS = 500
"""Of more homes, so many are scored, evenly spread."""

_SUMS = ("count", "real", "error", "absolute", "squared", "persistence")


class _Score:
    """Of one predictor. Its samples come at even times, each with the present and a few leads."""

    changing = ("_recent", "_sums")

    def __init__(self, scored: Scored, step_h: float) -> None:
        self.scored, self._leads = scored, np.array(scored.leads[1:]) // scored.every
        self._leads_h, self._day = (
            np.array(scored.leads[1:]) * step_h,
            round(24 / step_h / scored.every),
        )
        labels = np.array(scored.labels)
        members = np.flatnonzero(labels != "")
        self._members = members[:: -(-len(members) // MOST_MEMBERS)]
        self._labels = labels[self._members]
        self._recent = np.full(
            (max(self._day, self._leads[-1]), len(self._members), len(scored.leads)), np.nan
        )
        self._sums = np.zeros((len(_SUMS), len(self._members), len(self._leads)))

    def add(self, samples: list[Any]) -> None:
        shape, past = (len(self.scored.labels), len(self.scored.leads)), len(self._recent)
        new = np.array(samples, np.float64).reshape(-1, *shape)[:, self._members]
        both = np.concatenate([self._recent, new])
        self._recent, at, real = both[-past:].copy(), past + np.arange(len(new)), new[:, :, 0]
        day_before = both[at - max(self._day, 1), :, 0]
        for n, lead in enumerate(self._leads.tolist()):
            then = both[at - lead]
            error = then[:, :, n + 1] - real
            naive = np.where(np.isnan(day_before), then[:, :, 0], day_before) - real
            is_due = ~np.isnan(error)
            for total, values in zip(
                self._sums,
                (is_due, real, error, np.abs(error), error**2, np.abs(naive)),
                strict=True,
            ):
                total[:, n] = running_sums(total[:, n], np.where(is_due, values, 0.0))

    def mae_kw(self) -> float | None:
        count, _, _, absolute, _, _ = self._sums.sum(axis=(1, 2)).tolist()
        return float(absolute / count) if count else None

    def rows(self) -> list[dict[str, Any]]:
        found = []
        for label in dict.fromkeys(self._labels.tolist()):
            sums: Floats = self._sums[:, self._labels == label].sum(axis=1)
            for lead_h, (count, *totals) in zip(self._leads_h, sums.T, strict=True):
                if count:
                    real, error, absolute, squared, naive = np.array(totals) / count
                    values = lead_h, real, absolute, np.sqrt(squared), error, naive
                    row = self.scored.quantity, label, *map(float, values)
                    found.append(dict(zip(_SCHEMA.names, row, strict=True)))
        return found


_NUMBERS = ("lead_h", "mean_kw", "mae_kw", "rmse_kw", "bias_kw", "persistence_mae_kw")
_SCHEMA = pa.schema(
    [("quantity", pa.string()), ("forecast", pa.string()), *((n, pa.float64()) for n in _NUMBERS)]
)


class ForecastsLedger(Ledger):
    changing = ("_scores",)

    def __init__(self, blueprint: Blueprint, clock: Clock) -> None:
        self._clock = clock
        self._scores = {n: _Score(own, clock.step_s / 3600) for n, own in blueprint.scored.items()}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        ticks = (times_s - self._clock.start_s) // self._clock.step_s
        for name, score in self._scores.items():
            if due := np.flatnonzero(ticks % score.scored.every == 0).tolist():
                score.add([block.steps[n][name] for n in due])
        return {}

    def summed_up(self) -> dict[str, pa.Table]:
        rows = [row for score in self._scores.values() for row in score.rows()]
        return {"forecast_errors": pa.Table.from_pylist(rows, _SCHEMA)}

    def kpis(self) -> dict[str, Any]:
        scores = self._scores.values()
        return {f"{own.scored.quantity}_forecast_mae_kw": own.mae_kw() for own in scores}

"""A comparison over several seeds: the means, the paired differences, and who wins."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from flexcell.errors import InputError
from flexcell.report.answer import TITLES, Answer, Cell
from flexcell.report.words import joined
from flexcell_sims.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

SEEDS, DIFFERENCES = "seeds.parquet", "differences.parquet"

GOALS = {"violation_h": "Time with broken limits"} | TITLES | {"co2_kg": "Emissions"}
UNITS = dict.fromkeys(GOALS, "kW") | {"violation_h": "h", "co2_kg": "kg"}
"""That of the cost is the run's currency."""
_ROUNDING = 1e-9
"""A difference below this share of the figures is none."""


def interval(values: Floats) -> tuple[float, float, float]:
    """The mean of those that are not NaN, and the ends of Student's 95 % interval of it."""
    if len(values := values[~np.isnan(values)]) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan, np.nan
    from scipy.special import stdtrit

    half = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean()), float(values.mean() - half), float(values.mean() + half)


class Seeds:
    """`table` has a row for each strategy and seed, with the KPIs."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self.seeds: list[int] = table.seed.unique().tolist()
        self._figures = table.set_index(["strategy", "seed"]).select_dtypes("number")
        self.means = self._figures.groupby("strategy", sort=False).mean()
        self._labels: list[str] = self.means.index.tolist()

    @classmethod
    def of(cls, folder: Path) -> Self | None:
        if not (folder / SEEDS).exists():
            return None
        import pandas as pd

        try:
            return cls(pd.read_parquet(folder / SEEDS))
        except (OSError, ValueError, LookupError, AttributeError):
            raise InputError(f"{folder / SEEDS}: is damaged. Compare again.") from None

    @classmethod
    def tables(cls, rows: Sequence[dict[str, Any]]) -> dict[str, pd.DataFrame]:
        import pandas as pd

        seeds = cls(pd.DataFrame(rows))
        differences = [
            (label, other, kpi, seeds.means.loc[label, kpi], *seeds.difference(kpi, label, other))
            for label, other in permutations(seeds._labels, 2)
            for kpi in seeds.means.columns
        ]
        columns = ["strategy", "against", "kpi", "mean", "difference", "low", "high"]
        return {SEEDS: seeds._table, DIFFERENCES: pd.DataFrame(differences, columns=columns)}

    def difference(self, kpi: str, label: str, other: str) -> tuple[float, float, float]:
        """The mean of `label` less `other` over the seeds, with its `interval`."""
        first, second = (self._figures[kpi][name].to_numpy(float) for name in (label, other))
        return interval(
            np.where(np.isclose(first, second, _ROUNDING, _ROUNDING), 0, first - second)
        )

    def about(self) -> str:
        text = (
            f"Means over the seeds {self.seeds[0]} to {self.seeds[-1]}. Each difference is from "
            f"{self._labels[0]} under the same seed, with its 95 % interval."
        )
        if len(self.seeds) < 2:
            return "One seed gives no interval. Use more."
        if (self._figures.groupby("strategy").nunique() <= 1).all(axis=None):
            return f"{text} All seeds give the same, so the intervals say nothing of chance."
        return text

    def figures(self) -> Answer:
        """For the goals."""
        units = dict(UNITS)
        units["cost"] = str(self._table.currency[0]) if "currency" in self._table else ""
        rows = {
            label: {GOALS[kpi]: self._cell(kpi, label, f" {units[kpi]}") for kpi in self._goals()}
            for label in self._labels
        }
        return Answer.of(rows, GOALS.values())

    def all_figures(self) -> Answer:
        kpis = self.means.dropna(axis=1, how="all").columns
        return Answer(self._labels, {k: [self._cell(k, n, "") for n in self._labels] for k in kpis})

    def sentence(self) -> str:
        """A strategy wins only if its interval against each other one lies below zero."""
        verdicts: dict[tuple[str, ...], list[str]] = {}
        for kpi in self._goals():
            best = str(self.means[kpi].idxmin())
            level = [n for n in self._labels if not self.difference(kpi, best, n)[2] < 0]
            verdicts.setdefault(tuple(level), []).append(GOALS[kpi].lower())
        said = [
            f"No winner for the {joined(goals)}: {joined(level)} do not differ beyond chance."
            if level[1:]
            else f"Lowest {joined(goals)}: {level[0]}."
            for level, goals in sorted(verdicts.items(), key=lambda pair: len(pair[0]))
        ]
        return " ".join(said) or "All strategies give the same peaks."

    def _goals(self) -> list[str]:
        return [kpi for kpi in GOALS if kpi in self.means and self.means[kpi].any()]

    def _cell(self, kpi: str, label: str, unit: str) -> Cell:
        mean = float(self.means[kpi][label])
        gap, low, high = self.difference(kpi, label, self._labels[0])
        digits = 4 if kpi.endswith("_pu") else 2
        note = f"{gap:+z,.{digits}f} ({low:+z,.{digits}f} to {high:+z,.{digits}f})"
        is_shown = label != self._labels[0] and not np.isnan(low)
        return Cell(
            "" if np.isnan(mean) else f"{mean:z,.{digits}f}{unit}", note=note if is_shown else ""
        )

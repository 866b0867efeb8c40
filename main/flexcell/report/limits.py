"""Which of the grid's limits a run broke: where, how badly, and for how long."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from flexcell.inputs.layout import Element
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell.scenario.limits import Limits
from flexcell_sims.arrays import Bools
from flexcell_sims.grid.limits import ROUNDING


class Limit(NamedTuple):
    noun: str
    template: str

    def reading(self, value: float) -> str:
        return self.template.format(value)


LIMITS = {
    "vm_min_pu": Limit("low voltage", "{:.3f} pu"),
    "vm_max_pu": Limit("high voltage", "{:.3f} pu"),
    "loading_pct": Limit("loading", "{:.1f} % of its rating"),
    "converged": Limit("no convergence", "a power flow that does not converge"),
}
"""By their names in the table `violations`."""

_WATCHED = {
    "vm_min_pu": ("vm_min_pu", "bus", "low voltage"),
    "vm_max_pu": ("vm_max_pu", "bus", "high voltage"),
    "trafo_loading_max_pct": ("loading_pct", "trafo", "transformer loading"),
    "line_loading_max_pct": ("loading_pct", "line", "line loading"),
    "switch_loading_max_pct": ("loading_pct", "switch", "switch loading"),
    "converged": ("converged", "grid", "no convergence"),
}
"""For each column of the table `grid`: its limit, its kind of element, and what it is called."""


class Breach(NamedTuple):
    """One limit, at all elements of one kind."""

    limit: str
    noun: str
    worst: float
    where: str
    """The worst element."""
    others: int
    hours: float
    """In which any of these elements breaks it."""
    first_step: int

    def __str__(self) -> str:
        if self.limit == "converged":
            return "the power flow does not converge"
        verb = "falls to" if self.limit == "vm_min_pu" else "reaches"
        reading = LIMITS[self.limit].reading(self.worst)
        return f"{self.where} {verb} {reading}"


def lead(run: StoredRun) -> str:
    """A sentence about the limit that is broken longest. Empty if none is."""
    if not (found := breaches(run)):
        return ""
    return f"The grid breaks a limit for {hours_text(broken_h(run))}: {found[0]}."


def limits_of(run: StoredRun) -> dict[str, float]:
    return dict(Limits.model_construct(**Settings(run.path).scenario["grid"].get("limits", {})))


def breaches(run: StoredRun) -> list[Breach]:
    """The longest first. A folder without the table `violations` does not say where."""
    found = []
    for column, is_broken in _broken_by_column(run).items():
        if not is_broken.any():
            continue
        assert run.grid is not None
        limit, kind, noun = _WATCHED[column]
        worst = run.grid[column].min() if column == "vm_min_pu" else run.grid[column].max()
        where, others = f"a {kind}".replace("trafo", "transformer"), 0
        if (table := run.violations) is not None:
            rows = table[(table.limit == limit) & table.element.str.startswith(kind)]
            if len(rows):
                where, others = element_text(rows.iloc[0]), len(rows) - 1
        hours = is_broken.sum() * Settings(run.path).step_s / 3600
        found.append(Breach(limit, noun, worst, where, others, hours, int(is_broken.argmax())))
    return sorted(found, key=lambda breach: -breach.hours)


def broken_h(run: StoredRun) -> float:
    """The time in which any limit is broken. An older folder has no KPI for it."""
    if "violation_h" in run.kpis:
        return float(run.kpis["violation_h"])
    steps = broken_steps(run).sum()
    return float(steps and steps * Settings(run.path).step_s / 3600)


def broken_steps(run: StoredRun) -> Bools:
    """Whether any limit is broken. Empty without a grid."""
    columns = list(_broken_by_column(run).values())
    return np.array(np.any(columns, axis=0) if columns else [], bool)


def _broken_by_column(run: StoredRun) -> dict[str, Bools]:
    if (grid := run.grid) is None:
        return {}
    limits = limits_of(run)
    return {
        "vm_min_pu": grid.vm_min_pu.to_numpy() < limits["vm_min_pu"] - ROUNDING,
        "vm_max_pu": grid.vm_max_pu.to_numpy() > limits["vm_max_pu"] + ROUNDING,
        **{
            column: grid[column].to_numpy() > limits["loading_pct"] + ROUNDING
            for column, (limit, _, _) in _WATCHED.items()
            if limit == "loading_pct" and column in grid
        },
        "converged": ~grid.converged.to_numpy(),
    }


def element_text(row: Any) -> str:
    """For a row of `violations` or of `network`."""
    if row["element"] == "grid":
        return "the whole grid"
    name = row["name"] if isinstance(row["name"], str) else None
    return str(Element(row["element"], row["index"], name))


def limits_text(limits: Mapping[str, float]) -> str:
    return "{vm_min_pu:g} to {vm_max_pu:g} pu and a loading of {loading_pct:g} %".format(**limits)


def hours_text(hours: float) -> str:
    return f"{f'{hours:,.2f}'.rstrip('0').rstrip('.')} h" if hours >= 0.1 else f"{hours:.2g} h"

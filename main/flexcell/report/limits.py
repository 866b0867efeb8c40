"""Which of the grid's limits a run broke: where, how badly, for how long, and for whom."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from flexcell.report.assets import HIGHEST_LOW_VOLTAGE_V, Assets, Row, assets_of, limits_of, records
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell.scenario.limits import IN_VOLTS, Limits
from flexcell_sims.arrays import Bools
from flexcell_sims.grid.limits import ROUNDING


class Limit(NamedTuple):
    noun: str
    template: str


LIMITS = {
    "vm_min_pu": Limit("low voltage", "{:.3f} pu"),
    "vm_max_pu": Limit("high voltage", "{:.3f} pu"),
    "voltage_min_v": Limit("low voltage", "{:.1f} V"),
    "voltage_max_v": Limit("high voltage", "{:.1f} V"),
    "voltage_rise_pct": Limit("voltage rise", "a rise of {:.2f} %"),
    "loading_pct": Limit("loading", "{:.1f} % of its rating"),
    "converged": Limit("no convergence", "a power flow that does not converge"),
}
"""By their names in the table `violations`."""

_WATCHED = {
    "vm_min_pu": ("vm_min_pu", "bus", "low voltage"),
    "vm_max_pu": ("vm_max_pu", "bus", "high voltage"),
    "voltage_rise_max_pct": ("voltage_rise_pct", "bus", "voltage rise"),
    "trafo_loading_max_pct": ("loading_pct", "trafo", "transformer loading"),
    "line_loading_max_pct": ("loading_pct", "line", "line loading"),
    "switch_loading_max_pct": ("loading_pct", "switch", "switch loading"),
    "converged": ("converged", "grid", "no convergence"),
}
"""For each column of the table `grid`: its limit, its kind of element, and what it is called."""
_SIDES = {"vm_min_pu": "low", "vm_max_pu": "high"}


class Breach(NamedTuple):
    """One limit, at all elements of one kind."""

    limit: str
    noun: str
    worst: Row
    """The worst element's row of `violations`."""
    where: str
    bound: str
    """Its limit, in the unit of its reading."""
    others: int
    hours: float
    """In which any of these elements breaks it."""
    first_step: int
    customers: list[str] | None
    """The homes beyond a voltage limit, or fed through an overload. None if that is not known."""

    def __str__(self) -> str:
        return breach_text(self.where, self.worst, self.bound)


def breach_text(where: str, row: Row, bound: str) -> str:
    if row["limit"] == "converged":
        return "the power flow does not converge"
    verbs = {"low voltage": "falls to", "voltage rise": "sees", "loading": "carries"}
    verb = verbs.get(LIMITS[row["limit"]].noun, "reaches")
    return f"{where} {verb} {reading(row)}, against a limit of {bound}"


def reading(row: Row) -> str:
    """Of a row of `violations` or of `capacity.parquet`: in volts or amperes, with the phase."""
    return " ".join(filter(None, [value_text(row), phase_text(row)]))


def value_text(row: Row) -> str:
    if row.get("voltage_v", np.nan) < HIGHEST_LOW_VOLTAGE_V:
        return f"{row['voltage_v']:.1f} V"
    if row.get("current_a", np.nan) >= 0:
        return amperes(row["current_a"])
    return LIMITS[row["limit"]].template.format(row["worst"])


def phase_text(row: Row) -> str:
    if not isinstance(phase := row.get("phase"), str):
        return ""
    return "in the neutral" if phase == "n" else f"on phase {phase}"


def amperes(current_a: float) -> str:
    return f"{current_a:,.{0 if current_a >= 1000 else 1}f} A"


def breaches(run: StoredRun) -> list[Breach]:
    """The longest first. A folder without the table `violations` does not say where."""
    found, assets = [], assets_of(run)
    for column, is_broken in _broken_by_column(run).items():
        if not is_broken.any():
            continue
        assert run.grid is not None
        limit, kind, noun = _WATCHED[column]
        extreme = run.grid[column].min() if column == "vm_min_pu" else run.grid[column].max()
        rows = _violations(run, limit, kind)
        worst = dict(rows[0]) if rows else {"limit": limit, "worst": extreme}
        where, customers = f"a {kind}".replace("trafo", "transformer"), None
        if kind == "grid":
            where = "the whole grid"
        elif assets and rows:
            where = assets.label_of[worst["element"], worst["index"]]
            customers = _affected(assets, limit, rows)
            if limit in _SIDES and "voltage_v" not in worst:
                worst["voltage_v"] = worst["worst"] * assets.bus_rows[worst["index"]]["rated_v"]
        hours = is_broken.sum() * Settings(run.path).step_s / 3600
        named = where, bound_text(worst, limits_of(run)), len(rows[1:])
        found.append(Breach(limit, noun, worst, *named, hours, int(is_broken.argmax()), customers))
    return sorted(found, key=lambda breach: -breach.hours)


def _violations(run: StoredRun, limit: str, kind: str) -> list[Row]:
    if (table := run.violations) is None:
        return []
    is_own = table.limit.isin([limit, IN_VOLTS.get(limit, limit)])
    return records(table[is_own & table.element.str.startswith(kind)])


def bound_text(row: Row, limits: Mapping[str, float]) -> str:
    """Limits in volts leave the buses of other voltages to the default ones in pu."""
    if row["limit"] == "converged":
        return ""
    bound = (Limits().in_force | dict(limits))[row["limit"]]
    if row.get("voltage_v", np.nan) < HIGHEST_LOW_VOLTAGE_V:
        return f"{round(bound * row['voltage_v'] / row['worst'], 1):g} V"
    if row.get("current_a", np.nan) >= 0:
        return amperes(bound / 100 * row["rated_a"]).replace(".0 ", " ")
    return f"{bound:g} {'%' if row['limit'].endswith('_pct') else 'pu'}"


def _affected(assets: Assets, limit: str, rows: list[Row]) -> list[str] | None:
    """For a voltage, the worst first."""
    homes = assets.customers
    if side := _SIDES.get(limit):
        if f"too_{side}_h" not in homes:
            return None
        homes = homes[homes[f"too_{side}_h"] > 0]
        homes = homes.sort_values(IN_VOLTS[limit], ascending=side == "low", kind="stable")
        return list(homes.home)
    if limit == "loading_pct":
        buses = assets.behind((row["element"], row["index"]) for row in rows)
        return list(homes.home[homes.bus.isin(buses)])
    return [home["home"] for row in rows for home in assets.homes_at.get(row["index"], ())]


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
    """Each bus has its own limits in pu, unless the folder is too old to count those beyond."""
    if (grid := run.grid) is None:
        return {}
    limits = limits_of(run)
    found: dict[str, Any] = {}
    for column, (limit, _, _) in _WATCHED.items():
        if limit == "converged":
            found[column] = ~grid.converged
        elif (counts := f"buses_too_{_SIDES.get(limit)}") in grid:
            found[column] = grid[counts] > 0
        elif limit == "vm_min_pu":
            found[column] = grid[column] < limits[limit] - ROUNDING
        elif column in grid:
            found[column] = grid[column] > limits[limit] + ROUNDING
    return {column: is_broken.to_numpy() for column, is_broken in found.items()}


def limits_text(limits: Mapping[str, float | None], assets: Assets | None = None) -> str:
    """From the keys of `grid.limits`. With `assets`, those in pu are also given in volts."""
    low, high = (
        f"{limits[volts]:g} V" if limits.get(volts) else f"{limits[pu]:g} pu"
        for pu, volts in IN_VOLTS.items()
    )
    band = f"{low.removesuffix(' ' + high.split()[-1])} to {high}"
    if assets and assets.is_in_volts and len(assets.bands) == 1:
        ((low_v, _, high_v),) = assets.bands
        band = f"{round(low_v, 1):g} to {round(high_v, 1):g} V" + f" ({band})" * ("V" not in band)
    if rise_pct := limits.get("voltage_rise_pct"):
        band += f", a voltage rise of {rise_pct:g} %"
    return f"{band} and a loading of {limits['loading_pct']:g} %"


def hours_text(hours: float) -> str:
    return f"{f'{hours:,.2f}'.rstrip('0').rstrip('.')} h" if hours >= 0.1 else f"{hours:.2g} h"

"""What the page and the terminal say about a table of hosting capacities."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flexcell.errors import listed
from flexcell.report.answer import Answer, Cell
from flexcell.report.assets import Row, records
from flexcell.report.charts import COLORS, Chart
from flexcell.report.costs import COSTS, NOTHING, shown_costs
from flexcell.report.limits import (
    LIMITS,
    amperes,
    bound_text,
    limits_text,
    phase_text,
    reading,
    value_text,
)
from flexcell.report.studies import StudyPage
from flexcell.report.verdict import unchecked_text
from flexcell.report.words import counted, joined

if TYPE_CHECKING:
    import pandas as pd


class Device(NamedTuple):
    noun: str
    example: str


DEVICES = {
    "pv": Device("PV", "{profile: bell, peak_kw: 8}"),
    "car": Device("a car", "{power_kw: 11, annual_kwh: 2500}"),
    "heat_pump": Device("a heat pump", "{heat_loss_kw_per_k: 0.2}"),
}


class Capacities(StudyPage):
    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.attrs = table, table.attrs
        self._rows = {str(label): rows for label, rows in table.groupby("strategy", sort=False)}
        self._noun = DEVICES[self.attrs["device"]].noun

    def page(self) -> dict[str, Any]:
        return super().page() | {"limiters": self.limiters()}

    def about(self) -> str:
        draws = counted(self.attrs["draws"], "draw")
        limits = limits_text(self.attrs["limits"])
        return f"{draws} of who gets {self._noun}, {self.attrs['span']}. The limits are {limits}."

    def sentences(self) -> Iterator[str]:
        """About the first strategy, and then about the best of the others."""
        (first, rows), *others = self._rows.items()
        homes = counted(self.attrs["homes"], "home")
        takes = f"Under {first}, the grid takes {self._noun} at"
        if (rows.outcome == "broken_at_0").all():
            yield f"Under {first}, {_limiter(rows)} breaks a limit even at the share 0."
        elif (rows.outcome == "never_broken").all():
            yield f"{takes} all of the {homes}{_costs(rows)}."
        else:
            yield f"{takes} {_range(rows)} of the {homes}{_costs(rows)}."
            how = "most often " * (rows.limited_by.nunique() > 1)
            failure = LIMITS["converged"]
            cause = f"{_limit(rows)} at {_limiter(rows)}"
            yield f"It is {how}limited by {failure.template if failure.noun in cause else cause}."
            if failure.noun not in cause:
                worst = _worst(rows)
                bound = bound_text(worst, self.attrs["limits"])
                yield f"The first share that fails gives {reading(worst)}, against {bound}."
        if unchecked := self.attrs.get("lines_unchecked"):
            yield f"{unchecked_text(unchecked)}, so the shares may be too high."
        better = {label: own for label, own in others if own.share.mean() > rows.share.mean()}
        ranked = sorted(better, key=lambda n: (-better[n].share.mean(), _burden(better[n])))
        if ranked:
            best = better[ranked[0]]
            yield f"{ranked[0]} takes the most: {_range(best)}{_costs(best)}."
            if _costs(best) and (free := [n for n in ranked if not _costs(better[n])]):
                yield f"Without such a cost, {free[0]} does: {_range(better[free[0]])}."
        elif others:
            yield "No other strategy takes more on average."

    def figures(self) -> Answer:
        costs = shown_costs(self.table.to_dict("records"))
        is_spread = self.attrs["draws"] > 1
        rows = {}
        for label, own in self._rows.items():
            shares = (own.share.min(), own.share.median(), own.share.max())
            rows[label] = [
                *(Cell(percent(share)) for share in shares[: 3 if is_spread else 1]),
                _limit_cell(own),
                _reading_cell(own),
                *(_cost_cell(own, kpi) for kpi in costs),
            ]
        titles = ["Lowest", "Median", "Highest"] if is_spread else ["Share"]
        titles += ["Limited by", "When it fails"]
        return Answer([*titles, *(COSTS[kpi].title for kpi in costs)], rows)

    def alerts(self) -> Iterator[str]:
        planned = self.attrs["draws"] * len(self.attrs["strategies"])
        if len(self.table) < planned:
            yield f"The study was cut short, after {len(self.table)} of its {planned} rows."
        for label, rows in self._rows.items():
            if len(broken := rows[rows.outcome == "broken_at_0"]):
                worst = records(broken)[0]
                yield (
                    f"Under {label}, a limit is broken at the share 0 in {_draws(broken)}, so "
                    f"that counts as 0 %. In draw {worst['draw']}, it is {worst['limited_by']}, "
                    f"with {_reading(worst)}."
                )
            if len(again := rows[rows.holds_again_at.notna()]):
                advice = " --scan tries every share." * (not self.attrs["scan"])
                yield (
                    f"Under {label}, a larger share holds again after one that breaks a limit, in "
                    f"{_draws(again)}: up to {percent(again.holds_again_at.max())}. The table has "
                    f"the share before that break.{advice}"
                )

    def charts(self) -> Iterator[Chart]:
        note = "Each dot is a draw, and the bar is their median."
        spread = Chart("Hosting capacity", note, f"% of the homes with {self._noun}")
        for (label, rows), color in zip(self._rows.items(), cycle(COLORS)):
            texts = [
                f"draw {row['draw']}: {counted(row['homes'], 'home')}, {_reason(row)}"
                for row in records(rows)
            ]
            spread.dots(label, 100 * rows.share.to_numpy(), texts, color)
        spread.layout["xaxis"]["range"] = [-3, 103]
        yield spread
        for kpi, cost in COSTS.items():
            if (self.table[kpi] >= NOTHING).any():
                note = "Of all homes together, in each draw's run at its own capacity."
                chart = Chart(cost.title, note, cost.unit)
                for (label, rows), color in zip(self._rows.items(), cycle(COLORS)):
                    rows = rows[rows.outcome != "broken_at_0"]
                    texts = [f"draw {draw}" for draw in rows.draw]
                    chart.dots(label, rows[kpi].fillna(0).to_numpy(), texts, color)
                yield chart

    def limiters(self) -> Answer:
        """Each element that limits some draw, with the number of those draws."""
        counts = self.table.groupby(["limited_by", "limit"]).size().sort_values(kind="stable")
        rows = {}
        for element, limit in counts.index[::-1]:
            found = (
                ((own.limited_by == element) & (own.limit == limit)).sum()
                for own in self._rows.values()
            )
            rows[f"{element}, {LIMITS[limit].noun}"] = [Cell(str(n or "")) for n in found]
        return Answer(list(self._rows), rows)


def percent(share: float) -> str:
    """Only all homes are 100 %."""
    return f"{100 * share if share == 1 else min(100 * share, 99):.0f} %"


def share_range(lowest: float, highest: float) -> str:
    low, high = percent(lowest), percent(highest)
    return low if low == high else f"{low.removesuffix(' %')} to {high}"


def _range(rows: pd.DataFrame) -> str:
    return share_range(rows.share.min(), rows.share.max())


def _draws(rows: pd.DataFrame) -> str:
    return f"draw{'s' * (len(rows) > 1)} {listed(map(str, rows.draw))}"


def _limiter(rows: pd.DataFrame) -> str:
    return str(rows.limited_by.mode()[0])


def _limit(rows: pd.DataFrame) -> str:
    """The one that their most frequent element breaks."""
    return LIMITS[rows.limit[rows.limited_by == _limiter(rows)].mode()[0]].noun


def _worst(rows: pd.DataFrame) -> Row:
    """Of the draws that the most frequent element and limit end, the one that goes furthest."""
    own = records(rows[rows.limited_by == _limiter(rows)])
    own = [row for row in own if LIMITS[row["limit"]].noun == _limit(rows)]
    return max(own, key=lambda row: row["worst"] * (-1 if "_min_" in row["limit"] else 1))


def _reading(row: Row) -> str:
    rating = f" (rated {amperes(row['rated_a'])})" if row.get("rated_a", 0) > 0 else ""
    return reading(row) + rating


def _reason(row: Row) -> str:
    if row["outcome"] == "never_broken":
        return "no limit is broken"
    return f"limited by {row['limited_by']}, with {_reading(row)}"


def _reading_cell(rows: pd.DataFrame) -> Cell:
    if rows.limited_by.isna().all() or (worst := _worst(rows))["limit"] == "converged":
        return Cell("")
    rating = f"of {amperes(worst['rated_a'])}" if worst.get("rated_a", 0) > 0 else ""
    return Cell(value_text(worst), note=f"{rating} {phase_text(worst)}".strip())


def _limit_cell(rows: pd.DataFrame) -> Cell:
    if rows.limited_by.isna().all():
        return Cell("nothing")
    own = rows[rows.limited_by == _limiter(rows)]
    often = f", in {len(own)} of {len(rows)} draws" * (len(own) < len(rows))
    return Cell(_limiter(rows), note=f"by {_limit(rows)}{often}")


def _mean(rows: pd.DataFrame, kpi: str) -> float:
    """Over the draws that have a run without a violation."""
    return float(rows[kpi][rows.outcome != "broken_at_0"].fillna(0).mean())


def _burden(rows: pd.DataFrame) -> float:
    return float(np.nansum([_mean(rows, kpi) for kpi in COSTS]))


def _cost_cell(rows: pd.DataFrame, kpi: str) -> Cell:
    if np.isnan(value := _mean(rows, kpi)):
        return Cell("")
    if kpi != "curtailed_kwh" or value < NOTHING:
        return Cell(COSTS[kpi].amount(value))
    share_pct = 100 * value / (value + _mean(rows, "pv_kwh"))
    return Cell(COSTS[kpi].amount(value), note=f"or {share_pct:.1f} % of the PV")


def _costs(rows: pd.DataFrame) -> str:
    means = {cost: _mean(rows, kpi) for kpi, cost in COSTS.items()}
    said = [f"{cost.amount(x)} of {cost.noun}" for cost, x in means.items() if x >= NOTHING]
    return f", with {joined(said)}" * bool(said)

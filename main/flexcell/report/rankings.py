"""What a ranking of grids says, for each question."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import cycle
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from flexcell.inputs.layout import Element
from flexcell.report.answer import Cell
from flexcell.report.assets import Row
from flexcell.report.capacity import DEVICES, percent, share_range
from flexcell.report.charts import COLORS, MOST_BARS, Chart
from flexcell.report.headroom import headroom_text
from flexcell.report.limits import LIMITS, hours_text
from flexcell.report.prices import money
from flexcell.report.words import counted, joined, some_of

if TYPE_CHECKING:
    import pandas as pd

_SIDES = ("import", "export")


class _Ranking:
    """The feeders that have an answer: their main table, and their rows of the ranking."""

    note: str

    def __init__(self, table: pd.DataFrame, rows: list[Row]) -> None:
        self.table, self.rows, self.attrs = table, rows, table.attrs

    def _of_all(self, count: int) -> str:
        return f"{count:,} of {counted(len(self.rows), 'feeder')}"

    def _bars(self, title: str, note: str, unit: str, series: dict[str, Any]) -> Chart:
        """Each series has a value for each grid, by its name."""
        chart, grids = Chart(title, note, unit), [row["grid"] for row in self.rows[:MOST_BARS]]
        for (name, values), color in zip(series.items(), cycle(COLORS)):
            chart.bars(name, distinct_parts(grids), [values[grid] for grid in grids], color)
        return chart


class _Capacities(_Ranking):
    note = (
        "The feeders are ranked by the lowest share of any strategy and draw. A share is the "
        "largest that breaks no limit at any step, and its range is over the draws."
    )

    def __init__(self, table: pd.DataFrame, rows: list[Row]) -> None:
        super().__init__(table, rows)
        self._noun = DEVICES[self.attrs["device"]].noun
        shares = table.groupby(["strategy", "grid"]).share
        self._lowest, self._highest = shares.min(), shares.max()

    def scope(self) -> str:
        draws = counted(self.attrs["draws"], "draw")
        return f"{draws} of who gets {self._noun}, {self.attrs['span']}"

    def sentences(self) -> Iterator[str]:
        for label in self.attrs["strategies"]:
            limited = self._of_all(int((self._lowest[label] < 1).sum()))
            yield f"Under {label}, {limited} cannot take {self._noun} at every home."
        if (first := self.rows[0])["limited_by"]:
            share = percent(first["lowest_share"])
            yield f"{first['grid']} takes the least, {share}, limited by {first['limited_by']}."
        if broken := [row["grid"] for row in self.rows if row["outcome"] == "broken_at_0"]:
            yield f"A limit is broken even at the share 0 in {some_of(broken)}."

    def cells(self, row: Row) -> dict[str, Cell]:
        cells = {}
        for label in self.attrs["strategies"]:
            key = label, row["grid"]
            cells[f"Share under {label}"] = Cell(share_range(self._lowest[key], self._highest[key]))
        return cells | {"Limited by": _limit_cell(row["limited_by"], row["limit"])}

    def charts(self) -> Iterator[Chart]:
        series = {label: 100 * self._lowest[label] for label in self.attrs["strategies"]}
        unit = f"% of the homes with {self._noun}"
        yield self._bars("Hosting capacity", "In each feeder's lowest draw.", unit, series)


class _Headrooms(_Ranking):
    note = (
        "The feeders are ranked by their median home's headroom, for import or export, whichever "
        "is less. Headroom is the most that one home alone could add in every step."
    )

    def scope(self) -> str:
        return str(self.attrs["span"])

    def sentences(self) -> Iterator[str]:
        first = self.rows[0]
        if "fits" in first:
            fits = self._of_all(sum(row["fits"] for row in self.rows))
            yield f"The applicant's power fits in {fits}."
        import_kw, export_kw = (_kw(first[f"{side}_median_kw"]) for side in _SIDES)
        yield (
            f"{first['grid']} has the least headroom: its median home can add {import_kw} of "
            f"import, or {export_kw} of export."
        )
        broken = sum(row["violation_h"] > 0 for row in self.rows)
        yield f"A limit is already broken in {self._of_all(broken) if broken else 'no feeder'}."

    def cells(self, row: Row) -> dict[str, Cell]:
        cells = {
            f"Median {side}": Cell(
                _kw(row[f"{side}_median_kw"]), note=f"from {_kw(row[f'{side}_least_kw'])}"
            )
            for side in _SIDES
        }
        cells["Most often limited by"] = Cell(row["limited_by"] or "nothing")
        if row["violation_h"]:
            cells["Broken for"] = Cell(hours_text(row["violation_h"]))
        if "fits" in row:
            limited_h = hours_text(max(row[f"{side}_limited_h"] or 0 for side in _SIDES))
            cost = money(row["cost"] or 0, self.attrs)
            works = "no works help" if row["no_works"] else f"or works for {cost}"
            no = Cell(f"limited for {limited_h}", note=works)
            cells["Applicant"] = Cell("yes") if row["fits"] else no
        return cells

    def charts(self) -> Iterator[Chart]:
        series = {s: {row["grid"]: row[f"{s}_median_kw"] for row in self.rows} for s in _SIDES}
        yield self._bars("Headroom", "Of each feeder's median home.", "kW", series)


class _Plans(_Ranking):
    note = (
        "The feeders are ranked by the first year in which any strategy and draw breaks a limit "
        "without works, and then by the first strategy's present cost. That is the mean of the "
        "draws, and has the works, the losses and what flexibility costs."
    )

    def __init__(self, table: pd.DataFrame, rows: list[Row]) -> None:
        super().__init__(table, rows)
        sums = table.groupby(["strategy", "grid"])[["investment", "present_cost"]].sum()
        self._costs = sums / self.attrs["draws"]

    def scope(self) -> str:
        years = joined([str(year) for year in self.attrs["years"]])
        return f"{counted(self.attrs['draws'], 'draw')}, in {years}"

    def sentences(self) -> Iterator[str]:
        if years := [row["first_broken_year"] for row in self.rows if row["first_broken_year"]]:
            early = years.count(years[0])
            sooner = f", and {early:,} already in {years[0]}" * (early < len(years))
            broken = self._of_all(len(years))
            yield f"Without works, a limit breaks in {broken} by {years[-1]}{sooner}."
        else:
            yield f"No feeder breaks a limit up to {self.attrs['years'][-1]}."
        totals = {label: self._costs.loc[label].sum() for label in self.attrs["strategies"]}
        for label, total in totals.items():
            works, cost = (money(own, self.attrs) for own in total)
            yield f"Under {label}, all works take {works}, and the whole present cost is {cost}."
        mixed = sum(row["cheapest_present_cost"] for row in self.rows)
        if round(mixed) < min(round(total.present_cost) for total in totals.values()):
            yield f"With each feeder's cheapest strategy, it is {money(mixed, self.attrs)}."

    def cells(self, row: Row) -> dict[str, Cell]:
        cells = {"Breaks in": Cell(str(row["first_broken_year"] or "no year"))}
        if row["limit"]:
            element = Element(row["element"], row["index"], row["name"])
            where = "the whole grid" if row["limit"] == "converged" else str(element)
            cells["At"] = _limit_cell(where, row["limit"])
        for label in self.attrs["strategies"]:
            works, cost = (money(own, self.attrs) for own in self._costs.loc[label, row["grid"]])
            cells[f"Cost under {label}"] = Cell(cost, note=f"(works: {works})")
        return cells

    def charts(self) -> Iterator[Chart]:
        labels, years = self.attrs["strategies"], self.attrs["years"]
        currency = self.attrs["currency"]
        spent = self.table.groupby(["strategy", "year"]).investment.sum() / self.attrs["draws"]
        chart = Chart("Works by year", "Of all feeders, as the mean of the draws.", currency)
        for label, color in zip(labels, cycle(COLORS)):
            chart.bars(label, list(map(str, years)), [spent[label, y] for y in years], color)
        yield chart
        series = {label: self._costs.present_cost[label] for label in labels}
        yield self._bars("Present cost", "As the mean of the draws.", currency, series)


RANKINGS: dict[str, type[_Capacities | _Headrooms | _Plans]] = {
    "capacity": _Capacities,
    "headroom": _Headrooms,
    "plan": _Plans,
}


def distinct_parts(paths: list[str]) -> list[str]:
    """Without the folders that all start with, and a file's name that all end with."""
    parts = [PurePath(path).parts for path in paths]
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while min(map(len, parts)) > 1 and len({own[end] for own in parts}) == 1:
            parts = [own[rest] for own in parts]
    return ["/".join(own) for own in parts]


def _limit_cell(element: str | None, limit: str) -> Cell:
    return Cell(element, note=f"by {LIMITS[limit].noun}") if element else Cell("nothing")


def _kw(power_kw: float) -> str:
    return headroom_text(power_kw) if power_kw < math.inf else "any power"

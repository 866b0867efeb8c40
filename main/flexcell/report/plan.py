"""What the page and the terminal say about a table of plans."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.errors import shell_text
from flexcell.report.answer import Answer, Cell
from flexcell.report.assets import records
from flexcell.report.budget import PARTS, Budget, span
from flexcell.report.charts import COLORS, Chart
from flexcell.report.limits import limits_text
from flexcell.report.listings import MOST_ROWS, Listing
from flexcell.report.plan_sentences import sentences
from flexcell.report.planning_maps import works_map
from flexcell.report.prices import money
from flexcell.report.studies import StudyPage
from flexcell.report.verdict import unchecked_text
from flexcell.report.words import counted
from flexcell.report.works import budget

if TYPE_CHECKING:
    import pandas as pd


class Plans(StudyPage):
    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.attrs = table, table.attrs
        self._budget = found = Budget(table)
        self._is_spread = len(found.draws) > 1
        self._in_draw = f", in the typical draw {found.typical}" * self._is_spread
        self._ranked = sorted(found.rows, key=found.total)

    def page(self) -> dict[str, Any]:
        found = self._budget
        return super().page() | {
            "interest_pct": self.attrs["interest_pct"],
            "years": found.years,
            "is_spread": self._is_spread,
            "budgets": [(self._listing(n, MOST_ROWS), self._map(n)) for n in self._with_works()],
            "listings": [*found.listings(), self._periods()],
            "replays": {f"{label}{self._in_draw}": self.replay(label) for label in found.rows},
        }

    def about(self) -> str:
        found = self._budget
        homes, draws = counted(self.attrs["homes"], "home"), counted(len(found.draws), "draw")
        periods = counted(len(self.attrs["periods"]), "period")
        return (
            f"{draws} of {homes}, over {periods} in {', '.join(map(str, found.years))}. "
            f"The limits are {limits_text(self.attrs['limits'], found.assets)}."
        )

    def sentences(self) -> Iterator[str]:
        yield from sentences(self._budget)

    def alerts(self) -> Iterator[str]:
        planned = self.attrs["draws"] * len(self.attrs["strategies"])
        if (done := len(self.table.drop_duplicates(["strategy", "draw"]))) < planned:
            yield (
                f"The study was cut short, after {done} of its {planned} plans. Only the draws "
                "that all these strategies have finished count. Repeat the command to go on."
            )
        if unchecked := self.attrs["lines_unchecked"]:
            yield f"{unchecked_text(unchecked)}, so more works may be needed."

    def figures(self) -> Answer:
        found, rows = self._budget, {}
        draws = len(found.draws)
        for label in found.rows:
            years = [row["year"] for row in found.breaks(label)]
            often = f"in {len(years)} of {draws} draws" * (0 < len(years) < draws)
            cells = {
                "Breaks": Cell(span(years) if years else f"not by {found.years[-1]}", note=often)
            }
            for title, cost in zip(PARTS.values(), found.parts(label), strict=True):
                cells[title] = Cell(money(cost, self.attrs))
            cells["Present cost"] = Cell(money(found.total(label), self.attrs))
            if self._is_spread:
                costs = found.costs[label]
                cells["Range"] = Cell(f"{costs.min():,.0f} to {costs.max():,.0f}")
            if self._is_spread and len(found.rows) > 1:
                cells["Cheapest"] = Cell(f"in {found.wins(label)} of {draws}")
            rows[label] = cells
        return Answer.of(rows, rows[found.first])

    def budgets(self, most: int) -> Iterator[Listing]:
        """That of the cheapest strategy, if it has any works."""
        if (best := self._ranked[0]) in self._with_works():
            yield self._listing(best, most)

    def charts(self) -> Iterator[Chart]:
        found, currency = self._budget, self.attrs["currency"]
        colors = dict(zip(found.rows, cycle(COLORS)))
        if self._is_spread:
            note = "Each dot is a draw of who gets which device, and the bar is their mean."
            spread, texts = (
                Chart("Present cost", note, currency),
                [f"draw {n}" for n in found.draws],
            )
            for label, color in colors.items():
                spread.dots(label, found.costs[label].to_numpy(), texts, color, np.mean)
            yield spread
        note = "Not discounted." + " Each is the mean of the draws." * self._is_spread
        for title, column, unit in (
            ("Works by year", "investment", currency),
            ("Losses and flexibility by year", "flexibility_cost", f"{currency} a year"),
        ):
            chart = Chart(title, note, unit, layout={"xaxis": {"type": "category"}})
            for label, color in colors.items():
                costs = found.by_year(label)[column]
                style = {"type": "bar", "marker": {"color": color}, "hoverinfo": "y+name"}
                chart.points(label, list(zip(found.years, costs.round(), strict=True)), (), **style)
            if any(own[column].any() for own in found.rows.values()):
                yield chart

    def replay(self, label: str) -> dict[int, str]:
        """For each year of the typical draw, the command that runs its first period."""
        found, period, commands = self._budget, self.attrs["periods"][0], {}
        rows, works = found.rows[label], found.works[label, found.typical]
        for row in records(rows[rows.draw == found.typical]):
            words = [*row["settings"].split()]
            words += [
                word for key in ("start", "duration") for word in ("--set", f"{key}={period[key]}")
            ]
            if added := [c for own in works if own.row["year"] <= row["year"] for c in own.changes]:
                changes = json.dumps([*self.attrs["changes"], *added], ensure_ascii=False)
                words += ["--set", f"grid.changes={changes}"]
            commands[row["year"]] = shell_text(
                "flexcell", "compare", "FILE", "--strategies", label, *words
            )
        return commands

    def _with_works(self) -> list[str]:
        """In the typical draw, the cheapest first."""
        return [label for label in self._ranked if self._budget.works[label, self._budget.typical]]

    def _listing(self, label: str, most: int) -> Listing:
        works = self._budget.works[label, self._budget.typical]
        note = "Not discounted. A work may be due at any time after the simulated year before."
        note += (
            " The typical draw is the one whose costs are nearest to the means." * self._is_spread
        )
        title = f"The budget under {label}{self._in_draw}"
        return Listing(title, note, budget(works, self.attrs, most))

    def _map(self, label: str) -> Chart:
        works = self._budget.works[label, self._budget.typical]
        return works_map(self._budget.assets, f"Map of the works under {label}", works, None)

    def _periods(self) -> Listing:
        rows = {
            f"{number}. From {own['start'][:16]}": [
                Cell(own["duration"]),
                Cell(own["role"]),
                Cell(f"{own['days']:,.0f} days"),
            ]
            for number, own in enumerate(self.attrs["periods"], 1)
        }
        note = (
            "Each year is simulated over these, with that year's shares of the devices. The limits "
            "are checked only in them. A period's costs are scaled to the days that it stands for."
        )
        return Listing("The periods", note, Answer(["Length", "Chosen as", "Stands for"], rows))

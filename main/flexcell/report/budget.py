"""A table of plans by strategy: its means over the draws, and the works of each draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from flexcell.report.answer import Answer, Cell
from flexcell.report.assets import Row, records, study_assets
from flexcell.report.listings import MOST_ROWS, Listing
from flexcell.report.prices import PRICED, money
from flexcell.report.works import Work, works_of

if TYPE_CHECKING:
    import pandas as pd

PARTS = {"present_investment": "Works", "present_losses": "Losses", "present_rest": "Flexibility"}
"""Of the present cost."""


class Budget:
    """Strategies are compared only in the draws that all of them have finished."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.attrs, self.assets = table.attrs, study_assets(table.attrs)
        finished = table.groupby("draw").strategy.transform("nunique") == table.strategy.nunique()
        table = table[finished if finished.any() else table.strategy == table.strategy.iloc[0]]
        losses = table.loss_kwh * self.attrs["prices"]["loss_per_kwh"]
        running = table.present_cost - table.present_investment
        present_losses = (running * losses / table.flexibility_cost).fillna(0)
        table = table.assign(
            losses=losses,
            rest=table.flexibility_cost - losses,
            present_losses=present_losses,
            present_rest=running - present_losses,
        )
        self.rows = {str(label): own for label, own in table.groupby("strategy", sort=False)}
        self.first = next(iter(self.rows))
        self.years: list[int] = sorted(set(table.year))
        self.costs = table.pivot_table("present_cost", "draw", "strategy", "sum")[list(self.rows)]
        """The present cost, with a row for each draw and a column for each strategy."""
        self.draws: list[int] = self.costs.index.tolist()
        apart = ((self.costs - self.costs.mean()) ** 2).sum(axis=1)
        self.typical = self.draws[int(apart.argmin())]
        """The draw whose costs are nearest to the means."""
        self.works: defaultdict[tuple[str, int], list[Work]] = defaultdict(list)
        for work in works_of(self.attrs["works"], self.assets):
            self.works[work.row["strategy"], work.row["draw"]].append(work)

    def parts(self, label: str) -> list[int]:
        """The means of the `PARTS`. They are rounded first, so that all figures add up."""
        return [round(self.rows[label][name].sum() / len(self.draws)) for name in PARTS]

    def total(self, label: str) -> int:
        return sum(self.parts(label))

    def wins(self, label: str) -> int:
        """The draws in which no other strategy is cheaper."""
        return int((self.costs[label] < self.costs.min(axis=1) + 0.5).sum())

    def breaks(self, label: str) -> list[Row]:
        """Each draw's first row that breaks a limit without works, in the order of the years."""
        rows = self.rows[label].sort_values("year", kind="stable")
        return records(rows[rows.violation_h_unreinforced > 0].drop_duplicates("draw"))

    def by_year(self, label: str) -> pd.DataFrame:
        """The means over the draws."""
        return self.rows[label].groupby("year").mean(numeric_only=True)

    def listings(self) -> Iterator[Listing]:
        mean = " Each is the mean of the draws." * (len(self.draws) > 1)
        if len(self.draws) > 1 and (needed := self._needed()).rows:
            note = "The draws that need it, and the years. The most frequent is first."
            note += f" These are {MOST_ROWS}; works.parquet has all." * (
                len(needed.rows) == MOST_ROWS
            )
            yield Listing("How often each work is needed", note, needed)
        note = (
            f"In the year {self.years[-1]}, scaled from the periods and not discounted.{mean} "
            "Every strategy has losses, and homes can lack energy or comfort without any control. "
            "The sum is the column flexibility_cost of plan.parquet."
        )
        yield Listing("What losses and flexibility cost", note, self._priced())
        note = (
            "Works are paid once, and losses and flexibility in each year until the next row. The "
            f"present cost is of all that. Broken is the time in the periods, without works.{mean}"
        )
        for label in self.rows:
            yield Listing(f"Each year under {label}", note, self._yearly(label), is_folded=True)

    def _needed(self) -> Answer:
        years: dict[str, dict[str, dict[int, int]]] = {}
        for label in self.rows:
            for draw in self.draws:
                for work in self.works[label, draw]:
                    own = years.setdefault(work.place, {}).setdefault(label, {})
                    own.setdefault(draw, work.row["year"])
        ranked = sorted(years, key=lambda place: -sum(map(len, years[place].values())))
        rows = {
            place: {
                label: Cell(f"{len(own)} of {len(self.draws)}", note=span(list(own.values())))
                for label, own in years[place].items()
            }
            for place in ranked[:MOST_ROWS]
        }
        return Answer.of(rows, self.rows)

    def _priced(self) -> Answer:
        last = [self.by_year(label).iloc[-1] for label in self.rows]
        rows, sums = {}, [0] * len(last)
        for name, priced in PRICED.items():
            price = self.attrs["prices"][priced.key]
            rows[priced.title] = [
                Cell(f"{price:,g} {self.attrs['currency']}", note=f"for {priced.per}")
            ]
            for column, own in enumerate(last):
                sums[column] += (cost := round(own[name] * price))
                note = f"for {round(own[name], 1):,.10g} {priced.unit}" * bool(cost)
                rows[priced.title].append(Cell(money(cost, self.attrs), note=note))
        rows["In all"] = [Cell(""), *(Cell(money(own, self.attrs)) for own in sums)]
        return Answer(["Price", *self.rows], rows)

    def _yearly(self, label: str) -> Answer:
        shares = {"pv": "PV", "battery": "Batteries", "car": "Cars", "heat_pump": "Heat pumps"}
        costs = {"investment": "Works", "losses": "Losses", "rest": "Flexibility"}
        costs["present_cost"], rows = "Present cost", {}
        for year, own in self.by_year(label).iterrows():
            cells = {
                title: Cell(f"{100 * own[f'{device}_share']:.0f} %")
                for device, title in shares.items()
                if own[f"{device}_share"] >= 0
            }
            cells["Broken"] = Cell(f"{own.violation_h_unreinforced:,.1f} h")
            rows[str(year)] = cells | {t: Cell(money(own[n], self.attrs)) for n, t in costs.items()}
        return Answer.of(rows, [*shares.values(), "Broken", *costs.values()])


def span(years: list[int]) -> str:
    return str(min(years)) + f" to {max(years)}" * (max(years) > min(years))

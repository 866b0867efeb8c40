"""What the page and the terminal say about a table of battery sizes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import COLORS, GRAY, Chart
from flexcell.report.systems.system import counted

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

_LONGEST_PAYBACK_YEARS = 100


def period_text(days: float) -> str:
    amount, unit = (days, "day") if days >= 1 else (24 * days, "hour")
    return f"{round(amount, 1):,g} {unit}{'s' * (round(amount, 1) != 1)}"


class Sizes:
    def __init__(self, table: pd.DataFrame) -> None:
        self.attrs, self._finance = table.attrs, table.attrs["finance"]
        self._sized: list[Row] = list[Any](table[table.battery_kwh > 0].to_dict("records"))
        without = self.attrs["without_battery"]
        self._rows = [{k: math.nan if x is None else x for k, x in without.items()}, *self._sized]
        self._best = max(self._sized, key=lambda row: row["npv"])
        self._currency, self._life = self.attrs["currency"], int(self._finance["life_years"])

    def page(self) -> dict[str, Any]:
        """All that the page's template shows."""
        return {
            **{key: self.attrs[key] for key in ("name", "alerts", "facts", "version")},
            "about": self.about(),
            "sentences": list(self.sentences()),
            "table": self.figures(),
            "terms": self.terms(),
            "charts": list(self.charts()),
            "warnings": self.attrs["warnings"],
        }

    def about(self) -> str:
        attrs, count = self.attrs, self.attrs["batteries"]
        batteries = "One battery" if count == 1 else f"{count:,} batteries of each size, summed,"
        return (
            f"{batteries} under {attrs['strategy']}, over {period_text(attrs['days'])} from "
            f"{attrs['start']} in steps of {attrs['step']}."
        )

    def terms(self) -> str:
        terms = self._finance
        fixed = f" plus {self._money(terms['fixed_cost'])}" * bool(terms["fixed_cost"])
        return (
            f"A battery costs {terms['cost_per_kwh']:,g} {self._currency} per kWh{fixed}, lasts "
            f"{counted(self._life, 'year')} and loses {terms['fade_pct']:g} % of its capacity a "
            f"year. Interest is {terms['interest_pct']:g} % a year, and prices change by "
            f"{terms['price_growth_pct']:g} %."
        )

    def sentences(self) -> Iterator[str]:
        best = self._best
        if best["npv"] <= 0:
            yield "None of these sizes pays."
            yield from self._how_far_off()
            return
        value = self._money(best["npv"])
        yield f"The best size is {_kwh(best)}, with a net present value of {value}."
        yield (
            f"It costs {self._money(best['investment'])}, saves "
            f"{self._money(best['saving_per_year'])} in the first year, and so pays back in "
            f"{best['payback_years']:.1f} years, or in {best['discounted_payback_years']:.1f} with "
            "interest, fading and price changes."
        )
        if self._sized[1:] and best is self._sized[-1]:
            yield "It is the largest that was tried, so a larger one may do better."
        elif self._sized[1:] and best is self._sized[0]:
            yield "It is the smallest that was tried, so a smaller one may do better."

    def figures(self) -> Answer:
        money = self._currency
        columns = {
            "NPV": ("npv", f"{{:z,.0f}} {money}"),
            "Payback": ("payback_years", "{:.1f} years"),
            "Investment": ("investment", f"{{:,.0f}} {money}"),
            "Saving/year": ("saving_per_year", f"{{:z,.0f}} {money}"),
            "Bill": ("cost", f"{{:z,.2f}} {money}"),
            "Self-sufficiency": ("self_sufficiency_pct", "{:.0f} %"),
            "Cycles/year": ("cycles_per_year", "{:,.0f}"),
        }
        rows = {
            _kwh(row): [_cell(row, key, form) for key, form in columns.values()]
            for row in self._rows
        }
        return Answer(list(columns), rows)

    def charts(self) -> Iterator[Chart]:
        note = (
            f"The savings of {counted(self._life, 'year')} at today's value, less the investment."
        )
        value = self._curves(
            "Net present value", f"{note} Above 0, it pays.", self._currency, "npv"
        )
        if (best := self._best)["npv"] > 0:
            at = {"x": best["battery_kwh"], "y": best["npv"]}
            value.layout["annotations"] = [at | {"text": "best", "ax": 0, "ay": 35}]
        yield value
        lines = {"saving_per_year": "new"}
        if self._finance["fade_pct"] and self._life > 1:
            lines["saving_in_last_year"] = f"faded, in year {self._life}"
        note = "At today's prices. Where the curve is flat, more capacity is seldom used."
        yield self._curves("Saving", note, f"{self._currency} a year", *lines, names=lines)
        note = "The share of the load that does not come from the grid, with a new battery."
        yield self._curves("Self-sufficiency", note, "%", "self_sufficiency_pct")

    def _curves(
        self, title: str, note: str, unit: str, *keys: str, names: dict[str, str] | None = None
    ) -> Chart:
        chart = Chart(title, note, unit)
        for key, color in zip(keys, (COLORS[0], GRAY), strict=False):
            points = [(row["battery_kwh"], row[key]) for row in self._rows]
            texts = [f"{x:g} kWh: {y:z,.0f} {unit}" for x, y in points]
            name = names[key] if names else title
            chart.points(name, points, texts, mode="lines+markers", line={"color": color})
        chart.layout |= {
            "showlegend": len(keys) > 1,
            "hovermode": "closest",
            "xaxis": {"title": {"text": "Battery size in kWh"}, "zeroline": False},
        }
        return chart

    def _how_far_off(self) -> Iterator[str]:
        if all(row["saving_per_year"] <= 0 for row in self._sized):
            yield "No battery lowers the bill."
            return
        best = self._best
        yield (
            f"{_kwh(best)} loses the least: {self._money(-best['npv'])} over "
            f"{counted(self._life, 'year')}."
        )
        first = max(self._sized, key=lambda row: row["break_even_cost_per_kwh"])
        if (price := math.floor(first["break_even_cost_per_kwh"])) > 0:
            yield f"{_kwh(first)} would pay at {self._money(price)} per kWh or less."

    def _money(self, amount: float) -> str:
        return f"{amount:z,.{0 if abs(amount) >= 10 else 2}f} {self._currency}"


def _kwh(row: Row) -> str:
    return f"{row['battery_kwh']:,.10g} kWh"


def _cell(row: Row, key: str, form: str) -> Cell:
    if math.isnan(value := row[key]):
        return Cell("")
    if key == "payback_years" and value > _LONGEST_PAYBACK_YEARS:
        return Cell("never" if value == math.inf else f"over {_LONGEST_PAYBACK_YEARS} years")
    before, _, unit = form.partition(" ")  # The currency is the user's text, and no format.
    return Cell(f"{before.format(value)} {unit}".strip())

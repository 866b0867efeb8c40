"""An installer's offer: two pages to print, about the best row of a table of sizes."""

from __future__ import annotations

import calendar
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.report.offer_charts import bar_chart, shade
from flexcell.report.sizes import LOWER_BOUNDS, Row, Sizes, years_text
from flexcell.report.words import counted

if TYPE_CHECKING:
    import pandas as pd

OF_PLANS = ("PV", "With and without the offer")
"""The titles of the assumptions that the terminal shows too."""
_MOST_CELLS = 7
"""Along each side of the printed heat map. A larger one shows those around the best."""
_MOST_TARIFFS = _MOST_NOTES = 5
_MOST_YEARS = 30
"""The rows of the cash flow. More years share rows."""
_CASH_FLOW = ("Year", "Saving", "Upkeep", "Balance", "At today's value")
_MONTHS = {
    "load_kwh": "Use",
    "pv_kwh": "PV",
    "new_pv_kwh": "New PV",
    "today_import_kwh": "Drawn without",
    "import_kwh": "Drawn with",
    "today_export_kwh": "Fed in without",
    "export_kwh": "Fed in with",
    "today_cost": "Bill without",
    "cost": "Bill with",
}


class Offer(Sizes):
    def __init__(self, table: pd.DataFrame) -> None:
        super().__init__(table)
        self._offer = self.attrs["offer"]
        self._per_year = 365 / self.attrs["days"]

    def page(self) -> dict[str, Any]:
        best, flow = self.best, self._cash_flow()
        tariffs = self.best_by_tariff()
        months = self._offer["months"]
        names = [calendar.month_abbr[month["month"]] for month in months]
        drawn = {"without": "today_import_kwh", "with this offer": "import_kwh"}
        return super().page() | {
            "customer": self._offer["customer"],
            "has_planned_loads": self._offer["has_planned_loads"],
            "currency": self.currency,
            "years": counted(self.years, "year"),
            "tiles": list(self._tiles()),
            "prices": list(self._items()),
            "total": self.money(best["investment"]),
            "first_year": list(self._first_year()),
            "heat_map": self._heat_map(best["tariff"], _MOST_CELLS),
            "heat_maps": [self._heat_map(row["tariff"]) for row in tariffs if self.is_combined],
            "tariffs": [
                (row["tariff"], self._sizes(row), f"{row['npv']:z,.0f}")
                for row in (tariffs[:_MOST_TARIFFS] if tariffs[1:] else ())
            ],
            "cases": list(self._cases()),
            "use_note": self._use_note(),
            "months": self._months(),
            "is_estimated": any(month["is_estimated"] for month in months),
            "is_partial": not all(month["is_whole"] for month in months),
            "month_chart": bar_chart(
                [
                    name[0] + "*" * month["is_estimated"]
                    for name, month in zip(names, months, strict=True)
                ],
                {name: [month[key] for month in months] for name, key in drawn.items()},
            ),
            "cash_flow": [
                [text for n, text in enumerate(row) if n != 2 or best["upkeep_per_year"]]
                for row in (_CASH_FLOW, *self._years(flow))
            ],
            "cash_chart": bar_chart(
                [str(year) for year in range(self.years + 1)],
                {"as paid": flow["balance"], "at today's value": flow["value"]},
            ),
            "assumptions": list(self._assumptions()),
        }

    def _tiles(self) -> Iterator[tuple[str, str, str]]:
        """Each has a title, a figure and a note."""
        best = self.best
        yield "Investment", self.money(best["investment"]), "paid at the start"
        span = f"{best['saving_low']:z,.0f} to {best['saving_high']:z,.0f}, nine times in ten"
        note = "in the first year" if math.isnan(best["saving_low"]) else span
        yield "Saving on the bill", self.money(best["saving_per_year"]), note
        if best["investment"]:
            slow = best["discounted_payback_years"]
            note = f"{slow:.1f} with ageing and interest"
            note = note if slow < math.inf else "never with ageing and interest"
            life = self.years if best["upkeep_per_year"] else self._life
            if best["payback_years"] > life and slow == math.inf:
                yield "Payback", "never", f"in its life of {counted(life, 'year')}"
            else:
                yield "Simple payback", years_text(best["payback_years"]), note
        yield "Net present value", self.money(best["npv"]), f"over {counted(self.years, 'year')}"
        if best["battery_kwh"] and not math.isnan(best["backup_h"]):
            worst = f"median; in the worst tenth {self.hours(best['backup_worst_tenth_h'])}"
            yield "Backup", self.hours(best["backup_h"]), worst

    def _items(self) -> Iterator[tuple[str, str, str]]:
        best, paid = self.best, self._offer["investments"]
        roofs, batteries = (
            f"{n:,} x " * (n > 1) for n in (self._offer["roofs"], self.attrs["batteries"])
        )
        if best["pv_kwp"] > self.reference["pv_kwp"]:
            price = self.price("pv_cost_per_kwp", "pv_fixed_cost")
            yield f"{roofs}PV of {best['pv_kwp']:,.10g} kWp", price, self.money(paid["pv"])
        if best["battery_kwh"]:
            title = f"{batteries}Battery of {best['battery_kwh']:,.10g} kWh, usable"
            yield title, self.price("cost_per_kwh", "fixed_cost"), self.money(paid["battery"])
        if best["tariff"] != self.reference["tariff"]:
            yield f'Change to the tariff "{best["tariff"]}"', "with the supplier", ""
        if kwp := self.reference["pv_kwp"]:
            yield f"Not included: PV of {kwp:,.10g} kWp", "counted with and without this offer", ""

    def _first_year(self) -> Iterator[tuple[str, str, str]]:
        """Each figure without the offer, and with it."""
        rows, bill = (self.reference, self.best), self.reference["cost"] * self._per_year
        yield "Bill, less feed-in", self.money(bill), self.money(bill - rows[1]["saving_per_year"])
        for title, key in (("Drawn from the grid", "import_kwh"), ("Fed in", "export_kwh")):
            today, offered = (f"{row[key] * self._per_year:,.0f} kWh" for row in rows)
            yield title, today, offered
        shares = {
            "Self-sufficiency": "self_sufficiency_pct",
            "PV used at home": "self_consumption_pct",
        }
        for title, key in shares.items() if self.knows_load else ():
            today, offered = ("" if math.isnan(row[key]) else f"{row[key]:.0f} %" for row in rows)
            if offered:
                yield title, today, offered

    def _heat_map(self, tariff: str, most: int | None = None) -> dict[str, Any]:
        sizes_kwh, rows = self.grid(tariff)
        across = _around(sizes_kwh, self.best["battery_kwh"], most)
        down = _around(list(rows), self.best["pv_kwp"], most)
        top = max(abs(row["npv"]) for row in (*self.listed, *(r for n in rows.values() for r in n)))
        return {
            "tariff": tariff
            if self.best_by_tariff()[1:] or tariff != self.reference["tariff"]
            else "",
            "is_part": len(across) < len(sizes_kwh) or len(down) < len(rows),
            "columns": [f"{kwh:,.10g}" for kwh in across],
            "rows": {
                f"{kwp:,.10g} kWp" if "pv_cost_per_kwp" in self.finance else "": [
                    (f"{row['npv']:z,.0f}", shade(row["npv"], top), row is self.best)
                    for row in rows[kwp]
                    if row["battery_kwh"] in across
                ]
                for kwp in down
            },
        }

    def _sizes(self, row: Row) -> str:
        return self.label(row).removesuffix(f", {row['tariff']}")

    def _cases(self) -> Iterator[tuple[str, str, str, str]]:
        """What changes, the offer's value then, the best choice then, and its value."""
        for case in self._offer["cases"]:
            what = "Price" if case["prices"] != 1 else "Use" if self.knows_load else "Draw"
            title = f"{what} {100 * (case['prices'] * case['use'] - 1):+.0f} %"
            best, npv = self.label(case), f"{case['npv']:z,.0f}"
            if case["npv"] <= 0:
                best, npv = "none pays", "0"
            elif best == self.label(self.best):
                best, npv = "the same", ""
            yield title, f"{case['offered_npv']:z,.0f}", best, npv

    def _use_note(self) -> str:
        if all(case["use"] == 1 for case in self._offer["cases"]):
            return "Other use was not simulated."
        if self.knows_load:
            return "The use is the household's, without a car or a heat pump."
        return "The draw is the measured import, as the true use is not known."

    def what_if(self) -> Iterator[str]:
        """For the terminal."""
        for title, value, best, npv in self._cases():
            other = f"The best is then {best}, with {npv}." if npv else "It stays the best."
            other = "None of the choices pays then." if best == "none pays" else other
            yield f"{title}: its value is {value} {self.currency}. {other}"
        if self.best["battery_kwh"] and not math.isnan(hours := self.best["backup_h"]):
            worst = self.hours(self.best["backup_worst_tenth_h"])
            yield f"In an outage it lasts {self.hours(hours)} (median), and {worst} (worst tenth)."

    def _months(self) -> dict[str, Any]:
        months = [
            m | {"new_pv_kwh": m["pv_kwh"] - m["today_pv_kwh"]} for m in self._offer["months"]
        ]
        hidden = {"new_pv_kwh"} if self.knows_load else {"load_kwh", "pv_kwh"}
        keys = [
            key
            for key in _MONTHS
            if key not in hidden and any(abs(month.get(key, 0)) > 0.005 for month in months)
        ]
        rows = {
            calendar.month_abbr[m["month"]]
            + " *" * m["is_estimated"]
            + " †" * (not m["is_whole"]): [f"{m[key]:z,.0f}" for key in keys]
            for m in months
        }
        return {
            "titles": [(_MONTHS[key], self.currency if "cost" in key else "kWh") for key in keys],
            "rows": rows,
            "sums": [f"{sum(month[key] for month in months):z,.0f}" for key in keys],
        }

    def _cash_flow(self) -> dict[str, Any]:
        """From year 0, in which the investment is paid."""
        flow = {key: np.array([0.0, *values]) for key, values in self._offer["cash_flow"].items()}
        return flow | {
            "balance": np.cumsum(flow["saving"] - flow["upkeep"]) - self.best["investment"],
            "value": np.cumsum(flow["present_value"]) - self.best["investment"],
        }

    def _years(self, flow: dict[str, Any]) -> Iterator[list[str]]:
        width = -(-self.years // _MOST_YEARS)
        yield ["0", "", "", f"{flow['balance'][0]:z,.0f}", f"{flow['value'][0]:z,.0f}"]
        for first in range(1, self.years + 1, width):
            last = min(first + width - 1, self.years)
            sums = (flow[key][first : last + 1].sum() for key in ("saving", "upkeep"))
            figures = (*sums, flow["balance"][last], flow["value"][last])
            yield ["-".join(map(str, sorted({first, last}))), *(f"{x:z,.0f}" for x in figures)]

    def _assumptions(self) -> Iterator[Sequence[str]]:
        unknown = (
            "The meter does not see the PV that is used at once, so the true use and the "
            "self-sufficiency are not known. "
        ) * (not self.knows_load)
        yield "Data", " ".join([*self._offer["data"], f"{unknown}Simulated: {self.about()}"])
        yield from self._offer["assumptions"]
        is_outlived = self.years > self._life and self.best["battery_kwh"]
        yield (
            "Money",
            self.terms()
            + " The battery is not replaced, and the PV then goes on alone." * bool(is_outlived)
            + " The tariffs stay on offer for all these years." * bool(self.is_combined)
            + " Nothing has a value after its life. Savings are against today's tariff with "
            "nothing bought, and every year has the same use and weather. Taxes, subsidies and "
            "loans count only as far as the prices hold them.",
        )
        shown = (*self.attrs["alerts"], LOWER_BOUNDS)
        if notes := [text for text in self.attrs["warnings"] if not text.startswith(shown)]:
            more = f" And {len(notes) - _MOST_NOTES} more." * (len(notes) > _MOST_NOTES)
            yield "Warnings", " ".join(notes[:_MOST_NOTES]) + more
        if self._offer["has_stand_in"]:
            yield (
                "Later years",
                "Ageing and other use are simulated under self_consumption. What the strategy "
                "gains over that is taken from the first year, at the faded capacity.",
            )


def _around(sizes: list[float], size: float, most: int | None) -> list[float]:
    if most is None or len(sizes) <= most:
        return sizes
    first = min(max(sizes.index(size) - most // 2, 0), len(sizes) - most)
    return sizes[first : first + most]

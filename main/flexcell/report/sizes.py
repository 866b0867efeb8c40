"""What the page and the terminal say about a table of PV sizes, batteries and tariffs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import COLORS, GRAY, Chart
from flexcell.report.studies import StudyPage
from flexcell.report.words import counted, joined, period_text

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

_LONGEST_PAYBACK_YEARS = 100
_LONGEST_BACKUP_H = 168
_CHOICE = ("tariff", "pv_kwp", "battery_kwh")
_OF_OLD_TABLES = {"pv_kwp": 0.0, "tariff": "", "upkeep_per_year": 0.0}
_OF_OLD_TABLES |= dict.fromkeys(("backup_h", "saving_low", "saving_high"), math.nan)
LOWER_BOUNDS = "A meter does not see the PV"


class Sizes(StudyPage):
    def __init__(self, table: pd.DataFrame) -> None:
        attrs = self.attrs = table.attrs
        self.finance, self.currency = attrs["finance"], attrs["currency"]
        self._life = int(self.finance["life_years"])
        self.is_combined, self.refusal = attrs.get("is_combined", False), attrs.get("refusal", "")
        is_metered = any(text.startswith(LOWER_BOUNDS) for text in attrs["warnings"])
        self.knows_load = attrs.get("knows_load", not is_metered)
        self.reference, *unlisted = map(
            _row, [attrs["without_battery"], *attrs.get("unlisted", ())]
        )
        self.listed = list(map(_row, table.to_dict("records")))
        self._all = {_key(row): row for row in (self.reference, *unlisted, *self.listed)}
        self._sized = [row for row in self.listed if _key(row) != _key(self.reference)]
        self._rows = [self.reference, *self._sized]
        self.best = max(self._sized or self.listed, key=lambda row: round(row["npv"], 6))

    def other(self, row: Row, **changes: Any) -> Row:
        return self._all.get(_key(row | changes), self.reference)

    def page(self) -> dict[str, Any]:
        return super().page() | {
            "facts": self.attrs["facts"],
            "table": self.figures(self._rows),
            "owners": self.owners(),
            "about_owners": self.about_owners(),
            "terms": self.terms(),
        }

    def about(self) -> str:
        attrs, count = self.attrs, self.attrs["batteries"]
        batteries = "One battery" if count == 1 else f"{count:,} batteries of each size, summed,"
        batteries = "One home" if self.is_combined and count == 1 else batteries
        return (
            f"{batteries} under {attrs['strategy']}, over {period_text(attrs['days'])} from "
            f"{attrs['start']} in steps of {attrs['step']}."
        )

    def alerts(self) -> Iterator[str]:
        yield from self.attrs["alerts"]

    def terms(self) -> str:
        terms, said = self.finance, []
        if "pv_cost_per_kwp" in terms:
            said.append(
                f"PV costs {self.price('pv_cost_per_kwp', 'pv_fixed_cost')}, lasts "
                f"{counted(int(terms['pv_life_years']), 'year')} and loses "
                f"{terms['pv_fade_pct']:g} % of its power a year. Its yearly upkeep is "
                f"{terms['pv_upkeep_pct']:g} % of its price."
            )
        said.append(
            f"A battery costs {self.price('cost_per_kwh', 'fixed_cost')}, lasts "
            f"{counted(self._life, 'year')} and loses {terms['fade_pct']:g} % of its capacity a "
            f"year. Interest is {terms['interest_pct']:g} % a year, and prices change by "
            f"{terms['price_growth_pct']:g} %."
        )
        return " ".join(said)

    def price(self, rate: str, fixed: str) -> str:
        unit = "kWp" if rate.endswith("kwp") else "kWh"
        more = f" plus {self.money(self.finance[fixed])}" * bool(self.finance[fixed])
        return f"{self.finance[rate]:,.10g} {self.currency} per {unit}{more}"

    def sentences(self) -> Iterator[str]:
        best = self.best
        if self.refusal:
            yield "There is too little data to recommend a size."
            yield f"{self.refusal} The table only scales this period to a year."
            return
        if best["npv"] <= 0:
            yield f"None of these {'choices' if self.is_combined else 'sizes'} pays."
            yield from self._how_far_off()
        else:
            what = f"choice is {self.words(best)}" if self.is_combined else f"size is {_kwh(best)}"
            yield f"The best {what}, with a net present value of {self.money(best['npv'])}."
            yield from self._how_it_pays()
        if not math.isnan(best["saving_low"]):
            yield (
                f"Part of the year is estimated: nine times in ten, the saving is between "
                f"{best['saving_low']:z,.0f} and {self.money(best['saving_high'])}."
            )
        top = max(self._all.values(), key=lambda row: round(row["npv"], 6))
        if self.is_combined and top["npv"] > max(best["npv"], 0) + 0.5:
            gain = self.money(top["npv"] - best["npv"])
            yield f"Not among the choices, but better by {gain}, is {self.words(top)}."

    def _how_it_pays(self) -> Iterator[str]:
        best, saving = self.best, self.money(self.best["saving_per_year"])
        if not best["investment"]:
            yield f"It costs nothing, and saves {saving} in the first year."
        else:
            upkeep = best["upkeep_per_year"]
            less = f" less {self.money(upkeep)} of upkeep" if upkeep else ""
            yield (
                f"It costs {self.money(best['investment'])}, saves {saving} in the first year"
                f"{less}, and so pays back in {years_text(best['payback_years'])}, or in "
                f"{best['discounted_payback_years']:.1f} with interest, fading and price changes."
            )
        if self.is_combined:
            yield from self._parts()
        for key, noun in (("pv_kwp", " PV"), ("battery_kwh", " battery" * self.is_combined)):
            sizes = sorted({row[key] for row in self._sized} - {0})
            if sizes[1:] and best[key] in (sizes[0], sizes[-1]):
                end, way = (
                    ("largest", "larger") if best[key] > sizes[0] else ("smallest", "smaller")
                )
                verb = "has" if noun else "is"
                yield f"It {verb} the {end}{noun} that was tried, so a {way} one may do better."

    def _parts(self) -> Iterator[str]:
        best, bare = self.best, self.other(self.best, battery_kwh=0.0)
        switch = self.other(bare, pv_kwp=self.reference["pv_kwp"])
        steps = {"the tariff": (self.reference, switch), "the PV": (switch, bare)}
        parts = [
            f"{name} adds {self.money(b['npv'] - a['npv'])}"
            for name, (a, b) in (steps | {"the battery": (bare, best)}).items()
            if _key(a) != _key(b)
        ]
        if parts[1:]:
            yield f"To that value, {joined(parts)}."
        if switch["saving_per_year"] > 0 and best["investment"]:
            own = best["saving_per_year"] - best["upkeep_per_year"] - switch["saving_per_year"]
            payback = years_text(best["investment"] / own) if own > 0 else "no number of years"
            yield (
                f"The change of tariff alone saves {self.money(switch['saving_per_year'])} a year. "
                f"Without that part, the equipment pays back in {payback}."
            )
        with_battery = [
            r for r in self.listed if r["battery_kwh"] and _key(r)[:2] == _key(best)[:2]
        ]
        if with_battery and not best["battery_kwh"]:
            yield from self._break_even(with_battery, "No battery adds to it, but ")

    def _how_far_off(self) -> Iterator[str]:
        if all(row["saving_per_year"] <= 0 for row in self._sized):
            yield f"{'Nothing' if self.is_combined else 'No battery'} lowers the bill."
            return
        best, years = self.best, counted(self.years, "year")
        loss = f"{self.money(-best['npv'])} over {years}"
        if self.is_combined:
            yield f"The least loss is {loss}, for {self.words(best)}."
        else:
            yield f"{_kwh(best)} loses the least: {loss}."
            yield from self._break_even(self._sized)

    def _break_even(self, rows: Sequence[Row], start: str = "") -> Iterator[str]:
        first = max(rows, key=lambda row: row["break_even_cost_per_kwh"])
        if (price := math.floor(first["break_even_cost_per_kwh"])) > 0:
            yield f"{start}{_kwh(first)} would pay at {self.money(price)} per kWh or less."

    @property
    def years(self) -> int:
        """Those over which the rows are valued."""
        is_with_pv = "pv_cost_per_kwp" in self.finance
        return int(self.finance["pv_life_years"]) if is_with_pv else self._life

    def words(self, row: Row) -> str:
        has_pv = row["pv_kwp"] > self.reference["pv_kwp"]
        bought = [f"{row['pv_kwp']:,.10g} kWp of PV"] * has_pv
        bought += [f"a battery of {_kwh(row)}"] * bool(row["battery_kwh"])
        what = " with ".join(bought) or "to buy nothing"
        what += " and no battery" * (has_pv and not row["battery_kwh"])
        if row["tariff"] != self.reference["tariff"]:
            return f'{what}, on the tariff "{row["tariff"]}"'
        return what + ", on today's tariff" * (len({key[0] for key in self._all}) > 1)

    def label(self, row: Row) -> str:
        parts = [f"{row['pv_kwp']:,.10g} kWp"] * ("pv_cost_per_kwp" in self.finance) + [_kwh(row)]
        return ", ".join(parts + [row["tariff"]] * (len({key[0] for key in self._all}) > 1))

    def best_by_tariff(self) -> list[Row]:
        rows = sorted(self.listed, key=lambda row: -round(row["npv"], 6))
        firsts: dict[str, Row] = {}
        for row in rows:
            firsts.setdefault(row["tariff"], row)
        return list(firsts.values())

    def figures(self, rows: Sequence[Row] | None = None) -> Answer:
        """By default of all sizes, or of the best on each tariff where there are many."""
        if rows is None:
            rows = [self.reference, *self.best_by_tariff()] if self.is_combined else self._rows
        money = self.currency
        columns = {
            "NPV": ("npv", f"{{:z,.0f}} {money}"),
            "Payback": ("payback_years", "{:.1f} years"),
            "Investment": ("investment", f"{{:,.0f}} {money}"),
            "Saving/year": ("saving_per_year", f"{{:z,.0f}} {money}"),
            "Bill": ("cost", f"{{:z,.2f}} {money}"),
            "Self-sufficiency": ("self_sufficiency_pct", "{:.0f} %"),
            "Cycles/year": ("cycles_per_year", "{:,.0f}"),
            "Backup": ("backup_h", ""),
        }
        cells = {
            self.label(row): {
                title: cell
                for title, (key, form) in columns.items()
                if (self.knows_load or key != "self_sufficiency_pct")
                and (cell := self._cell(row, key, form)).text
            }
            for row in rows
        }
        return Answer.of(cells, columns)

    def about_owners(self) -> str:
        return (
            f"Who pays and who saves, with {self.words(self.best)}. A saving is that of the "
            "member's own bill, with its part of the asset's income."
        )

    def owners(self) -> Answer | None:
        """Those of a shared asset, for the best row."""
        rows = [row for row in self.attrs.get("owners", ()) if _key(row) == _key(self.best)]
        cells = {}
        for row in rows:
            texts = {"Saving/year": self.money(row["saving_per_year"])}
            if row["part"]:
                texts["Part"] = f"{100 * row['part']:.4g} %"
            if row["investment"]:
                texts["Investment"] = self.money(row["investment"])
                texts["Payback"] = years_text(row["payback_years"])
            cells[row["owner"] or "the other members"] = {n: Cell(x) for n, x in texts.items()}
        return Answer.of(cells, ("Part", "Investment", "Saving/year", "Payback")) if rows else None

    def grid(self, tariff: str) -> tuple[list[float], dict[float, list[Row]]]:
        """The battery sizes, and for each PV size its rows under this tariff."""
        rows: dict[float, list[Row]] = {}
        for key in sorted(key for key in self._all if key[0] == tariff):
            rows.setdefault(key[1], []).append(self._all[key])
        return [row["battery_kwh"] for row in next(iter(rows.values()))], rows

    def values(self, tariff: str) -> Answer:
        """The net present values of `grid`."""
        sizes_kwh, rows = self.grid(tariff)
        cells = {
            f"{kwp:,.10g} kWp": [Cell(f"{row['npv']:z,.0f}") for row in own]
            for kwp, own in rows.items()
        }
        return Answer([f"{kwh:,.10g} kWh" for kwh in sizes_kwh], cells)

    def charts(self) -> Iterator[Chart]:
        if self.is_combined:
            return
        note = (
            f"The savings of {counted(self._life, 'year')} at today's value, less the investment."
        )
        value = self._curves("Net present value", f"{note} Above 0, it pays.", self.currency, "npv")
        if (best := self.best)["npv"] > 0 and not self.refusal:
            at = {"x": best["battery_kwh"], "y": best["npv"]}
            value.layout["annotations"] = [at | {"text": "best", "ax": 0, "ay": 35}]
        yield value
        lines = {"saving_per_year": "new"}
        if self.finance["fade_pct"] and self._life > 1:
            lines["saving_in_last_year"] = f"faded, in year {self._life}"
        note = "At today's prices. Where the curve is flat, more capacity is seldom used."
        yield self._curves("Saving", note, f"{self.currency} a year", *lines, names=lines)
        if self.knows_load:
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

    def money(self, amount: float) -> str:
        return f"{amount:z,.{0 if abs(amount) >= 10 or not amount else 2}f} {self.currency}"

    def hours(self, hours: float) -> str:
        """No outage is followed for longer than the period."""
        if hours >= (longest_h := min(_LONGEST_BACKUP_H, 24 * self.attrs["days"])):
            return f"over {period_text(longest_h / 24)}"
        return f"{hours:.{int(hours < 10)}f} h"

    def _cell(self, row: Row, key: str, form: str) -> Cell:
        if math.isnan(value := row[key]) or (key == "backup_h" and not row["battery_kwh"]):
            return Cell("")
        if key in ("payback_years", "backup_h"):
            return Cell(self.hours(value) if key == "backup_h" else years_text(value))
        before, _, unit = form.partition(" ")  # The currency is the user's text, and no format.
        text = f"{before.format(value)} {unit}".strip()
        if key == "saving_per_year" and row["saving_high"] > row["saving_low"]:
            return Cell(text, note=f"({row['saving_low']:z,.0f} to {row['saving_high']:z,.0f})")
        return Cell(text)


def years_text(years: float) -> str:
    if years > _LONGEST_PAYBACK_YEARS:
        return "never" if years == math.inf else f"over {_LONGEST_PAYBACK_YEARS} years"
    return f"{years:.1f} years"


def _row(stored: Any) -> Row:
    return _OF_OLD_TABLES | {k: math.nan if x is None else x for k, x in stored.items()}


def _key(row: Row) -> tuple[Any, ...]:
    return tuple(row[key] for key in _CHOICE)


def _kwh(row: Row) -> str:
    return f"{row['battery_kwh']:,.10g} kWh"

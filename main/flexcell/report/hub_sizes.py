"""What the page and the terminal say about the hubs' sizes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.report.answer import Answer, Cell
from flexcell.report.assets import Row, records
from flexcell.report.charts import COLORS, Chart
from flexcell.report.prices import money
from flexcell.report.studies import ALMOST_A_YEAR_DAYS, StudyPage
from flexcell.report.words import counted, joined, period_text

if TYPE_CHECKING:
    import pandas as pd

_NOTABLE = 0.005


class SystemSizes(StudyPage):
    def __init__(self, table: pd.DataFrame) -> None:
        self.attrs, self._rows = table.attrs, records(table)
        self._hubs = len({row["hub"] for row in self._rows})
        self._devices: dict[str, list[Row]] = {}
        for row in self._rows:
            self._devices.setdefault(self._name(row), []).append(row)

    def page(self) -> dict[str, Any]:
        return super().page() | {"interest": f"{self.attrs['interest_pct']:g}"}

    def about(self) -> str:
        attrs = self.attrs
        text = f"{counted(len(self._rows), 'size')} of {counted(self._hubs, 'hub')}, "
        text += f"{period_text(attrs['days'])}, {attrs['interest_pct']:g} % interest"
        if days := attrs["representative_days"]:
            text += f", with {counted(days, 'representative day')}"
        return text

    def sentences(self) -> Iterator[str]:
        attrs = self.attrs
        built = {
            name: f"{name} ({', '.join(map(_size, rows))})"
            for name, rows in self._devices.items()
            if any(row["size"] for row in rows)
        }
        sizes, cost = joined(list(built.values())) if built else "nothing", attrs["yearly_cost"]
        if attrs["unmet_kwh"]:
            yield f"No sizes were found whose run meets all demand. The last try has {sizes}."
        else:
            yield f"For the least cost, {money(cost, attrs)} a year, build {sizes}."
        if built and (others := [name for name in self._devices if name not in built]):
            yield f"Leave out {joined(others)}."
        operation, planned = attrs["yearly_operation"], attrs["planned_operation"]
        yield (
            f"A year costs {money(cost - operation, attrs)} for the investment and "
            f"{money(operation, attrs)} for energy, in a full run with the forecast "
            f"{attrs['forecast']}{'' if attrs['unmet_kwh'] else ' that meets all demand'}."
        )
        if operation - planned > _NOTABLE * abs(cost):
            yield (
                f"The sizing expected {money(operation - planned, attrs)} less for energy, as it "
                "knows the whole period ahead and simplifies the devices."
            )
        if grown := list(dict.fromkeys(attrs["reinforced"])):
            yield f"A first run left demand unmet, so {joined(grown)} had to grow."

    def alerts(self) -> Iterator[str]:
        attrs = self.attrs
        if unmet_kwh := attrs["unmet_kwh"]:
            yield (
                f"The run leaves {unmet_kwh:,.6g} kWh unmet, which its cost does not count. Raise "
                "an up_to, lower a min_kw or a response, or use a better forecast."
            )
        if full := [self._name(row) for row in self._rows if row["size"] >= row["up_to"]]:
            names = joined(list(dict.fromkeys(full)))
            yield f"The up_to is reached for {names}. More may cost less."
        if attrs["days"] < ALMOST_A_YEAR_DAYS:
            yield (
                f"The year is scaled up from {period_text(attrs['days'])}. Other days may need "
                "other sizes. For a year, add --set duration=365d."
            )

    def figures(self) -> Answer:
        attrs, blank, rows = self.attrs, Cell(""), {}
        for name, sizes in self._devices.items():
            for row in sizes:
                part = "capacity" if row["key"] == "capacity_kwh" else "power"
                rows[f"{name}, {part}" if sizes[1:] else name] = [
                    Cell(_size(row)),
                    Cell(money(row["investment"], attrs)),
                    Cell(counted(row["life_years"], "year")),
                    Cell(money(row["yearly_cost"], attrs)),
                ]
        invested = Cell(money(sum(row["investment"] for row in self._rows), attrs))
        rows["all energy"] = [blank] * 3 + [Cell(money(attrs["yearly_operation"], attrs))]
        rows["in all"] = [blank, invested, blank, Cell(money(attrs["yearly_cost"], attrs))]
        return Answer(["Size", "Investment", "Life", "A year"], rows)

    def charts(self) -> Iterator[Chart]:
        attrs = self.attrs
        parts = {n: sum(row["yearly_cost"] for row in rows) for n, rows in self._devices.items()}
        parts |= {f"trade: {name}": cost for name, cost in attrs["yearly_trade"].items() if cost}
        note = "The devices' investments, and for each carrier what is bought less what is sold."
        costs = Chart("Yearly cost", note, attrs["currency"])
        costs.bars("a year", list(parts), list(parts.values()), COLORS[0])
        costs.layout["showlegend"] = False
        yield costs
        times = np.array(attrs["charges"]["local_s"]).astype("datetime64[s]")
        stores = Chart("Stores in the full run", "The highest charge of each stretch.", "kWh")
        for (name, kwh), color in zip(attrs["charges"]["kwh"].items(), cycle(COLORS)):
            if any(kwh):
                stores.line(name, times, kwh, color, daily="highest")
        if stores.data:
            yield stores

    def _name(self, row: Row) -> str:
        return f"{row['device']} at {row['hub']}" if self._hubs > 1 else str(row["device"])


def _size(row: Row) -> str:
    return f"{row['size']:,.10g} {row['unit']}"

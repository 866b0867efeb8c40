"""The hybrid stations in the report."""

from collections.abc import Iterator
from itertools import cycle

from flexcell.inputs import Stations
from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import COLORS, GRAY, Chart
from flexcell.report.systems.system import MOST_SHOWN, System
from flexcell.report.words import counted
from flexcell.scenario import Scenario

_FIGURES = {
    "Diesel hours": ("diesel_h", "h"),
    "Diesel": ("diesel_kwh", "kWh"),
    "Unused": ("unused_kwh", "kWh"),
    "Unserved": ("unserved_kwh", "kWh"),
    "Electrolyser hours": ("electrolyser_h", "h"),
    "Hydrogen made": ("hydrogen_made_kwh", "kWh"),
    "Hydrogen used": ("hydrogen_used_kwh", "kWh"),
    "Received": ("exchanged_kwh", "kWh"),
    "Requests": ("request_steps", "steps"),
    "Depth of discharge": ("depth_of_discharge_pct", "%"),
}
_LEVELS = {
    "voltage_v": ("Battery voltage", "At the terminals, at the end of each step.", "V"),
    "soc_pct": ("Battery charge", "At the end of each step.", "%"),
    "hydrogen_kwh": ("Stored hydrogen", "1 kg holds 33.3 kWh.", "kWh"),
}
_POWERS = {
    "pv_kw": ("PV", 1, "#e69f00"),
    "wind_kw": ("wind", 1, "#56b4e9"),
    "diesel_kw": ("diesel", 1, "#000000"),
    "fuel_cell_kw": ("fuel cell", 1, "#7b3294"),
    "net_kw": ("grid", 1, "#8c510a"),
    "exchange_kw": ("exchange", 1, "#cc79a7"),
    "unserved_kw": ("unserved", 1, "#c62828"),
    "load_kw": ("load", -1, "#0072b2"),
    "battery_kw": ("battery", -1, "#009e73"),
    "electrolyser_kw": ("electrolyser", -1, "#d55e00"),
    "unused_kw": ("unused", -1, GRAY),
}


class Hybrids(System):
    title, table = "Hybrid stations", "stations"
    headlines = ("diesel_h",)

    @staticmethod
    def size(own: Stations, scenario: Scenario) -> str:
        return counted(len(own.keys), "station")

    def about(self) -> str:
        return counted(len(self.kpis["stations"]), "station")

    def sentence(self) -> str:
        diesel = "{diesel_h:,.4g} h of diesel" if self.kpis["diesel_h"] else "no diesel"
        unserved = " {unserved_kwh:,.1f} kWh of load go unserved." * (
            self.kpis["unserved_kwh"] > 0.05
        )
        text = f"The stations need {diesel}, and leave {{unused_kwh:,.1f}} kWh unused.{unserved}"
        return text.format(**self.kpis)

    def figures(self) -> Answer:
        columns = list(self.kpis["stations"].items())[:MOST_SHOWN]
        columns += [("all", self.kpis)] * (len(columns) > 1)
        rows = {
            title: [Cell(_amount(figures[key], unit)) for _, figures in columns]
            for title, (key, unit) in _FIGURES.items()
        }
        return Answer([name for name, _ in columns], rows)

    def charts(self) -> Iterator[Chart]:
        names, times = list(self.kpis["stations"])[:MOST_SHOWN], self.run.times
        stations = list(self.rows("stations", "station", names).groupby("station", sort=False))
        for column, texts in _LEVELS.items():
            chart = Chart(*texts)
            for (name, own), color in zip(stations, cycle(COLORS)):
                if own[column].fillna(0).any():
                    chart.line(str(name), times, own[column], color)
            if chart.data:
                yield chart
        for name, own in stations:
            chart = Chart(f"Power at {name}", "What feeds the station lies above 0.", "kW")
            for column, (label, sign, color) in _POWERS.items():
                chart.area(label, times, sign * own[column], color)
            if chart.data:
                yield chart


def _amount(value: float | None, unit: str) -> str:
    return "" if value is None else f"{value:z,.{0 if unit == 'steps' else 1}f} {unit}"


SYSTEM = Hybrids

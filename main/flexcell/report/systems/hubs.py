"""The energy hubs in the report."""

from collections.abc import Iterator
from itertools import cycle

from flexcell.inputs import Hubs as HubInputs
from flexcell.report.answer import Answer, Cell, amount
from flexcell.report.charts import COLORS, GRAY, RED, Chart
from flexcell.report.systems.system import MOST_SHOWN, System
from flexcell.report.words import counted
from flexcell.scenario import Scenario

_ENERGIES = ("demand", "bought", "sold", "unmet")
_DEVICE_COLORS = (*COLORS[:-1], "#8c510a", "#1f6f78", "#332288", "#99cc66", "#44474a", "#f4b6a0")


class Hubs(System):
    title, table = "Energy hubs", "hubs"

    @staticmethod
    def size(own: HubInputs, scenario: Scenario) -> str:
        return counted(len(own.keys), "hub")

    def about(self) -> str:
        return counted(len(self.kpis["hubs"]), "hub")

    def sentence(self) -> str:
        whose = "hub's" if len(self.kpis["hubs"]) == 1 else "hubs'"
        text = f"The {whose} energy costs {amount(self.run.result, 'cost', self.kpis['hub_cost'])}."
        unmet_kwh: float = self.kpis["unmet_kwh"]
        return text + f" {unmet_kwh:,.1f} kWh of demand go unmet." * (unmet_kwh > 0)

    def figures(self) -> Answer:
        rows = {
            f"{hub}, {carrier}": [
                *(Cell(f"{figures[f'{name}_kwh']:z,.1f} kWh") for name in _ENERGIES),
                Cell(amount(self.run.result, "cost", figures["cost"])),
            ]
            for hub, carriers in list(self.kpis["hubs"].items())[:MOST_SHOWN]
            for carrier, figures in carriers.items()
        }
        return Answer([*map(str.capitalize, _ENERGIES), "Cost"], rows)

    def notes(self) -> list[str]:
        settings = self.run.settings
        forecast = settings.control["forecast"]
        knew = "knew" if forecast == "perfect" else "did not know"
        kinds = " and ".join(dict.fromkeys(hub["dispatch"] for hub in settings.scenario["hubs"]))
        return [f"The dispatch is {kinds}, with the forecast {forecast}, which {knew} the future."]

    def charts(self) -> Iterator[Chart]:
        names, times = list(self.kpis["hubs"])[:MOST_SHOWN], self.run.times
        carriers, dispatch = (self.rows(table, "hub", names) for table in ("hubs", "dispatch"))
        for hub in names:
            own, ports = carriers[carriers.hub == hub], dispatch[dispatch.hub == hub]
            colors = dict(zip(ports.device.unique(), cycle(_DEVICE_COLORS)))
            prices = Chart(f"Prices at {hub}", "", f"{self.kpis['currency']} per kWh")
            for (carrier, rows), color in zip(own.groupby("carrier", sort=False), cycle(COLORS)):
                note = "What feeds the carrier lies above 0, and what takes from it below."
                chart = Chart(f"{hub}: {carrier}", note, "kW")
                chart.area("demand", times, -rows.demand_kw, GRAY)
                for device, port in ports[ports.carrier == carrier].groupby("device", sort=False):
                    chart.area(str(device), times, port.power_kw, colors[device])
                chart.area("unmet", times, rows.unmet_kw, RED)
                chart.area("surplus", times, -rows.surplus_kw, "#7b3294")
                if chart.data:
                    yield chart
                for side, dash in (("buy", "solid"), ("sell", "dot")):
                    if rows[side].notna().any():
                        prices.line(f"{side} {carrier}", times, rows[side], color, dash)
            stores = Chart(f"Stores at {hub}", "At the end of each step.", "kWh")
            for device, port in ports[ports.soc_kwh.notna()].groupby("device", sort=False):
                stores.line(str(device), times, port.soc_kwh, colors[device])
            yield from (chart for chart in (stores, prices) if chart.data)


SYSTEM = Hubs

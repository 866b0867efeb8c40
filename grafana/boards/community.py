"""The dashboard of a community and its market."""

from typing import Any

from flexcell.results.community import SYSTEM
from flexcell.wiring.community import ENTITY
from grafana.panels import Line, chart, new_board


def dashboard() -> Any:
    def line(label: str, field: str, color: str, unit: str = "kW", dashed: bool = False) -> Line:
        return Line(label, field, "community", ENTITY, color, unit, dashed)

    power = chart(
        "Sharing",
        "What members give to other members, and what is left for the grid.",
        line("Shared", "shared_kw", "green"),
        line("Import", "import_kw", "red"),
        line("Export", "export_kw", "blue"),
    )
    price = chart(
        "Price per kWh",
        "Of a shared kWh, beside the grid's. A clearing price needs the strategy market, "
        "and an incentive that key.",
        line("Settled at", "price", "green", ""),
        line("Clearing price", "clearing_price", "purple", ""),
        line("Incentive", "incentive", "orange", ""),
        line("Buy", "buy", "red", "", dashed=True),
        line("Sell", "sell", "blue", "", dashed=True),
    )
    return new_board(str(SYSTEM.dashboard), "Community").with_panel(power).with_panel(price)

"""The dashboard of the energy hubs."""

from typing import Any

from flexcell.results.hubs import SYSTEM
from grafana.panels import EACH, OF_RUN, Line, chart, log, new_board, selector


def dashboard() -> Any:
    board = new_board(str(SYSTEM.dashboard), "Energy hubs", selector("carrier", "hub", OF_RUN))
    own = "hub", "$carrier"
    for panel in (
        chart(
            "Balance of $carrier",
            "What feeds the carrier is positive.",
            Line("Bought", "net_kw", *own, "blue"),
            Line("PV", "pv_kw", *own, "yellow"),
            Line("Converted", "converted_kw", *own, "orange"),
            Line("Stores", "0 - storage_kw", *own, "green"),
            Line("Unmet", "unmet_kw", *own, "red"),
            Line("Demand", "0 - demand_kw", *own, "gray", dashed=True),
        ),
        chart(
            "Prices and stores of $carrier",
            "Prices are per kWh.",
            Line("Buy", "buy", *own, "blue", ""),
            Line("Sell", "sell", *own, "orange", ""),
            Line("Stored", "soc_kwh", *own, "purple", "kWh"),
        ),
        chart(
            "Devices",
            "As HUB/CARRIER/DEVICE. What feeds the carrier is positive.",
            Line("$tag_entity", "power_kw", "hub.dispatch", EACH),
        ),
        log("Transitions", "hub.transitions", "before", "after", "trigger", "cause"),
    ):
        board.with_panel(panel)
    return board

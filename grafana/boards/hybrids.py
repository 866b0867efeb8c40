"""The dashboard of the hybrid stations."""

from typing import Any

from flexcell.results.hybrids import SYSTEM
from grafana.panels import EACH, OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    board = new_board(
        str(SYSTEM.dashboard), "Hybrid stations", selector("station", "hybrid", OF_RUN)
    )
    own = "hybrid", "$station"
    for panel in (
        chart(
            "Battery voltage",
            "At the terminals. A battery without open_circuit_v has none.",
            Line("$tag_entity", "voltage_v", "hybrid", EACH, unit="V"),
        ),
        chart(
            "Exchange",
            "Positive into the station.",
            Line("$tag_entity", "exchange_kw", "hybrid", EACH),
        ),
        chart(
            "Power at $station",
            "What feeds the station is positive.",
            Line("PV", "pv_kw", *own, "yellow"),
            Line("Wind", "wind_kw", *own, "light-blue"),
            Line("Diesel", "diesel_kw", *own, "text"),
            Line("Fuel cell", "fuel_cell_kw", *own, "purple"),
            Line("Grid", "net_kw", *own, "dark-orange"),
            Line("Unserved", "unserved_kw", *own, "red"),
            Line("Load", "0 - load_kw", *own, "blue"),
            Line("Battery", "0 - battery_kw", *own, "green"),
            Line("Electrolyser", "0 - electrolyser_kw", *own, "orange"),
            Line("Unused", "0 - unused_kw", *own, "gray", dashed=True),
        ),
        chart(
            "Stores of $station",
            "At the end of each step.",
            Line("Battery", "soc_pct", *own, "green", "%"),
            Line("Hydrogen", "hydrogen_kwh", *own, "blue", "kWh"),
        ),
    ):
        board.with_panel(panel)
    return board

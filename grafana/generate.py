"""Write the dashboards to dashboards/. Change them here, and run `make generate`."""

import json
from pathlib import Path
from typing import Any

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from grafana.panels import EACH, OF_RUN, Line, chart, log, new_board, runs_table, selector

FOLDER = Path(__file__).parent / "dashboards"


def neighborhood() -> Any:
    home, pool = "$home", "neighborhood"
    board = new_board("flexcell", "Neighbourhood", selector("home", "ess", OF_RUN))
    board.with_panel(
        chart(
            "The plan of $home",
            "What the home meant to do at each step. Ahead of the run, its latest plan.",
            Line("Plan", "plan_kw", "optimizer", home, "green"),
            Line("Lowest", "plan_kw + flex_min_kw", "optimizer", home, "blue", dashed=True),
            Line("Highest", "plan_kw + flex_max_kw", "optimizer", home, "red", dashed=True),
            Line("Set point", "net_setpoint_kw", "optimizer", home, "orange"),
            Line("Planned charge", "plan_soc_kwh", "optimizer", home, "purple", "kWh"),
        )
    )
    board.with_panel(
        chart(
            "Coordinator",
            "The sum of all plans, the change that was asked for, and what both add up to.",
            Line("Forecast", "total_plan_kw", "coordinator", pool, "blue"),
            Line("Request", "total_request_kw", "coordinator", pool, "orange"),
            Line("Result", "total_plan_kw + total_request_kw", "coordinator", pool, "green"),
            Line("Planned charge", "total_plan_soc_kwh", "coordinator", pool, "purple", "kWh"),
        )
    )
    board.with_panel(
        chart(
            "Power of $home",
            "Net power is positive when importing.",
            Line("Net", "net_kw", "meter", home, "green"),
            Line("Load", "load_kw", "timeseries", home, "blue"),
            Line("PV", "pv_kw", "timeseries", home, "yellow"),
            Line("Reactive (kvar)", "q_kvar", "meter", home, "orange"),
            Line("Charge", "soc_kwh", "ess", home, "purple", "kWh"),
        )
    )
    return board.with_panel(
        chart(
            "Power of the neighbourhood",
            "The sum over all homes, without grid losses.",
            Line("Net", "total_net_kw", "meter", pool, "green"),
            Line("No batteries", "total_load_kw - total_pv_kw", "meter", pool, "gray", dashed=True),
            Line("Load", "total_load_kw", "meter", pool, "blue"),
            Line("Reactive (kvar)", "total_q_kvar", "meter", pool, "orange"),
            Line("Charge", "total_soc_kwh", "meter", pool, "purple", "kWh"),
        )
    )


def grid() -> Any:
    buses = selector("bus", "grid", f'{OF_RUN} AND "slug" =~ /^bus-/')
    board = new_board("flexcell-grid", "Grid", buses)
    for panel in (
        chart(
            "Voltage",
            "The extremes over all buses, and the chosen bus.",
            Line("Highest", "vm_max_pu", "grid", "grid", "red", "pu"),
            Line("Lowest", "vm_min_pu", "grid", "grid", "blue", "pu"),
            Line("Chosen bus", "vm_pu", "grid", "$bus", "green", "pu"),
        ),
        chart(
            "Loading",
            "Of the most loaded line and transformer.",
            Line("Line", "line_loading_max_pct", "grid", "grid", "blue", "%"),
            Line("Transformer", "trafo_loading_max_pct", "grid", "grid", "orange", "%"),
        ),
        chart(
            "Supply",
            "Drawn from the upstream grid.",
            Line("Active", "p_kw", "grid", "grid", "green"),
            Line("Reactive (kvar)", "q_kvar", "grid", "grid", "orange"),
            Line("Losses", "loss_kw", "grid", "grid", "red"),
        ),
        chart(
            "Failed power flows",
            "1 where a step did not converge. The other panels have no value there.",
            Line("Failed", "1 - converged", "grid", "grid", "red", ""),
        ),
    ):
        board.with_panel(panel)
    return board


def cells() -> Any:
    board = new_board("flexcell-cells", "Energy cells", selector("cell", "cells", OF_RUN))
    for panel in (
        chart(
            "Power over hierarchical controllers",
            "Measure (a). The less, the more is settled nearby.",
            Line("Mean", "hc_power_kw", "cells", None, "blue"),
            Line("Chosen cell", "hc_power_kw", "cells", "$cell", "green"),
        ),
        chart(
            "Settled with neighbours",
            "Measure (b): the mean share of a local controller's flow.",
            Line("Import", "local_import_pct", "cells", None, "blue", "%"),
            Line("Export", "local_export_pct", "cells", None, "orange", "%"),
        ),
        chart(
            "Unresolved power",
            "Measure (c): what the root imports, and the charge of all stores.",
            Line("Unresolved", "unresolved_kw", "cells", None, "green"),
            Line("Charge", "total_soc_kwh", "meter", "neighborhood", "purple", "kWh"),
        ),
        chart(
            "Flows of $cell",
            "Positive into the cell.",
            Line("From its parent", "from_parent_kw", "cells", "$cell", "green"),
            Line("From neighbours", "from_neighbors_kw", "cells", "$cell", "blue"),
            Line("To neighbours", "0 - to_neighbors_kw", "cells", "$cell", "orange"),
        ),
    ):
        board.with_panel(panel)
    return board


def hybrids() -> Any:
    board = new_board("flexcell-hybrids", "Hybrid stations", selector("station", "hybrid", OF_RUN))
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


def game() -> Any:
    board = new_board("flexcell-game", "Public goods game", selector("player", "game", OF_RUN))
    for name, description in (("payoff", "After each round."), ("investment", "In each round.")):
        mean = Line("Mean", name, "game", None, "blue", "")
        chosen = Line("Chosen player", name, "game", "$player", "green", "")
        board.with_panel(chart(name.capitalize(), description, mean, chosen))
    return board


def hubs() -> Any:
    board = new_board("flexcell-hubs", "Energy hubs", selector("carrier", "hub", OF_RUN))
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


def dashboards() -> dict[str, str]:
    """The text of each file."""
    files = {}
    for builder in (neighborhood(), grid(), cells(), hybrids(), game(), hubs()):
        board = builder.build()
        board.panels.append(runs_table(board.uid, top=3 + 9 * (len(board.panels) // 2)).build())
        for number, panel in enumerate(board.panels):
            panel.id_val = number + 1
        files[f"{board.uid}.json"] = json.dumps(board, cls=JSONEncoder, indent=1) + "\n"
    return files


if __name__ == "__main__":
    for file_name, text in dashboards().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")

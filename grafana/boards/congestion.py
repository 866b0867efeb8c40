"""The dashboard of the prices that `opf` puts on the grid's limits."""

from typing import Any

from grafana.panels import OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    board = new_board("flexcell-congestion", "Congestion", selector("home", "ess", OF_RUN))
    return board.with_panel(
        chart(
            "Congestion price of $home",
            "Under the strategy opf, for a further kWh drawn. Below 0, export binds.",
            Line("Congestion price", "congestion_price", "opf", "$home", "red", "per kWh"),
        )
    )

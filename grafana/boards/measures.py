"""The dashboard of the operator's limits."""

from typing import Any

from grafana.panels import OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    home, pool = "$home", "neighborhood"
    board = new_board("flexcell-measures", "Limits on homes", selector("home", "ess", OF_RUN))
    board.with_panel(
        chart(
            "Limits of $home",
            "A limit has a point in each step in which it is set. Export is negative.",
            Line("Net", "net_kw", "meter", home, "green"),
            Line("Import limit", "import_limit_kw", "operator", home, "red", points=True),
            Line("Export limit", "0 - export_limit_kw", "operator", home, "blue", points=True),
            Line("Dimmed to", "dimming_limit_kw", "operator", home, "orange", points=True),
            Line("Curtailed", "curtailed_kw", "timeseries", home, "yellow"),
        )
    )
    return board.with_panel(
        chart(
            "Curtailment",
            "What the PV of all homes delivered, and what it could have added.",
            Line("Delivered", "total_pv_kw", "meter", pool, "yellow"),
            Line("Curtailed", "total_curtailed_kw", "meter", pool, "red"),
            Line("Clipped", "total_clipped_kw", "meter", pool, "orange"),
        )
    )

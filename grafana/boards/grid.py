"""The dashboard of the grid."""

from typing import Any

from grafana.panels import OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    buses = selector("bus", "grid", f'{OF_RUN} AND "slug" =~ /^bus-/')
    board = new_board("flexcell-grid", "Grid", buses)
    for panel in (
        chart(
            "Voltage",
            "The extremes over all buses, and the chosen bus. A failed power flow has no value, so "
            "the lines keep their last one there.",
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
            "1 where a step did not converge. The other panels' lines keep their last value there.",
            Line("Failed", "1 - converged", "grid", "grid", "red", ""),
        ),
    ):
        board.with_panel(panel)
    return board

"""The dashboard of late and lost messages."""

from typing import Any

from grafana.panels import OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    home, pool = "$home", "neighborhood"
    board = new_board("flexcell-messages", "Messages", selector("home", "ess", OF_RUN))
    board.with_panel(
        chart(
            "Messages",
            "Of all homes in each step, in both directions.",
            Line("Sent", "messages_sent", "channel", pool, "green", ""),
            Line("Lost", "messages_lost", "channel", pool, "red", ""),
        )
    )
    return board.with_panel(
        chart(
            "Age of the messages of $home",
            "How long ago the newest one that has arrived was sent.",
            Line("Report", "report_age_h", "channel", home, "blue", "h"),
            Line("Order", "order_age_h", "channel", home, "orange", "h"),
        )
    )

"""The dashboard of what a user's strategy records."""

from typing import Any

from grafana.panels import OF_RUN, all_fields, new_board, selector


def dashboard() -> Any:
    board = new_board("flexcell-controller", "Your strategy", selector("home", "ess", OF_RUN))
    for title, entity in (("the neighbourhood", "neighborhood"), ("$home", "$home")):
        note = "Each number that the strategy gave to now.record."
        board.with_panel(all_fields(f"Signals of {title}", note, "controller", entity))
    return board

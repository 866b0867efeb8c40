"""The dashboard of the public goods game."""

from typing import Any

from flexcell.results.game import SYSTEM
from grafana.panels import OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    board = new_board(
        str(SYSTEM.dashboard), "Public goods game", selector("player", "game", OF_RUN)
    )
    for name, description in (("payoff", "After each round."), ("investment", "In each round.")):
        mean = Line("Mean", name, "game", None, "blue", "")
        chosen = Line("Chosen player", name, "game", "$player", "green", "")
        board.with_panel(chart(name.capitalize(), description, mean, chosen))
    return board

"""The public goods game in the report."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import COLORS, Chart
from flexcell.report.systems.system import System
from flexcell.report.words import counted
from flexcell.scenario import Scenario, game

_MEASURES = {"lowest": "min", "mean": "mean", "highest": "max"}


class Game(System):
    title, table = "Public goods game", "game"
    headlines = ("payoff_max",)

    @staticmethod
    def size(own: game.Game, scenario: Scenario) -> str:
        return counted(own.rows * own.columns, "player")

    @cached_property
    def _rounds(self) -> tuple[Any, Any]:
        """The measures of each round, and the last one's payoffs as a lattice."""
        import pandas as pd

        measures = []
        for part in self.run.result.parts("game"):
            measures.append(part.groupby("time").payoff.agg(list(_MEASURES.values())))
        last = part[part.time == part.time.iloc[-1]]
        return pd.concat(measures), last.payoff.to_numpy().reshape(last.row.max(), -1)

    def about(self) -> str:
        return counted(self._rounds[1].size, "player")

    def sentence(self) -> str:
        lowest, highest = (f"{self.kpis[f'payoff_{end}']:z,.6g}" for end in ("min", "max"))
        payoffs = f"all {lowest}" if lowest == highest else f"between {lowest} and {highest}"
        rounds = counted(self.run.result.summary["steps"], "round")
        return f"After {rounds}, the payoffs are {payoffs}."

    def figures(self) -> Answer:
        cells = [Cell(f"{self.kpis[f'payoff_{key}']:z,.2f}") for key in _MEASURES.values()]
        return Answer(list(_MEASURES), {"Payoff": cells})

    def charts(self) -> Iterator[Chart]:
        measures, last = self._rounds
        chart = Chart("Payoffs", "Of all players, after each round.", "payoff")
        chart.layout["xaxis"] = {"title": {"text": "round"}}
        for (label, key), color in zip(_MEASURES.items(), COLORS, strict=False):
            chart.line(label, np.arange(len(measures) + 1) + 1.0, measures[key], color)
        yield chart
        chart = Chart("Payoffs on the lattice", "After the last round.", "payoff")
        chart.lattice(last)
        yield chart


SYSTEM = Game

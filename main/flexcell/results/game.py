"""The table `game`, and the payoffs at the end."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock
from flexcell.results.ledger import Block, Ledger, long_table
from flexcell.results.system import Measurement, SystemResults, SystemTable
from flexcell.scenario.game import Game
from flexcell.wiring import Blueprint
from flexcell_sims.arrays import Ints
from flexcell_sims.game.model import READINGS


class GameLedger(Ledger):
    changing = ("_payoff",)

    def __init__(self, players: list[str], columns: int) -> None:
        self.rows_per_step = len(players)
        row, column = np.divmod(np.arange(len(players)), columns)
        places = {"player": players, "row": row + 1, "column": column + 1}
        self._labels = {key: pa.array(values) for key, values in places.items()}
        self._payoff = np.zeros(len(players))

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        columns = {name: block(f"game.{name}", self.rows_per_step) for name in READINGS}
        self._payoff = columns["payoff"][-1] if len(times_s) else self._payoff
        return {"game": long_table(times_s, self._labels, columns)}

    def kpis(self) -> dict[str, Any]:
        measures = ("min", "mean", "max")
        return {f"payoff_{name}": float(getattr(self._payoff, name)()) for name in measures}


class _Results(SystemResults[Game]):
    dashboard = "flexcell-game"
    selector = ("player", "game.payoff")
    tables = (
        SystemTable(
            "game",
            "One row for each round and player.",
            Measurement("game", ("player",), left_out=("row", "column")),
        ),
    )

    def ledger(self, game: Game, blueprint: Blueprint, clock: Clock) -> Ledger:
        return GameLedger(blueprint.signals["game.payoff"].entities, game.columns)


SYSTEM = _Results()

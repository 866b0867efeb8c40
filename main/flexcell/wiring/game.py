"""The public goods game, alone or among the stations."""

import numpy as np

from flexcell.inputs import Clock
from flexcell.scenario import Scenario
from flexcell.scenario.game import Game
from flexcell.wiring.blueprint import Blueprint, Signal
from flexcell.wiring.system import SystemWiring
from flexcell_sims.game.model import READINGS


class _Wiring(SystemWiring[Game]):
    def wire(self, game: Game, blueprint: Blueprint, scenario: Scenario, clock: Clock) -> None:
        size = game.rows * game.columns
        part = blueprint.add(
            "game",
            "Game",
            size=size,
            given=np.ravel(0.0 if game.investment == "stations" else game.investment),
            defectors=[(row - 1) * game.columns + column - 1 for row, column in game.defectors],
            **game.model_dump(exclude={"investment", "defectors", "serve_first"}),
        )
        if game.has_stations:
            assert scenario.hybrids
            players = [station.name for station in scenario.hybrids.stations]
            stations = blueprint.outlets["hybrid"]
            if game.investment == "stations":
                blueprint.connect(stations, part, "surplus_kw")
            if game.serve_first:
                blueprint.connect_delayed(part, stations, "payoff", np.zeros(size))
        else:
            players = [f"{n // game.columns + 1}-{n % game.columns + 1}" for n in range(size)]
        blueprint.signals |= {
            f"game.{attr}": Signal(part, attr, players, attr) for attr in READINGS
        }


SYSTEM = _Wiring()

"""The public goods game, alone or among the stations."""

import numpy as np

from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint, Signal
from flexcell_sims.game.model import READINGS


def wire_game(blueprint: Blueprint, scenario: Scenario) -> None:
    game = scenario.game
    assert game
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
            blueprint.connect(part, stations, "payoff", timing="next_step", initial=np.zeros(size))
    else:
        players = [f"{n // game.columns + 1}-{n % game.columns + 1}" for n in range(size)]
    blueprint.signals |= {f"game.{attr}": Signal(part, attr, players, attr) for attr in READINGS}

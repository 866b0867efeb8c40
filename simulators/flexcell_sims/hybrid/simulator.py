"""The hybrid simulator: a fleet of stations."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.hybrid.model import Stations


class HybridStations(Entity):
    params = ("stations", "exchange_kw", "exchange_efficiency", "serve_first")
    attrs = ("load_kw", "pv_kw", "payoff", "readings", "edges", "net_kw", "surplus_kw")
    changing = ("_stations",)

    def setup(
        self,
        stations: Sequence[Mapping[str, Any]],
        serve_first: Literal["highest", "lowest"] | None = None,
        **exchange: float,
    ) -> None:
        self._stations = Stations(stations, self.step_h, **exchange)
        self._sign = 1 if serve_first == "lowest" else -1

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        payoff = inputs.optional("payoff")
        load_kw, renewable_kw = (inputs.flat(attr).tolist() for attr in ("load_kw", "pv_kw"))
        rank = None if payoff is None else self._sign * payoff
        return self._stations.step(load_kw, renewable_kw, rank)


class Simulator(FleetSimulator):
    models = (HybridStations,)

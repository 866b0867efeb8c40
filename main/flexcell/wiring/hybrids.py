"""The hybrid stations."""

from typing import Any

from flexcell.inputs import Clock, Stations
from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint, Signal
from flexcell.wiring.series import Played
from flexcell.wiring.system import SystemWiring


class _Wiring(SystemWiring[Stations]):
    def wire(
        self, stations: Stations, blueprint: Blueprint, scenario: Scenario, clock: Clock
    ) -> None:
        assert scenario.hybrids
        params: dict[str, Any] = {"serve_first": scenario.game and scenario.game.serve_first}
        if exchange := scenario.hybrids.exchange:
            params |= {"exchange_kw": exchange.max_kw, "exchange_efficiency": exchange.efficiency}
        keys = stations.keys
        part = blueprint.add(
            "hybrid", "HybridStations", size=len(keys), stations=list(keys.values()), **params
        )
        for quantity, series in (("load", stations.load), ("pv", stations.pv)):
            if series.names:
                Played(blueprint, series, quantity, scenario.seed).measure(part)
        edges = [
            f"{name}/{e['from']}/{e['to']}" for name, own in keys.items() for e in own["edges"]
        ]
        blueprint.add_outlet(part)
        blueprint.signals |= {
            "hybrid.readings": Signal(part, "readings", list(keys), None),
            "hybrid.edges": Signal(part, "edges", edges, None, measurement="hybrid.edges"),
        }


SYSTEM = _Wiring()

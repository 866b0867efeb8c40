"""The community's settlement, from the powers at the homes' meters."""

from flexcell.inputs.community import Members
from flexcell.wiring.blueprint import Signal
from flexcell.wiring.homes import Fleet
from flexcell.wiring.system import SystemWiring
from flexcell_sims.devices import POWERS

ENTITY = "community"


class _Wiring(SystemWiring[Members]):
    def wire_to_meters(self, members: Members, fleet: Fleet) -> None:
        """The run folder settles whole blocks of steps, which is faster. So this simulator is only
        for those who read each step."""
        blueprint = fleet.blueprint
        markets = [own for own in blueprint.parts if own.model == "Market"]
        for market in markets:
            blueprint.record(market, ["clearing_price"], [ENTITY], measurement="community")
        if blueprint.is_live or fleet.scenario.simulators:
            params = {"members": members.homes, "terms": members.terms.plain()}
            part = fleet.add("community", "Community", **params)
            fleet.measure(part, POWERS)
            blueprint.signals["community"] = Signal(part, "readings", [ENTITY], None)
            for market in markets:
                blueprint.connect(market, part, "clearing_price")


SYSTEM = _Wiring()

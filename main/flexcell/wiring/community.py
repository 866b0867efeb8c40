"""The community's settlement, from the powers at the homes' meters."""

from flexcell.inputs.community import Members
from flexcell.wiring.blueprint import Signal
from flexcell.wiring.homes import Fleet
from flexcell.wiring.system import SystemWiring
from flexcell_sims.devices import POWERS

ENTITY = "community"


class _Wiring(SystemWiring[Members]):
    def wire_to_meters(self, members: Members, fleet: Fleet) -> None:
        blueprint = fleet.blueprint
        part = fleet.add(
            "community",
            "Community",
            sharing=members.keys.sharing,
            members=members.homes,
            tariff_of=members.tariff_of,
            buy=members.buy,
            sell=members.sell,
            fee=members.fee,
        )
        fleet.measure(part, POWERS)
        blueprint.signals["community"] = Signal(part, "readings", [ENTITY], None)
        for market in [own for own in blueprint.parts if own.model == "Market"]:
            blueprint.connect(market, part, "clearing_price")
            blueprint.record(market, ["clearing_price"], [ENTITY], measurement="community")


SYSTEM = _Wiring()

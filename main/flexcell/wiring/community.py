"""The community's shared batteries, and its settlement from the powers at the homes' meters."""

from flexcell.inputs.community import Members
from flexcell.wiring.blueprint import Signal
from flexcell.wiring.homes import Fleet
from flexcell.wiring.measures import OPERATOR
from flexcell.wiring.system import SystemWiring
from flexcell_sims.devices import POWERS

ENTITY = "community"


class _Wiring(SystemWiring[Members]):
    def own_batteries(self, members: Members) -> list[int]:
        shared = members.shared_batteries if members.runs_batteries else ()
        return [int(members.homes[number]) for number in shared]

    def wire_to_homes(self, members: Members, fleet: Fleet) -> None:
        if not members.runs_batteries:
            return
        # In a second simulator, since the first reads the batteries' power.
        blueprint, name = fleet.blueprint, f"{ENTITY}-0"
        fleet.claim(name, "the shared batteries use")
        params = {"members": members.homes, "shared": list(members.shared_batteries)}
        for operator in (own for own in blueprint.parts if own.simulator == OPERATOR):
            params["feed_in_limit_kw"] = operator.params["cap_kw"]
        terms = members.terms.plain()
        part = fleet.add_controller(name, "SharedStorage", is_strategy=False, terms=terms, **params)
        fleet.measure(part)
        for link in list(blueprint.links):
            if (link.target, link.input) == blueprint.ports["battery"]:
                blueprint.connect(link.source, part, (link.output, "others_kw"))
        fleet.steer(part, "battery")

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

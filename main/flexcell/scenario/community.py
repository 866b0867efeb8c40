"""An energy community, whose members share their surpluses."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from flexcell.control import declared
from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Conditions, Section
from flexcell.scenario.system import SystemKeys
from flexcell.scenario.values import Name, NotNegative
from flexcell_sims.arrays import Floats
from flexcell_sims.community.model import Rule

OF_A_MARKET = {"sharing": "clearing_price"}
"""The community of the strategy `market`, where the scenario has none."""


class Community(Section):
    """In each step, the members' surpluses cover their deficits before the grid does."""

    sharing: Rule = "mid_market"
    """The rule that gives a shared kWh its price."""
    members: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The names of homes or of their entries, in which `*` is any text. The default is all."""
    fee_per_kwh: NotNegative = 0.0
    """What the buyer of a shared kWh pays on top of its price."""
    network_fee_share: Annotated[float, Field(strict=True, ge=0, le=1)] = 1.0
    """The share of its tariff's `network_fee` that the buyer of a shared kWh pays too."""

    conditions: ClassVar[Conditions] = {
        "network_fee_share": (
            lambda own, run: any(getattr(one, "network_fee", None) for one in run.sections),
            "no tariff has a network fee. Add tariff.network_fee",
        ),
    }

    def fee(self, network_fee: Floats) -> Floats:
        """What a member with this network fee pays on top of a shared kWh's price."""
        return self.fee_per_kwh + self.network_fee_share * network_fee


def _has_market(given: Mapping[str, Any]) -> bool:
    control = given.get("control")
    return isinstance(control, dict) and declared(str(control.get("strategy"))).trades


class _Keys(SystemKeys):
    key, has_electricity, stands_alone = "community", False, False

    def with_defaults(self, data: dict[str, Any]) -> dict[str, Any]:
        can_trade = _has_market(data) and data.get("tariff") and data.get("homes")
        lacks_one = can_trade and data.get("community") is None
        return data | {"community": dict(OF_A_MARKET)} if lacks_one else data

    def key_problems(self, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if "community" in given and "tariff" not in given:
            problem = "needs prices to settle by. Add a tariff, such as {buy: 0.3, sell: 0.08}."
            yield KeyProblemError(("community",), problem)

    def conflicts(self, scenario: Any) -> Iterator[KeyProblemError]:
        if not scenario.homes:
            yield KeyProblemError(("community",), "has no members. Add homes, or remove it.")
        used = ["community", "market"] if scenario.control.declared.trades else ["community"]
        for position, guest in enumerate(scenario.simulators):
            if guest.name in used:
                problem = (
                    f'is "{guest.name}", which the community uses itself. Choose another name.'
                )
                yield KeyProblemError(("simulators", position, "name"), problem)


SYSTEM = _Keys()

"""The community simulator: settles each step from the powers at the members' meters."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.community.model import READINGS, Offers, Rule, readings, settle


class Community(Entity):
    params = ("sharing", "members", "tariff_of", "buy", "sell", "fee")
    attrs = (*devices.POWERS, "clearing_price", "readings")

    def setup(
        self,
        members: ArrayLike,
        tariff_of: ArrayLike,
        buy: ArrayLike,
        sell: ArrayLike,
        fee: ArrayLike,
        sharing: Rule = "mid_market",
    ) -> None:
        """`members` are positions among the homes. The prices have a row for each step and a column
        for each tariff, and `tariff_of` has each member's column."""
        self._members, self._tariff_of = (np.asarray(x, np.int64) for x in (members, tariff_of))
        self._prices = [np.asarray(table, np.float64) for table in (buy, sell, fee)]
        self._rule = sharing

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        net_kw = devices.net_kw(inputs.several(devices.POWERS))[None, self._members]
        prices = (table[tick : tick + 1] for table in self._prices)
        offers, cleared = Offers.of(net_kw, self._tariff_of, *prices), inputs.flat("clearing_price")
        found = readings(offers, settle(self._rule, offers, cleared if len(cleared) else None))
        return {"readings": {name: found[name].item() for name in READINGS}}


class Simulator(FleetSimulator):
    models = (Community,)

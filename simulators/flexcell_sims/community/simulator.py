"""The community simulator: settles each step from the powers at the members' meters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.community.allocation import Key
from flexcell_sims.community.charges import Charges
from flexcell_sims.community.settlement import Settlement, Terms
from flexcell_sims.community.shared_batteries import SharedBatteries
from flexcell_sims.ess.model import WITH_LOSSES, Battery


class Community(Entity):
    params = ("members", "terms", "sharing", "tariff_of", "buy", "sell", "fee")
    attrs = (*devices.POWERS, "clearing_price", "readings")
    changing = ("_settlement",)

    def setup(
        self, members: ArrayLike, terms: Mapping[str, Any] | None = None, **dynamic: Any
    ) -> None:
        """`members` are positions among the homes, and `terms` is `Terms.plain`.

        For the dynamic key, the other parameters can take its place. Their prices have a row for
        each step and a column for each tariff, and `tariff_of` has each member's column.
        """
        self._members = np.asarray(members, np.int64)
        self._settlement = Settlement(
            Terms.received(terms) if terms else _dynamic(**dynamic), self.step_h
        )

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        net_kw = devices.net_kw(inputs.several(devices.POWERS))[None, self._members]
        cleared = inputs.flat("clearing_price")
        found = self._settlement.settle(np.array([tick]), net_kw, cleared if len(cleared) else None)
        return {"readings": {name: values.item() for name, values in found.readings.items()}}


def _dynamic(
    tariff_of: ArrayLike, buy: ArrayLike, sell: ArrayLike, fee: ArrayLike, **rule: Any
) -> Terms:
    buy, sell, fee = (np.asarray(table, np.float64) for table in (buy, sell, fee))
    own = np.asarray(tariff_of, np.int64)
    key = Key("dynamic", np.arange(len(own)), np.zeros(len(own), np.bool_))
    return Terms(own, buy, sell, Charges(fee, *np.zeros((4, *fee.shape))), key, **rule)


class SharedStorage(Entity):
    """Sets the power of the shared batteries, after the homes have set that of their own."""

    params = (*WITH_LOSSES, "members", "shared", "terms", "feed_in_limit_kw")
    attrs = (*devices.DEMANDS, "soc_kwh", "others_kw", "battery_setpoint_kw")
    changing = ("_batteries",)

    def setup(
        self, members: ArrayLike, shared: ArrayLike, terms: Mapping[str, Any],
        feed_in_limit_kw: ArrayLike = np.inf, **ratings: ArrayLike,
    ) -> None:  # fmt: skip
        """`shared` are positions among the `members`."""
        self._batteries = SharedBatteries(
            Battery.fleet(self.size, **ratings),
            np.asarray(members, np.int64),
            np.asarray(shared, np.int64),
            Terms.received(terms),
            per_member("feed_in_limit_kw", feed_in_limit_kw, self.size),
            self.step_h,
        )

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        powers = inputs.several(devices.DEMANDS)
        others = inputs.values("others_kw", 0.0), inputs.values("soc_kwh"), powers.get("pv_kw")
        setpoints_kw = self._batteries.setpoints_kw(tick, devices.demand_kw(powers), *others)
        return {"battery_setpoint_kw": setpoints_kw}


class Simulator(FleetSimulator):
    models = (Community, SharedStorage)

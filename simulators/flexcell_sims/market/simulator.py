"""The market simulator: from the homes' forecasts to their set points, and the clearing price."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import FleetSimulator, Inputs
from flexcell_sims.community.settlement import Terms
from flexcell_sims.optimizer.limits import NAMES
from flexcell_sims.optimizer.planner import TariffPlanner, flexibility, forecasts


class Market(TariffPlanner):
    params = (*TariffPlanner.params, "members", "terms")
    attrs = (*TariffPlanner.attrs, "clearing_price")
    changing = ("_market",)

    def setup(  # type: ignore[override]
        self, members: ArrayLike, terms: Mapping[str, Any] | None = None, **params: Any
    ) -> None:
        """`members` are positions among the homes. `terms` is `Terms.plain`, for their key."""
        from flexcell_sims.market.model import LocalMarket

        super().setup(**params)
        is_member = np.isin(np.arange(self.size), members)
        key = Terms.received(terms) if terms else None
        self._market = LocalMarket(
            self._batteries,
            self._tariffs,
            self._tariff_of,
            is_member,
            self._doubts,
            key,
            self._dimming,
        )

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        (load, pv), loads = forecasts(inputs), flexibility(inputs)
        soc_kwh, limits_kw = inputs.values("soc_kwh"), inputs.several(NAMES)
        cleared = self._market.step(tick, soc_kwh, load.whole(), pv.whole(), loads, limits_kw)
        setpoints_kw = {f"{kind}_setpoint_kw": cleared.power_kw[kind] for kind in loads}
        outputs = setpoints_kw | {"net_setpoint_kw": cleared.net_kw}
        if self._sends_plans:
            for kind, plan_kw in self._market.plans_kw(load.whole() - pv.whole(), loads).items():
                plan_kw[:, 0] = outputs[f"{kind}_setpoint_kw"]
                outputs[f"{kind}_plan_kw"] = plan_kw
        return outputs | {"clearing_price": cleared.price}


class Simulator(FleetSimulator):
    models = (Market,)

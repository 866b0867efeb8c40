"""The market simulator: from the homes' forecasts to their set points, and the clearing price."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.devices import FLEXIBLE
from flexcell_sims.ess.model import RATINGS, Battery
from flexcell_sims.flexible import Flexibility

_KINDS = [device.simulator for device in FLEXIBLE]


class Market(Entity):
    params = (*RATINGS, "target_kwh", "grid_charging", "foresight", "learns_pv")
    params += ("tariff", "other_tariffs", "tariff_of", "members")
    attrs = (
        *("load_forecast_kw", "pv_forecast_kw", "soc_kwh", "export_limit_kw"),
        *("net_setpoint_kw", "clearing_price"),
        *(f"{kind}_{name}" for kind in _KINDS for name in ("flexibility", "setpoint_kw")),
    )
    changing = ("_market",)

    def setup(
        self,
        tariff: Mapping[str, Any],
        members: ArrayLike,
        other_tariffs: Mapping[str, Mapping[str, Any]] | None = None,
        tariff_of: ArrayLike = 0,
        target_kwh: ArrayLike = 0.0,
        grid_charging: bool = False,
        foresight: bool = False,
        learns_pv: ArrayLike = False,
        **ratings: ArrayLike,
    ) -> None:
        """`members` are positions among the homes. The rest is as for `BillSaver`."""
        from flexcell_sims.market.model import LocalMarket

        battery = Battery.fleet(self.size, **ratings)
        self._market = LocalMarket(
            battery,
            battery.charge("target_kwh", target_kwh),
            self.step_h,
            [tariff, *(other_tariffs or {}).values()],
            per_member("tariff_of", tariff_of, self.size).astype(np.int64),
            np.isin(np.arange(self.size), members),
            from_grid=grid_charging,
            foresight=foresight,
            learns_pv=per_member("learns_pv", learns_pv, self.size),
        )

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if (load_kw := inputs.curves("load_forecast_kw")) is None:
            raise ValueError("The input load_forecast_kw has no value. Connect it.")
        if (pv_kw := inputs.curves("pv_forecast_kw")) is None:
            pv_kw = 0 * load_kw
        sent = {kind: inputs.single(f"{kind}_flexibility") for kind in _KINDS}
        loads = {kind: Flexibility.received(value) for kind, value in sent.items() if value}
        soc_kwh, limit_kw = inputs.values("soc_kwh"), inputs.optional("export_limit_kw")
        cleared = self._market.step(tick, soc_kwh, load_kw, pv_kw, loads, limit_kw)
        setpoints_kw = {f"{kind}_setpoint_kw": cleared.power_kw[kind] for kind in loads}
        return setpoints_kw | {"net_setpoint_kw": cleared.net_kw, "clearing_price": cleared.price}


class Simulator(FleetSimulator):
    models = (Market,)

"""The mosaik side of whatever plans for a fleet of homes from their forecasts."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.devices import FLEXIBLE
from flexcell_sims.ess.model import RATINGS, Battery
from flexcell_sims.flexible import Flexibility
from flexcell_sims.optimizer.history import Doubts
from flexcell_sims.optimizer.limits import NAMES, Dimming
from flexcell_sims.optimizer.model import PlannedBatteries
from flexcell_sims.shared import Shared

_KINDS = {device.simulator: f"{device.simulator}_flexibility" for device in FLEXIBLE}


class Planner(Entity):
    params: ClassVar[tuple[str, ...]] = (*RATINGS, "target_kwh", "grid_charging", "sends_plans")
    attrs: ClassVar[tuple[str, ...]] = (
        *("load_forecast_kw", "pv_forecast_kw", "soc_kwh", "net_setpoint_kw"),
        *(f"{kind}_{name}" for kind in _KINDS for name in ("flexibility", "setpoint_kw")),
        *(f"{kind}_plan_kw" for kind in ("net", *_KINDS)),
    )

    def setup(
        self,
        target_kwh: ArrayLike = 0.0,
        grid_charging: bool = False,
        sends_plans: bool = False,
        **ratings: Any,
    ) -> None:
        """If it `sends_plans`, the outputs `*_plan_kw` continue its set points to the horizon.

        Only those that steer from afar can.
        """
        self._sends_plans = sends_plans
        battery = Battery.fleet(self.size, **ratings)
        target_kwh = battery.charge("target_kwh", target_kwh)
        self._batteries = PlannedBatteries(battery, target_kwh, self.step_h, grid_charging)


class TariffPlanner(Planner):
    params: ClassVar[tuple[str, ...]] = (
        *Planner.params,
        "tariff",
        "other_tariffs",
        "tariff_of",
        "foresight",
        "learns_pv",
        "trusted_steps",
        "dims_at",
        "dimmed_kw",
    )
    attrs: ClassVar[tuple[str, ...]] = (*Planner.attrs, *NAMES)

    def setup(  # type: ignore[override]
        self,
        tariff: Mapping[str, Any],
        other_tariffs: Mapping[str, Mapping[str, Any]] | None = None,
        tariff_of: ArrayLike = 0,
        foresight: bool = False,
        learns_pv: ArrayLike = False,
        trusted_steps: int = 0,
        dims_at: ArrayLike | None = None,
        dimmed_kw: ArrayLike = np.inf,
        **params: Any,
    ) -> None:
        """`tariff_of` is 0 for a home that pays `tariff`, or else counts `other_tariffs` from 1.

        With `foresight`, the forecasts are true, and all bills end with the run. Without it, they
        count as true in the first `trusted_steps`. `learns_pv` is 1 for a home whose PV is forecast
        from its past days alone. The last two are the operator's, if it dims at fixed hours.
        """
        super().setup(**params)
        self._tariffs = [tariff, *(other_tariffs or {}).values()]
        self._tariff_of = per_member("tariff_of", tariff_of, self.size).astype(np.int64)
        learns = per_member("learns_pv", learns_pv, self.size)
        unseen_pv_kw = learns * self._batteries.battery.charge_kw
        self._doubts = None if foresight else Doubts(unseen_pv_kw, trusted_steps)
        self._dimming = None
        if dims_at is not None:
            dimmed_kw = per_member("dimmed_kw", dimmed_kw, self.size)
            self._dimming = Dimming(np.array(dims_at, np.bool_, ndmin=1), dimmed_kw)


def forecasts(inputs: Inputs) -> tuple[Shared, Shared]:
    """Those of the load and of the PV."""
    load, pv = inputs.shared("load_forecast_kw"), inputs.shared("pv_forecast_kw")
    if load is None:
        raise ValueError("The input load_forecast_kw has no value. Connect it.")
    return load, pv or Shared(0 * load.shapes[:1], 0 * load.row, load.scale, 0 * load.first)


def flexibility(inputs: Inputs) -> dict[str, Flexibility]:
    """That of the cars and of the heat pumps, where there are any."""
    found = {}
    for kind, attr in _KINDS.items():
        if sent := inputs.single(attr):
            found[kind] = Flexibility.received(sent)
            if found[kind].stores is None:
                raise ValueError(f"The {kind} looks no step ahead. Give it horizon_steps.")
    return found

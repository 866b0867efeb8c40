"""The ratings of a heat pump that follow from its other ones. See docs/devices.md."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flexcell.times import DAY_S
from flexcell_sims.heat_pump.cop import CURVES, cop, curves_of

if TYPE_CHECKING:
    from flexcell.readers.measured import Series

_TIME_CONSTANT_H = 25.0
"""That of a German detached house of 1995 to 2001, by TABULA."""
_GAINS_K = 6.0
"""By so much the gains warm a building. At 21 °C it is then heated when the air is below 15 °C."""
_TANK_DAYS = 1.5
_WATER_H = 6.0
"""The compressor's allowance for hot water heats a day's within this time."""
_MILDEST_DESIGN_C = 0.0


def with_defaults(given: dict[str, NDArray[Any]], air: Series) -> dict[str, NDArray[Any]]:
    """In place of each NaN. `air` is the temperature of the whole weather file."""
    own = dict(given)

    def default(key: str, values: NDArray[Any]) -> None:
        own[key] = np.where(np.isnan(own[key]), values, own[key])

    loss, water_kwh = own["heat_loss_kw_per_k"], own["hot_water_kwh_per_day"]
    default("thermostat_c", (own["lowest_c"] + own["highest_c"]) / 2)
    default("initial_c", own["thermostat_c"])
    default("thermal_mass_kwh_per_k", _TIME_CONSTANT_H * loss)
    default("gains_kw", _GAINS_K * loss)
    default("tank_kwh", _TANK_DAYS * water_kwh)
    own["tank_kwh"] = np.where(water_kwh > 0, own["tank_kwh"], 0.0)
    cold_c = design_c(air)
    cops = cop(CURVES.T, cold_c)
    # The gains are left out, as is usual in sizing. That is the margin for the night.
    heating_kw = (
        loss * (own["thermostat_c"] - cold_c) / cops[curves_of(own["kind"], own["emitters"])]
    )
    default("power_kw", heating_kw + water_kwh / _WATER_H / cops[curves_of(own["kind"], "tank")])
    default("backup_kw", own["power_kw"])
    return own


def design_c(air: Series) -> float:
    """The mean of the coldest 24 hours without a gap, and at most 0 °C."""
    known_s, sums = (
        air.integral(values, air.edges_s + DAY_S) - air.integral(values, air.edges_s)
        for values in (air.known, np.nan_to_num(air.values))
    )
    counts = known_s >= min(0.99 * DAY_S, known_s.max())
    return min(float((sums[counts] / known_s[counts]).min()), _MILDEST_DESIGN_C)

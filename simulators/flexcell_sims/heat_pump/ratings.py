"""The heat pumps' ratings, in the form that the compiled code takes.

There, stored heat is counted as the power that delivers it within one step. A building's is that
above its lower comfort limit. After a step with the heat q, the exact solution of
C dT/dt = q + gains - H (T - air) is then `kept * stored + q - loss`.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.heat_pump.cop import curves_of

RATINGS = (
    "heat_loss_kw_per_k", "thermal_mass_kwh_per_k", "gains_kw", "lowest_c", "highest_c",
    "thermostat_c", "initial_c", "power_kw", "backup_kw", "hot_water_kwh_per_day", "tank_kwh",
)  # fmt: skip
CHOICES = ("kind", "emitters")

REHEAT_BELOW = 0.6
"""The share of its heat below which an uncontrolled tank is heated until it is full."""
RESERVE_SHARE = 1 / 3
"""The share of its heat that a tank holds ready under any set point."""
_REFILL_H = 1.0
"""The time constant with which that reserve is restored. At once, each shower would be a peak."""

# The columns of `pump_table`
(
    LOSS, LOSS_AT_ZERO, KEPT, PER_K, LOWEST, BAND, THERMOSTAT, POWER, BACKUP,
    WATER, TANK, REFILL, BUILDING_CURVE, TANK_CURVE, INITIAL,
) = range(15)  # fmt: skip


def pump_table(step_h: float, size: int, **ratings: ArrayLike) -> Floats:
    """A row for each pump, from all of `RATINGS` and `CHOICES`."""
    if missing := [name for name in (*RATINGS, *CHOICES) if name not in ratings]:
        raise ValueError(f"A heat pump needs {', '.join(missing)}. Give each.")
    own = {name: per_member(name, ratings[name], size) for name in RATINGS}
    _check(own)
    loss, lowest_c = own["heat_loss_kw_per_k"], own["lowest_c"]
    lost_share = -np.expm1(-step_h * loss / own["thermal_mass_kwh_per_k"])
    per_k = loss / lost_share
    columns: dict[int, ArrayLike] = {
        LOSS: loss,
        LOSS_AT_ZERO: loss * lowest_c - own["gains_kw"],
        KEPT: 1 - lost_share,
        PER_K: per_k,
        LOWEST: lowest_c,
        BAND: per_k * (own["highest_c"] - lowest_c),
        THERMOSTAT: per_k * (own["thermostat_c"] - lowest_c),
        POWER: own["power_kw"],
        BACKUP: own["backup_kw"],
        WATER: own["hot_water_kwh_per_day"] / 24,
        TANK: own["tank_kwh"] / step_h,
        REFILL: -math.expm1(-step_h / _REFILL_H),
        BUILDING_CURVE: curves_of(ratings["kind"], ratings["emitters"]),
        TANK_CURVE: curves_of(ratings["kind"], "tank"),
        INITIAL: per_k * (own["initial_c"] - lowest_c),
    }
    table = np.empty((size, len(columns)))
    for column, values in columns.items():
        table[:, column] = values
    return table


def _check(own: dict[str, Floats]) -> None:
    for name, values in own.items():
        if not np.isfinite(values).all():
            raise ValueError(f"{name} must be a finite number.")
        if name.endswith("_per_k") and (values <= 0).any():
            raise ValueError(f"{name} must be above 0.")
        if not name.endswith("_c") and (values < 0).any():
            raise ValueError(f"{name} must be 0 or more.")
    if ((own["thermostat_c"] < own["lowest_c"]) | (own["thermostat_c"] > own["highest_c"])).any():
        raise ValueError("thermostat_c must lie between lowest_c and highest_c.")

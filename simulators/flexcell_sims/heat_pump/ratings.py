"""The heat pumps' ratings, in the form that the compiled code takes.

There, stored heat is counted as the power that delivers it within one step. A building's is that
above its lower comfort limit.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, per_member, records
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


class Pump:
    """A record of `pump_table`."""

    loss_kw_per_k: float
    loss_at_zero_kw: float
    """What the building loses at its lower comfort limit in air of 0 °C, less its gains."""
    kept: float
    """The share of the building's stored heat that outlasts a step."""
    kw_per_k: float
    lowest_c: float
    band_kw: float
    thermostat_kw: float
    initial_kw: float
    """The heat stored at the upper comfort limit, at the thermostat's setting, and at the start."""
    power_kw: float
    backup_kw: float
    water_kw: float
    """The mean use of hot water."""
    tank_kw: float
    refill: float
    """The share of what the tank's reserve lacks that a step restores."""
    building_curve: int
    tank_curve: int


def pump_table(step_h: float, size: int, **ratings: ArrayLike) -> Any:
    """A `Pump` for each, from all of `RATINGS` and `CHOICES`."""
    if missing := [name for name in (*RATINGS, *CHOICES) if name not in ratings]:
        raise ValueError(f"A heat pump needs {', '.join(missing)}. Give each.")
    given = {name: per_member(name, ratings[name], size) for name in RATINGS}
    _check(given)
    loss, lowest_c = given["heat_loss_kw_per_k"], given["lowest_c"]
    lost_share = -np.expm1(-step_h * loss / given["thermal_mass_kwh_per_k"])
    per_k = loss / lost_share
    return records(
        Pump,
        size,
        loss_kw_per_k=loss,
        loss_at_zero_kw=loss * lowest_c - given["gains_kw"],
        kept=1 - lost_share,
        kw_per_k=per_k,
        lowest_c=lowest_c,
        band_kw=per_k * (given["highest_c"] - lowest_c),
        thermostat_kw=per_k * (given["thermostat_c"] - lowest_c),
        initial_kw=per_k * (given["initial_c"] - lowest_c),
        power_kw=given["power_kw"],
        backup_kw=given["backup_kw"],
        water_kw=given["hot_water_kwh_per_day"] / 24,
        tank_kw=given["tank_kwh"] / step_h,
        refill=-math.expm1(-step_h / _REFILL_H),
        building_curve=curves_of(ratings["kind"], ratings["emitters"]),
        tank_curve=curves_of(ratings["kind"], "tank"),
    )


def _check(given: dict[str, Floats]) -> None:
    for name, values in given.items():
        if not np.isfinite(values).all():
            raise ValueError(f"{name} must be a finite number.")
        if name.endswith("_per_k") and (values <= 0).any():
            raise ValueError(f"{name} must be above 0.")
        if not name.endswith("_c") and (values < 0).any():
            raise ValueError(f"{name} must be 0 or more.")
    if (
        (given["thermostat_c"] < given["lowest_c"]) | (given["thermostat_c"] > given["highest_c"])
    ).any():
        raise ValueError("thermostat_c must lie between lowest_c and highest_c.")

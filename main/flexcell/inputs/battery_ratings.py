"""Batteries' keys as the simulators' parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flexcell.inputs.entries import Entry, device_ratings
from flexcell.scenario.batteries import Battery
from flexcell_sims.arrays import Floats

_NO_BATTERY = Battery(capacity_kwh=0, power_kw=0)


def home_batteries(entries: Sequence[Entry]) -> dict[str, Floats]:
    ratings = device_ratings(entries, "battery", _NO_BATTERY, Battery.model_fields)
    power_kw = ratings.pop("power_kw")
    for way in ("charge_kw", "discharge_kw"):
        ratings[way] = np.where(np.isnan(ratings[way]), power_kw, ratings[way])
    return ratings


def battery_values(battery: Battery) -> dict[str, Any]:
    """With `power_kw` resolved into its two directions."""
    return battery.model_dump(include=Battery.model_fields.keys() - {"power_kw"}) | {
        "charge_kw": battery.power_kw if battery.charge_kw is None else battery.charge_kw,
        "discharge_kw": battery.power_kw if battery.discharge_kw is None else battery.discharge_kw,
    }

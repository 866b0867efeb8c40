"""Batteries' keys as the simulators' parameters.

`reserve_kwh` and the ratings of `LOSSES` are there only if one of the batteries has them.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from flexcell.inputs.entries import Entry, device_ratings
from flexcell.scenario import batteries
from flexcell_sims.arrays import Floats
from flexcell_sims.ess.losses import CURVES, LOSSES, STANDBY, Losses

Ratings = dict[str, Floats]

_NO_BATTERY = batteries.Battery(capacity_kwh=0, power_kw=0)
_NUMBERS = [key for key in batteries.Battery.model_fields if key != "losses"]
_TYPICAL_CURVES = {"charge": (11.0, 18.6, 12.0), "discharge": (22.9, 18.9, 34.6)}
_TYPICAL_CELLS, _TYPICAL_STANDBY_W = 0.9566, (5.1, 10.1)
"""The mean of the systems S2, S3 and S4 in bslib (Forschungszentrum Jülich; Tjaden, Rösken and
Hoops). The curves' a and b are for each kW of the rating."""


def home_batteries(entries: Sequence[Entry]) -> Ratings:
    ratings = device_ratings(entries, "battery", _NO_BATTERY, _NUMBERS)
    given = [entry.home.battery and entry.home.battery.losses for entry in entries]
    return _resolved(ratings, given, [entry.size for entry in entries])


def battery_values(*stores: batteries.Battery) -> list[dict[str, float]]:
    ratings = {key: np.array([getattr(own, key) for own in stores], float) for key in _NUMBERS}
    ratings = _resolved(ratings, [own.losses for own in stores], [1] * len(stores))
    return [{key: own.item(n) for key, own in ratings.items()} for n in range(len(stores))]


def resized_batteries(battery: Mapping[str, Floats], battery_kwh: float, health: float) -> Ratings:
    """Those with a capacity, at another that was `battery_kwh` when new.

    The powers and the converter's a and b keep their ratio to the new capacity, and a charge above
    the reserve its share of what is left. The reserve, the idle loss and the standby stay.
    """
    capacity_kwh = np.where(battery["capacity_kwh"] > 0, battery["capacity_kwh"], np.inf)
    sized, reserve_kwh = dict(battery), battery.get("reserve_kwh", 0.0)
    sized["initial_kwh"] = battery["initial_kwh"] * (battery["initial_kwh"] > reserve_kwh)
    for key in ("capacity_kwh", "initial_kwh", "target_kwh"):
        sized[key] = sized[key] / capacity_kwh * battery_kwh * health
    scaled = (key for way, curve in CURVES.items() for key in (f"{way}_kw", *curve[:2]))
    sized |= {key: battery[key] / capacity_kwh * battery_kwh for key in scaled if key in battery}
    return _settled(sized)


def _resolved(ratings: Ratings, losses: Sequence[object], counts: Sequence[int]) -> Ratings:
    """`losses` has the key of each stretch of so many batteries."""
    power_kw = ratings.pop("power_kw")
    for way in ("charge_kw", "discharge_kw"):
        ratings[way] = np.where(np.isnan(ratings[way]), power_kw, ratings[way])
    if not ratings["reserve_kwh"].any():
        del ratings["reserve_kwh"]
    if any(losses):
        ratings |= {key: np.zeros(len(power_kw)) for key in LOSSES}
        for given, count, end in zip(losses, counts, np.cumsum(counts), strict=True):
            own = {key: values[end - count : end] for key, values in ratings.items()}
            for key, values in _losses(given, own).items():
                own[key][:] = values
    return _settled(ratings)


def _losses(given: object, ratings: Ratings) -> dict[str, Floats | float]:
    """Without the key they are those of its constant efficiency."""
    if not given:
        per_kw = 1000 * (1 - ratings["efficiency"])
        linear = {b: per_kw * ratings[f"{way}_kw"] for way, (_, b, _) in CURVES.items()}
        return {"cells_round_trip": 1.0, **linear}
    own = given if isinstance(given, batteries.Losses) else batteries.Losses()
    found: dict[str, Floats | float] = {"dc_coupled": own.coupling == "dc"}
    for way, (a, b, c) in _TYPICAL_CURVES.items():
        typical = a * ratings[f"{way}_kw"], b * ratings[f"{way}_kw"], c
        found |= zip(CURVES[way], getattr(own, f"{way}_w") or typical, strict=True)
    for key, typical_w in zip(STANDBY, _TYPICAL_STANDBY_W, strict=True):
        found[key] = next(w for w in (getattr(own, key), own.standby_w, typical_w) if w is not None)
    return found | {"cells_round_trip": own.cells_round_trip or _TYPICAL_CELLS}


def _settled(ratings: Ratings) -> Ratings:
    """With what follows from the others."""
    if "reserve_kwh" in ratings:
        ratings["reserve_kwh"] = np.minimum(ratings["reserve_kwh"], ratings["capacity_kwh"])
        ratings["initial_kwh"] = np.maximum(ratings["initial_kwh"], ratings["reserve_kwh"])
    if "cells_round_trip" in ratings:
        ratings |= {key: ratings[key] * (ratings["capacity_kwh"] > 0) for key in STANDBY}
        ratings["efficiency"] = Losses(ratings).usual_efficiency()
    return ratings

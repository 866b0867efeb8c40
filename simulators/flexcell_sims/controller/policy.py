"""What an agent observes and what its actions mean, and a trained agent as a strategy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.controller.now import Now

Observation = NDArray[np.float32]

_VM_SCALE_PU = 0.05
_SCALE_H = 4.0
"""An energy is scaled like a power that lasts this long."""
_FORECAST_PARTS = 4
_TINY = 1e-12


@dataclass(frozen=True)
class Encoding:
    """All observations and actions lie from -1 to 1.

    A quantity without natural bounds x becomes tanh(x / scale). No scale comes from the data,
    since that would tell of the future.
    """

    devices: tuple[str, ...]
    """Those that the agent steers, of `battery`, `car` and `heat_pump`."""
    loads: tuple[str, ...]
    """The flexible loads that some home has."""
    has_prices: bool
    has_grid: bool
    has_forecasts: bool
    scale_kw: float
    scale_price: float

    def features(self, now: Now) -> tuple[dict[str, float], dict[str, Floats]]:
        """Those of the street, and those with a value for each home, by their names."""
        per_kw, time = 1 / self.scale_kw, now.time
        angle = (time.hour + time.minute / 60) * math.pi / 12
        demand_kw = now.load_kw - now.pv_kw
        homes = {
            "load": np.tanh(now.load_kw * per_kw),
            "pv": np.tanh(now.pv_kw * per_kw),
            "soc": 2 * now.soc_kwh / np.maximum(now.capacity_kwh, _TINY) - 1,
        }
        for key in self.loads:
            stores, power_kw = getattr(now, f"{key}_stores"), getattr(now, f"{key}_kw")
            demand_kw = demand_kw + power_kw
            homes[key] = np.tanh(power_kw * per_kw)
            homes[f"{key}_min"] = np.tanh(getattr(now, f"{key}_min_kw") * per_kw)
            soon = min(round(_SCALE_H / now.step_h), stores.floor_kwh.shape[1] - 1)
            homes[f"{key}_due"] = np.tanh(stores.floor_kwh[:, soon] * per_kw / _SCALE_H)
            homes[f"{key}_room"] = np.tanh(stores.ceiling_kwh[:, soon] * per_kw / _SCALE_H)
        street = {
            "time_sin": math.sin(angle),
            "time_cos": math.cos(angle),
            "weekend": 1.0 if time.weekday() >= 5 else -1.0,
            "demand": math.tanh(demand_kw.sum() / len(demand_kw) * per_kw),
        }
        if self.has_prices:
            prices = {"buy": now.buy[0], "sell": now.sell[0]}
            prices["buy_ahead"] = now.buy.sum() / len(now.buy)
            street |= {name: math.tanh(own / self.scale_price) for name, own in prices.items()}
        if self.has_grid:  # A power flow without a solution counts as the worst.
            loadings = {"line": now.line_loading_max_pct, "trafo": now.trafo_loading_max_pct}
            for name, own in loadings.items():
                street[f"{name}_loading"] = 1.0 if math.isnan(own) else math.tanh(own / 100)
            homes["vm"] = np.fmax(np.tanh((now.vm_pu - 1) / _VM_SCALE_PU), -1.0)
        if self.has_forecasts:
            ahead_kw = now.load_forecast_kw - now.pv_forecast_kw
            parts = np.array_split(ahead_kw, min(_FORECAST_PARTS, ahead_kw.shape[1]), axis=1)
            for number, part in enumerate(parts, 1):
                homes[f"demand_ahead_{number}"] = np.tanh(part.mean(axis=1) * per_kw)
        return street, homes

    def of_street(self, now: Now) -> Observation:
        """The street's features, and then each of the others for all homes."""
        street, homes = self.features(now)
        return np.concatenate([list(street.values()), *homes.values()], dtype=np.float32)

    def of_homes(self, now: Now) -> Observation:
        """A row for each home, with the street's features and then its own."""
        street, homes = self.features(now)
        rows = np.empty((len(now.names), len(street) + len(homes)), np.float32)
        rows[:, : len(street)] = list(street.values())
        rows.T[len(street) :] = list(homes.values())
        return rows

    def steered(self, now: Now) -> Bools:
        """A row for each of `devices`, which says of each home whether it has one."""
        return np.array([getattr(now, f"has_{device}") for device in self.devices])

    def powers(self, now: Now, levels: Floats) -> dict[str, Floats]:
        """A strategy's answer, from actions in the shape of `steered`.

        A battery's action is a share of its rated power. A load's goes from the least to the most
        that it can draw in this step.
        """
        answer = {}
        for device, level in zip(self.devices, levels, strict=True):
            if device == "battery":
                power_kw = level * np.where(level > 0, now.charge_kw, now.discharge_kw)
            else:
                low_kw, high_kw = getattr(now, f"{device}_min_kw"), getattr(now, f"{device}_max_kw")
                power_kw = low_kw + (high_kw - low_kw) * (level + 1) / 2
                # An action is always a set point, also where it meets the load's own choice.
                is_same = power_kw == getattr(now, f"{device}_kw")
                power_kw[is_same] = np.nextafter(power_kw[is_same], np.inf)
            answer[f"{device}_kw"] = power_kw
        return answer

    def levels(self, now: Now, powers: Mapping[str, Floats]) -> Floats:
        """The inverse of `powers`. A device that is left out gets the power that it would have."""
        levels = np.zeros((len(self.devices), len(now.names)))
        for device, level in zip(self.devices, levels, strict=True):
            if device != "battery":
                low_kw, high_kw = getattr(now, f"{device}_min_kw"), getattr(now, f"{device}_max_kw")
                power_kw = powers.get(f"{device}_kw", getattr(now, f"{device}_kw"))
                level[:] = 2 * (power_kw - low_kw) / np.maximum(high_kw - low_kw, _TINY) - 1
            elif (power_kw := powers.get("battery_kw")) is not None:
                rated_kw = np.where(power_kw > 0, now.charge_kw, now.discharge_kw)
                level[:] = power_kw / np.maximum(rated_kw, _TINY)
        return levels.clip(-1, 1)


def checked_action(action: ArrayLike, shape: tuple[int, ...]) -> Floats:
    values = np.asarray(action, np.float64)
    if values.shape != shape:
        raise ValueError(f"The action has the shape {values.shape}. Give one of {shape}.")
    if np.isnan(values).any():
        raise ValueError("The action holds NaN. Give numbers from -1 to 1.")
    return np.minimum(np.maximum(values, -1.0), 1.0)


def spread(action: ArrayLike, steered: Bools) -> Floats:
    """The street's action, which has a value for each device, in the shape of `steered`."""
    levels = np.zeros(steered.shape)
    levels[steered] = checked_action(action, (int(np.count_nonzero(steered)),))
    return levels


@dataclass(frozen=True)
class Policy:
    """A strategy that asks an agent: a function of an observation, or an object with `predict`."""

    encoding: Encoding
    agent: Any
    name: str
    is_per_home: bool

    def __call__(self, now: Now) -> dict[str, Floats]:
        encoding, steered = self.encoding, self.encoding.steered(now)
        if not self.is_per_home:
            return encoding.powers(now, spread(self._act(encoding.of_street(now)), steered))
        levels, rows = np.zeros(steered.shape), encoding.of_homes(now)
        for home in np.flatnonzero(steered.any(axis=0)):
            levels[:, home] = checked_action(self._act(rows[home]), levels.shape[:1])
        return encoding.powers(now, levels)

    def _act(self, observation: Observation) -> Any:
        predict: Callable[..., Any] | None = getattr(self.agent, "predict", None)
        return predict(observation, deterministic=True)[0] if predict else self.agent(observation)

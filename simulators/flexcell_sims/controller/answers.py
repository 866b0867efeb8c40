"""Check what a user's strategy returns, and fit it to what the devices can do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats

STEERED = {"battery_kw": "battery", "car_kw": "car", "heat_pump_kw": "heat_pump"}
"""The keys of an answer, and their devices."""

_ROUNDING_KW = 1e-6
_MOST_NAMED = 5


class AnswerError(ValueError):
    """Its text continues "The strategy returned"."""


def checked(answer: Any, names: Sequence[str]) -> dict[str, Floats]:
    """A power or a plan for each home, by the keys of `STEERED` that the answer has."""
    if type(answer) is np.ndarray or not isinstance(answer, Mapping):
        return {"battery_kw": _powers("battery_kw", answer, names)}
    for key in answer:
        if key not in STEERED:
            raise AnswerError(f"the key {key!r}. Use any of {', '.join(STEERED)}.")
    return {key: _powers(key, value, names) for key, value in answer.items()}


def _powers(key: str, value: Any, names: Sequence[str]) -> Floats:
    remedy = f"Return a power in kW for each of the {len(names):,} homes, or one number for all."
    if value is None:
        raise AnswerError(f"None for {key}. {remedy}")
    try:
        power_kw = np.asarray(value)
    except (TypeError, ValueError, RuntimeError):
        power_kw = np.array(None)
    if power_kw.dtype.kind not in "fiu":
        raise AnswerError(f"{repr(value)[:60]} for {key}, which is not all numbers. {remedy}")
    is_plan = power_kw.ndim == 2 and len(power_kw) == len(names) and power_kw.shape[1] > 1
    if power_kw.shape != (len(names),) and not is_plan:
        if power_kw.ndim:
            raise AnswerError(f"{key} with the shape {power_kw.shape}. {remedy}")
        power_kw = np.full(len(names), power_kw)
    if (is_nan := np.isnan(power_kw)).any():
        homes = np.flatnonzero(is_nan.any(axis=1) if is_plan else is_nan)
        named = ", ".join(names[home] for home in homes[:_MOST_NAMED])
        more = f" and {len(homes) - _MOST_NAMED:,} more" * (len(homes) > _MOST_NAMED)
        raise AnswerError(
            f"NaN in {key}, for {named}{more}. Return a number, also for a home without the device."
        )
    return power_kw.astype(np.float64, copy=False)


class Clipping:
    """It keeps the set points of one kind of device in range, and counts those that were not."""

    changing = ("_steps", "_clipped")

    def __init__(self, key: str, is_there: Bools) -> None:
        self._key, self._devices = key, int(is_there.sum())
        self._tolerance_kw = np.where(is_there, _ROUNDING_KW, np.inf)
        self._steps = self._clipped = 0

    def __call__(self, asked_kw: Floats, lowest_kw: Floats, highest_kw: Floats) -> Floats:
        power_kw = np.minimum(np.maximum(asked_kw, lowest_kw), highest_kw)
        self._steps += 1
        self._clipped += int(np.count_nonzero(np.abs(power_kw - asked_kw) > self._tolerance_kw))
        return power_kw

    def warnings(self, strategy: str) -> list[str]:
        device, count = STEERED[self._key], self._steps * self._devices
        if self._steps and not count and device != "battery":
            return [f"The strategy {strategy} gives {self._key}, but no home has that device."]
        if not self._clipped:
            return []
        return [
            f"The strategy {strategy} had {self._clipped:,} of its {count:,} values of {self._key} "
            f"clipped ({100 * self._clipped / count:.3g} %). A device keeps between "
            f"now.{device}_min_kw and now.{device}_max_kw."
        ]

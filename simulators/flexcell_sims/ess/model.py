"""A battery with losses and limits: equations (3.2) and (3.3) of the thesis.

`Battery` has its physics, and `Batteries` is the plant that runs on them. Planners see only
`Battery.stores`, which stays linear whatever the plant does.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import ZERO, Bools, Floats, Ints, per_member
from flexcell_sims.ess.losses import LOSSES, Losses
from flexcell_sims.solvers.stores import Stores

RATINGS = ("capacity_kwh", "charge_kw", "discharge_kw", "efficiency")
WITH_LOSSES = (*RATINGS, *LOSSES)

_Share = TypeVar("_Share", float, Floats)


def drain_of(efficiency: _Share) -> _Share:
    """The stored kWh that a kWh of discharge takes. A kWh of charge stores `efficiency`.

    So either way loses the share `1 - efficiency` of the energy at the terminals.
    """
    return 2 - efficiency


def stored_kwh(power_kw: Floats, efficiency: Floats, step_h: float) -> Floats:
    """The energy gained in one step at `power_kw`, which is positive when charging."""
    return power_kw * step_h * np.where(power_kw > 0, efficiency, drain_of(efficiency))


def retention(self_discharge_pct_per_day: Floats, step_h: float) -> Floats:
    """The share of the charge that outlasts a step, so that a day loses the same at any step."""
    return (1 - self_discharge_pct_per_day / 100) ** (step_h / 24)


def above_reserve(ratings: Mapping[str, Any]) -> dict[str, Any]:
    """The ratings of the part of a battery that lies above its `reserve_kwh`. Only that is used."""
    usable = dict(ratings)
    if (reserve_kwh := usable.pop("reserve_kwh", None)) is not None:
        for key in usable.keys() & {"capacity_kwh", "initial_kwh", "target_kwh"}:
            usable[key] = np.maximum(np.subtract(usable[key], reserve_kwh), 0.0)
    return usable


class Leeway(NamedTuple):
    """A battery as a fixed load, which is its standby, and the change that it can make to that."""

    standby_kw: Floats
    lowest_kw: Floats
    highest_kw: Floats

    def setpoint_kw(self, change_kw: Floats) -> Floats:
        return np.where(change_kw, change_kw + self.standby_kw, 0.0)

    def change_kw(self, running_kw: Floats) -> Floats:
        return np.where(running_kw, running_kw - self.standby_kw, 0.0)


@dataclass(frozen=True)
class Battery:
    """The ratings of a fleet's batteries. A home without one has no capacity.

    With `losses`, only `stores` goes by `efficiency`, and a set point of 0 means standby.
    """

    capacity_kwh: Floats
    charge_kw: Floats
    discharge_kw: Floats
    efficiency: Floats
    losses: Losses | None = None

    @classmethod
    def fleet(cls, size: int, **ratings: ArrayLike) -> Self:
        """Each of `RATINGS` is a value for each member, or one for all. `efficiency` may lack,
        and so may all of `LOSSES`."""
        ratings.setdefault("efficiency", 1.0)
        arrays = {name: per_member(name, value, size) for name, value in ratings.items()}
        if 0 < len(lacking := [name for name in LOSSES if name not in arrays]) < len(LOSSES):
            raise ValueError(f"The losses lack {', '.join(lacking)}.")
        plain = {name: values for name, values in arrays.items() if name not in LOSSES}
        battery = cls(**plain, losses=None if lacking else Losses(arrays))
        for name in RATINGS:
            values = getattr(battery, name)
            if not np.all(np.isfinite(values) & (values >= 0)):
                raise ValueError(f"{name} must be a finite number, 0 or more.")
        if np.any((battery.efficiency == 0) | (battery.efficiency > 1)):
            raise ValueError("efficiency must be above 0 and at most 1.")
        return battery

    @classmethod
    def taken_from(cls, params: dict[str, Any], size: int) -> Self:
        """From the ratings among an entity's `params`, which then hold only the others."""
        return cls.fleet(size, **{key: params.pop(key) for key in WITH_LOSSES if key in params})

    @property
    def can_move(self) -> Bools:
        return (self.capacity_kwh > 0) & (self.charge_kw + self.discharge_kw > 0)

    @cached_property
    def stores(self) -> Stores:
        """The planning view of the empty batteries. `Stores.charged` fills them."""
        energy_kwh = 0 * self.capacity_kwh, self.capacity_kwh
        ratings = -self.discharge_kw, self.charge_kw, *energy_kwh, self.efficiency, self.drain
        return Stores(*(rating[:, None] for rating in ratings))

    def select(self, index: int | slice | Ints) -> Self:
        """The same ratings under a numpy index, without `losses`."""
        return type(self)(*(getattr(self, name)[index] for name in RATINGS))

    def charge(self, name: str, value: ArrayLike) -> Floats:
        """`value` as a charge per member, which the battery must be able to hold."""
        charge_kwh = per_member(name, value, len(self.capacity_kwh))
        if not np.all((charge_kwh >= 0) & (charge_kwh <= self.capacity_kwh)):
            raise ValueError(f"{name} must lie between 0 and capacity_kwh.")
        return charge_kwh

    def power_range(self, soc_kwh: Floats, step_h: float) -> tuple[Floats, Floats]:
        """The lowest and highest power that can be held for a step that starts at `soc_kwh`."""
        if self.losses:
            return self.losses.power_range(soc_kwh, self.capacity_kwh - soc_kwh, step_h)
        gain_h, drain_h = self._rates_h(step_h)
        until_empty_kw, until_full_kw = soc_kwh / drain_h, (self.capacity_kwh - soc_kwh) / gain_h
        lowest_kw = ZERO - np.minimum(self.discharge_kw, until_empty_kw)  # never -0.0
        return lowest_kw, np.minimum(self.charge_kw, until_full_kw)

    def limit(self, setpoint_kw: Floats, soc_kwh: Floats, step_h: float) -> Floats:
        """The possible power that is closest to `setpoint_kw`."""
        lowest_kw, highest_kw = self.power_range(soc_kwh, step_h)
        power_kw = np.minimum(np.maximum(setpoint_kw, lowest_kw), highest_kw)
        return self.losses.running_kw(power_kw) if self.losses else power_kw

    def leeway(self, soc_kwh: Floats, step_h: float, pv_kw: Floats | None = None) -> Leeway:
        """For whoever must know the home's power to the watt."""
        lowest_kw, highest_kw = self.power_range(soc_kwh, step_h)
        standby_kw = self.losses.standby_kw(lowest_kw, pv_kw) if self.losses else 0 * lowest_kw
        return Leeway(standby_kw, *(kw - standby_kw * (kw != 0) for kw in (lowest_kw, highest_kw)))

    def least_change_kw(self, least_kw: Floats | float = 0.0) -> Floats:
        """A change of `leeway` by this much makes it run, and at `least_kw` or more."""
        if not self.losses:
            return least_kw + 0 * self.capacity_kwh
        running_kw = np.maximum(*self.losses.least_kw) * 1.001
        return np.asarray(np.maximum(running_kw, least_kw) + self.losses.most_standby_kw)

    def step(
        self, setpoint_kw: Floats, soc_kwh: Floats, step_h: float, pv_kw: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The power that flows and the charge at the end of the step."""
        lowest_kw, highest_kw = self.power_range(soc_kwh, step_h)
        power_kw = np.minimum(np.maximum(setpoint_kw, lowest_kw), highest_kw)
        if losses := self.losses:
            power_kw = losses.running_kw(power_kw)
            gained_kwh = losses.gain_kw(power_kw, pv_kw) * step_h
            power_kw = np.where(power_kw, power_kw, losses.standby_kw(lowest_kw, pv_kw))
        else:
            # This equals `stored_kwh`, since the loss goes against the charge in both directions.
            moved_kwh = power_kw * step_h
            gained_kwh = np.minimum(moved_kwh * self.efficiency, moved_kwh * self.drain)
        # Rounding could take the charge out of its range.
        return power_kw, np.minimum(np.maximum(soc_kwh + gained_kwh, ZERO), self.capacity_kwh)

    def _rates_h(self, step_h: float) -> tuple[Floats, Floats]:
        """The kWh that a step gains for each kW of charging, and drains for each of discharging."""
        if step_h not in self._rates:
            self._rates[step_h] = self.efficiency * step_h, self.drain * step_h
        return self._rates[step_h]

    @cached_property
    def drain(self) -> Floats:
        return drain_of(self.efficiency)

    @cached_property
    def _rates(self) -> dict[float, tuple[Floats, Floats]]:
        return {}


class Batteries:
    """The plant: `size` batteries that follow their set points as far as they can."""

    changing = ("soc_kwh",)

    def __init__(
        self,
        size: int,
        step_h: float,
        initial_kwh: ArrayLike = 0.0,
        self_discharge_pct_per_day: ArrayLike = 0.0,
        **ratings: ArrayLike,
    ) -> None:
        self.battery, self._step_h = Battery.fleet(size, **ratings), step_h
        self.soc_kwh = self._before_kwh = self.battery.charge("initial_kwh", initial_kwh)
        self.power_kw = np.zeros(size)
        loss_pct = per_member("self_discharge_pct_per_day", self_discharge_pct_per_day, size)
        if not np.all((loss_pct >= 0) & (loss_pct <= 100)):
            raise ValueError("self_discharge_pct_per_day must lie between 0 and 100.")
        self._retention = retention(loss_pct, step_h) if loss_pct.any() else None

    def power_range(self) -> tuple[Floats, Floats]:
        """The lowest and the highest power of the next step."""
        return self.battery.power_range(self.soc_kwh, self._step_h)

    def step(self, setpoint_kw: Floats, pv_kw: Floats | None = None) -> Floats:
        """Run the next step, and give the power that flows. Only DC coupling needs `pv_kw`."""
        self._before_kwh = self.soc_kwh
        self.power_kw, soc_kwh = self.battery.step(setpoint_kw, self.soc_kwh, self._step_h, pv_kw)
        self.soc_kwh = soc_kwh if self._retention is None else soc_kwh * self._retention
        return self.power_kw

    @property
    def loss_kw(self) -> Floats:
        """After a step: all that became heat in it, self-discharge included."""
        return self.power_kw - (self.soc_kwh - self._before_kwh) / self._step_h

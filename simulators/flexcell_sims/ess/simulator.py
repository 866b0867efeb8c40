"""The ess simulator: batteries that follow a set point as far as they can."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.ess.model import WITH_LOSSES, Batteries, above_reserve

_GIVEN = ("battery_kw", "soc_kwh")


class Storage(Entity):
    params = (*WITH_LOSSES, "initial_kwh", "reserve_kwh", "self_discharge_pct_per_day", "external")
    attrs = (
        *("battery_setpoint_kw", "pv_kw"),
        *("battery_kw", "soc_kwh", "above_reserve_kwh", "battery_loss_kw"),
    )
    held = ("battery_setpoint_kw",)
    changing = ("_batteries", "_doubts")
    description: ClassVar = {"any_inputs": True}
    """A member with a name in `external` is simulated elsewhere. The inputs NAME.battery_kw and
    NAME.soc_kwh give its power, and its charge at the end of the step."""

    def setup(self, external: Sequence[str] = (), **params: Any) -> None:
        self._external = {member: name for member, name in enumerate(external) if name}
        self._known = set(self.attrs)
        self._doubts: dict[str, str] = {}
        self._batteries = Batteries(self.size, self.step_h, **above_reserve(params))
        self._reserve_kwh, self._capacity_kwh = (
            per_member(key, params.get(key, 0), self.size)
            for key in ("reserve_kwh", "capacity_kwh")
        )
        if not np.all((self._reserve_kwh >= 0) & (self._reserve_kwh <= self._capacity_kwh)):
            raise ValueError("reserve_kwh must lie between 0 and capacity_kwh.")
        self._has_reserve = bool(self._reserve_kwh.any())

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if not inputs.attrs <= self._known:
            if unknown := {attr.rpartition(".")[2] for attr in inputs.attrs} - self._known:
                raise ValueError(f"There is no input {min(unknown)}. Check its name.")
            self._known.update(inputs.attrs)  # Some may be for another instance's members.
        batteries, losses = self._batteries, self._batteries.battery.losses
        pv_kw = inputs.optional("pv_kw") if losses and losses.has_dc else None
        battery_kw = batteries.step(inputs.values("battery_setpoint_kw", 0.0), pv_kw)
        given_kwh = self._take_external(tick, inputs) if self._external else None
        soc_kwh = above_kwh = batteries.soc_kwh
        if self._has_reserve:
            soc_kwh = np.minimum(above_kwh + self._reserve_kwh, self._capacity_kwh)
        if given_kwh:
            soc_kwh = soc_kwh.copy()
            soc_kwh[list(given_kwh)] = list(given_kwh.values())
        outputs = {"battery_kw": battery_kw, "soc_kwh": soc_kwh, "above_reserve_kwh": above_kwh}
        return outputs | {"battery_loss_kw": batteries.loss_kw} if losses else outputs

    def _take_external(self, tick: int, inputs: Inputs) -> dict[int, float]:
        """Returns the members' whole charges. A controller sees only what is within the ratings."""
        batteries, given_kwh = self._batteries, {}
        for member, name in self._external.items():
            power_kw, soc_kwh = (inputs.flat(f"{name}.{attr}") for attr in _GIVEN)
            if not (len(power_kw) and len(soc_kwh)):
                raise ValueError(f'The battery of "{name}" got no power or charge. Send both.')
            capacity_kwh, reserve_kwh = self._capacity_kwh[member], self._reserve_kwh[member]
            given_kwh[member] = soc_kwh[0]
            batteries.power_kw[member] = power_kw[0]
            batteries.soc_kwh[member] = np.clip(soc_kwh[0], reserve_kwh, capacity_kwh) - reserve_kwh
            lost_kwh = batteries.loss_kw[member] * self.step_h
            if not tick:  # The first charge may lie below the reserve.
                lost_kwh += max(reserve_kwh - soc_kwh[0], 0)
            most_kwh = abs(power_kw[0]) * self.step_h / 2 + capacity_kwh / 100
            if not -0.01 <= soc_kwh[0] / capacity_kwh <= 1.01:
                self._doubts.setdefault(name, f"holds {soc_kwh[0]:.3g} kWh. Check its capacity_kwh")
            elif lost_kwh < -capacity_kwh / 100 or (not tick and lost_kwh > most_kwh):
                doubt = (
                    "has a charge that does not follow its power. Check the sign and initial_kwh"
                )
                self._doubts.setdefault(name, doubt)
        return given_kwh

    def warnings(self) -> list[str]:
        return [f'The simulated battery of "{name}" {text}.' for name, text in self._doubts.items()]


class SetPoints(Entity):
    """The set point that a `Storage` with the same senders gets, for batteries elsewhere."""

    attrs = held = ("battery_setpoint_kw",)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        return {"battery_setpoint_kw": inputs.values("battery_setpoint_kw", 0.0)}


class Simulator(FleetSimulator):
    models = (Storage, SetPoints)

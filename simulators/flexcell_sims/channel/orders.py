"""The orders as the homes have them, and what a home does with one that is late or lacking."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell_sims.adapter import Entity, Inputs
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.channel.model import DOWN, UP, Channel, Mailbox
from flexcell_sims.devices import FIXED, LOAD_KEYS
from flexcell_sims.ess.model import WITH_LOSSES, Battery
from flexcell_sims.flexible import Flexibility

_SET_POINTS = tuple(f"{kind}_setpoint_kw" for kind in ("battery", *LOAD_KEYS))
_PLANNED = ("net", *LOAD_KEYS)

USEFUL_H = 3.0
"""A home mixes a plan with its own. The plan's weight falls with the square of the age of the
report that it rests on, from 1 to 0 at this age."""


class SetPoints(Entity):
    """Each input comes out under its own name once it has arrived, and is NaN while there is none.

    A single set point holds until the next one is overdue. A plan has a column for each of up to
    `horizon_steps`, from the step in which it is sent.
    """

    params = ("channel", "horizon_steps")
    attrs = _SET_POINTS
    changing = ("_mailbox",)

    def setup(self, channel: Mapping[str, Any], horizon_steps: int = 0) -> None:
        link = Channel(**channel)
        self._mailbox, self._holds = Mailbox(link, DOWN), link.most_delay + 1
        self._steps = max(horizon_steps, self._holds)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        sent = {n: self._as_plan(own) for n in _SET_POINTS if (own := inputs.single(n)) is not None}
        held, age = self._mailbox.exchange(tick, sent), self._mailbox.age
        return {n: np.where(age < self._steps, _column(kw, age), np.nan) for n, kw in held.items()}

    def _as_plan(self, sent: Any) -> Floats:
        given_kw = np.reshape(sent, (self.size, -1))[:, : self._steps]
        plan_kw = np.full((self.size, self._steps), np.nan)
        plan_kw[:, : given_kw.shape[1] if given_kw.shape[1] > 1 else self._holds] = given_kw
        return plan_kw


class Plans(Entity):
    """Each home follows a planner's `*_plan_kw`, or without one the `own_*_kw` of its fallback.

    The plans start `ahead_steps` after they are sent, and rest on the forecast `demand_kw`. The
    outputs `ordered_*_kw` are their first powers, for the planner's own memory.
    """

    params = (*WITH_LOSSES, "channel", "ahead_steps", "grid_charging")
    attrs = (
        *(*FIXED, "soc_kwh", "demand_kw", *(f"{kind}_flexibility" for kind in LOAD_KEYS)),
        *(f"{kind}_{name}_kw" for kind in _PLANNED for name in ("plan", "setpoint")),
        *(f"own_{kind}_kw" for kind in _PLANNED),
        *(f"ordered_{kind}_kw" for kind in ("battery", *LOAD_KEYS)),
    )
    changing = ("_reports", "_orders")

    def setup(
        self, channel: Mapping[str, Any], ahead_steps: int, grid_charging: bool, **ratings: Any
    ) -> None:
        link = Channel(**channel)
        self._reports, self._orders = Mailbox(link, UP), Mailbox(link, DOWN)
        self._battery, self._ahead = Battery.fleet(self.size, **ratings), ahead_steps
        self._from_grid = grid_charging

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        def curves(name: str) -> Floats:
            return np.reshape(inputs.single(name), (self.size, -1))

        sent = {k: curves(f"{k}_plan_kw") for k in LOAD_KEYS if f"{k}_plan_kw" in inputs.attrs}
        net_kw = curves("net_plan_kw")
        sent["battery"] = net_kw - sum(sent.values(), curves("demand_kw"))
        outputs = {f"ordered_{kind}_kw": plan_kw[:, 0].copy() for kind, plan_kw in sent.items()}
        self._reports.exchange(tick, {})
        held = self._orders.exchange(tick, sent | {"net": net_kw, "report_age": self._reports.age})
        column, age = self._orders.age - self._ahead, self._orders.age + held.pop("report_age")
        planned_kw = {kind: _column(plan_kw, column) for kind, plan_kw in held.items()}
        weight = (1 - (age * self.step_h / USEFUL_H) ** 2) * (column < net_kw.shape[1])
        for kind, power_kw in self._followed_kw(planned_kw, inputs).items():
            own_kw = inputs.values(f"own_{kind}_kw")
            mixed_kw = np.where(weight > 0, own_kw + weight * (power_kw - own_kw), own_kw)
            outputs[f"{kind}_setpoint_kw"] = np.where(age == 0, planned_kw[kind], mixed_kw)
        return outputs

    def _followed_kw(self, planned_kw: Mapping[str, Floats], inputs: Inputs) -> dict[str, Floats]:
        """The powers that come closest to the planned net power, whatever the plan did not foresee.

        The battery answers first, and then the cars and heat pumps. It does not feed in for PV
        that has failed to come.
        """
        pv_kw, powers_kw, ranges_kw = inputs.values("pv_kw"), {}, {}
        for kind in (kind for kind in LOAD_KEYS if kind in planned_kw):
            offer = Flexibility.received(inputs.single(f"{kind}_flexibility"))
            ranges_kw[kind] = range_kw = np.zeros((2, self.size))
            range_kw[:, offer.homes] = offer.lowest_kw, offer.highest_kw
            powers_kw[kind] = planned_kw[kind].clip(*range_kw)
        net_kw = sum(powers_kw.values(), inputs.values("load_kw") - pv_kw)
        lowest_kw, highest_kw = self._battery.power_range(inputs.values("soc_kwh"), self.step_h)
        lowest_kw = np.maximum(lowest_kw, np.minimum(planned_kw["battery"], -net_kw.clip(0)))
        if not self._from_grid:
            highest_kw = np.minimum(highest_kw, pv_kw.clip(0))
        net_kw = net_kw + (planned_kw["net"] - net_kw).clip(lowest_kw, highest_kw)
        for kind, range_kw in ranges_kw.items():
            power_kw = (powers_kw[kind] + planned_kw["net"] - net_kw).clip(*range_kw)
            net_kw, powers_kw[kind] = net_kw + power_kw - powers_kw[kind], power_kw
        return powers_kw | {"net": net_kw}


def _column(plan_kw: Floats, column: Ints) -> Floats:
    return np.take_along_axis(plan_kw, column.clip(0, plan_kw.shape[1] - 1)[:, None], 1)[:, 0]

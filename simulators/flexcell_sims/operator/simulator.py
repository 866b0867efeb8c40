"""The operator simulator: the measures' limits, and the HEMS's last word within them."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs, keywords
from flexcell_sims.devices import LOAD_KEYS
from flexcell_sims.ess.model import WITH_LOSSES, Battery
from flexcell_sims.hems.curtailment import Curtailment
from flexcell_sims.hems.limit_enforcer import BATTERY, PV, Proposal
from flexcell_sims.hems.proposals import HIGHEST, LEAST_ON, LOWEST, OFFERED, PROPOSED, SETPOINT
from flexcell_sims.operator import LIMITS
from flexcell_sims.operator.model import Operator
from flexcell_sims.operator.remote import RemoteOperator

_NO_SITES = np.zeros(0)


class PowerLimits(Entity):
    """`pv_kw` and `battery_setpoint_kw` come in as proposed, and go out as they are settled."""

    params = (*WITH_LOSSES, "is_small", "curtailment", "channel", *keywords(Operator))
    attrs = (
        *(
            "load_kw",
            "load_kvar",
            "pv_kw",
            "soc_kwh",
            "battery_setpoint_kw",
            "curtailed_kw",
            *LIMITS,
        ),
        *(f"{key}_{attr}" for key in LOAD_KEYS for attr in ("offer", "setpoint_kw", "limit_kw")),
    )
    held = ("battery_setpoint_kw",)
    description: ClassVar = {"any_inputs": True}
    """An input `sites.NAME` is the same as the grid simulator's."""
    changing = ("_operator",)

    def setup(self, is_small: ArrayLike = False, curtailment: Any = None, **params: Any) -> None:
        """`curtailment` has the arguments of the homes' own, which comes before any limit."""
        self._curtailment = Curtailment(self.size, **curtailment) if curtailment else None
        self._battery = Battery.taken_from(params, self.size)
        self._is_small = np.zeros((BATTERY + 1, self.size), np.bool_) | np.asarray(is_small)
        self._operator = (RemoteOperator if "channel" in params else Operator)(self.size, **params)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        stores_kw = np.zeros((len(OFFERED), BATTERY + 1, self.size))
        if (setpoint_kw := inputs.optional("battery_setpoint_kw")) is not None:
            stores_kw[PROPOSED, BATTERY] = setpoint_kw
        load_kw, soc_kwh, battery = (
            inputs.values("load_kw"),
            inputs.values("soc_kwh"),
            self._battery,
        )
        own_kw, leeway = stores_kw[:, BATTERY], None
        if battery.losses:
            leeway = battery.leeway(soc_kwh, self.step_h, inputs.values("pv_kw"))
            load_kw, own_kw[LEAST_ON] = load_kw + leeway.standby_kw, battery.least_change_kw()
            own_kw[PROPOSED] = leeway.change_kw(battery.losses.running_kw(own_kw[PROPOSED]))
            own_kw[LOWEST], own_kw[HIGHEST] = leeway.lowest_kw, leeway.highest_kw
        else:
            own_kw[LOWEST], own_kw[HIGHEST] = battery.power_range(soc_kwh, self.step_h)
        present = [
            (row, key) for row, key in enumerate(LOAD_KEYS) if f"{key}_offer" in inputs.attrs
        ]
        for row, key in present:
            stores_kw[:, row] = inputs.single(f"{key}_offer")
        sites = [inputs.flat(attr)[members] for attr, members in self._operator.sites.items()]
        pv_kw = inputs.values("pv_kw")
        proposal = Proposal(load_kw, pv_kw, stores_kw, self._is_small)
        if self._curtailment:
            proposal = self._curtailment.held_back(tick, proposal)
        limits_kw, powers_kw = self._operator.step(
            tick,
            proposal,
            np.concatenate(sites) if sites else _NO_SITES,
            inputs.optional("load_kvar"),
        )
        battery_kw = powers_kw[BATTERY]
        outputs = {
            "battery_setpoint_kw": leeway.setpoint_kw(battery_kw) if leeway else battery_kw,
            "pv_kw": powers_kw[PV],
            "curtailed_kw": pv_kw - powers_kw[PV],
            **{name: limits_kw[row] for row, name in enumerate(LIMITS)},
        }
        for row, key in present:
            power_kw, offer = powers_kw[row], stores_kw[:, row]
            is_same, is_cut = power_kw == offer[PROPOSED], power_kw < offer[LOWEST]
            outputs[f"{key}_setpoint_kw"] = np.where(is_same, offer[SETPOINT], power_kw)
            outputs[f"{key}_limit_kw"] = np.where(is_cut, power_kw, np.inf)
        return outputs


class Simulator(FleetSimulator):
    models = (PowerLimits,)

"""The coordinator simulator: answers the participants' plans with a request for each."""

from functools import partial
from typing import Any, ClassVar

import numpy as np

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.coordinator import model
from flexcell_sims.coordinator.model import PARTS, Offer
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S, SolverName


class Coordinator(Entity):
    params = ("delay_steps", "solver", "time_limit_s")
    attrs = (*PARTS, "request_kw", "outlook")
    description: ClassVar = {"trigger": list(PARTS), "non-persistent": ["request_kw"]}

    def setup(
        self,
        delay_steps: int = 0,
        solver: SolverName = "exact",
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    ) -> None:
        if delay_steps not in (0, 1):
            raise ValueError("delay_steps must be 0 or 1.")
        self._delay_steps = delay_steps
        self._programs = None
        if solver == "exact":
            self._solve = model.exact_solver()
        else:
            from flexcell_sims.coordinator import lp
            from flexcell_sims.solvers.programs import ProgramSolver

            self._programs = ProgramSolver(solver, time_limit_s)
            self._solve = partial(lp.solve, self._programs)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        received = {part: inputs.by_sender(part) for part in PARTS}
        offers = {sender: _offer(sender, received) for sender in received["plan_kw"]}
        if not offers:
            raise ValueError("The input plan_kw has no value. Connect it.")
        pooled = model.pool(list(offers.values()), self._delay_steps)
        flex_kw = self._solve(pooled, self.step_h)
        requests = {
            sender: model.request_kw(offers[sender], pooled, flex_kw, self._delay_steps)
            for sender in received["flex_min_kw"]
        }
        return {
            "request_kw": {"step": tick + self._delay_steps, **requests},
            "outlook": model.outlook(pooled, flex_kw, self._delay_steps),
        }

    def warnings(self) -> list[str]:
        return self._programs.warnings() if self._programs else []


def _offer(sender: str, received: dict[str, dict[str, Any]]) -> Offer:
    plan_kw = np.atleast_2d(np.asarray(received["plan_kw"][sender], dtype=np.float64))
    missing = [part for part in PARTS if sender not in received[part]]
    if len(missing) == len(PARTS) - 1:
        return Offer.fixed(plan_kw)
    if missing:
        raise ValueError(f"{sender} sent no {', '.join(missing)}. Connect all, or plan_kw alone.")
    parts = (np.asarray(received[part][sender], dtype=np.float64) for part in PARTS)
    return Offer(*(part.reshape(len(plan_kw), -1) for part in parts))


class Simulator(FleetSimulator):
    models = (Coordinator,)
    mosaik_type = "hybrid"

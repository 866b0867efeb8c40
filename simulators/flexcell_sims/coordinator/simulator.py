"""The coordinator simulator: answers the participants' plans with a request for each."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import Floats
from flexcell_sims.coordinator import model
from flexcell_sims.coordinator.model import PARTS, Offer
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S, SolverName
from flexcell_sims.solvers.stores import Offered


class Coordinator(Entity):
    params = (
        *("delay_steps", "solver", "time_limit_s", "days", "efficiency"),
        *("ahead_steps", "trusted_steps"),
    )
    attrs = (*PARTS, "pool", "request_kw", "outlook")
    description: ClassVar = {"trigger": [*PARTS, "pool"], "non-persistent": ["request_kw"]}
    changing = ("_daily", "_programs")

    def setup(
        self,
        delay_steps: int = 0,
        solver: SolverName = "exact",
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
        days: ArrayLike | None = None,
        efficiency: float = 1.0,
        ahead_steps: int | None = None,
        trusted_steps: int = 0,
    ) -> None:
        """With `days`, the step that is asked for follows the rule of the daily peaks, once the
        forecasts' `trusted_steps` are over.

        With `ahead_steps`, the offers start so many steps from now, and get whole plans in answer.
        """
        from flexcell_sims.solvers.kernel import shave

        self._shave, self._efficiency, self._delay_steps = shave, efficiency, _checked(delay_steps)
        self._daily = self._programs = None
        self._ahead, self._trusted_steps = ahead_steps, trusted_steps
        if days is not None:
            from flexcell_sims.solvers.daily import DailyPeaks

            self._daily = DailyPeaks(days, 1)
        if solver != "exact":
            from flexcell_sims.solvers.programs import ProgramSolver

            self._programs = ProgramSolver(solver, time_limit_s)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        lead, pools = self._delay_steps, inputs.by_sender("pool")
        offers, flexible = _offers(inputs)
        pooled = _pooled(pools, offers, lead)
        hedges = tick >= self._trusted_steps
        flex_kw = self._solve(
            self._decided(tick + (self._ahead or 0), pooled) if hedges else pooled
        )
        requests: dict[str, Any] = {"step": tick + lead}
        for sender in flexible:
            requests[sender] = model.request_kw(offers[sender], pooled, flex_kw, lead)
        for sender in pools:
            requests[sender] = {"lead": lead, "share": model.share(pooled, flex_kw, lead)}
            if self._ahead is not None:
                shares = [model.share(pooled, flex_kw, step) for step in range(len(flex_kw))]
                requests[sender]["shares"] = shares
        return {"request_kw": requests, "outlook": model.outlook(pooled, flex_kw, lead)}

    def _solve(self, pooled: Offer) -> Floats:
        """The change to ask for at each step. The pool is a lossless store."""
        if self._programs:
            from flexcell_sims.coordinator import lp

            return lp.solve(self._programs, pooled, self.step_h)
        return np.asarray(self._shave(pooled.plan_kw, pooled.store(), self.step_h)[0])

    def _decided(self, tick: int, pooled: Offer) -> Offer:
        """The pool, with no choice left at the step that is asked for."""
        if not self._daily:
            return pooled
        first, plan_kw, store = self._delay_steps, pooled.plan_kw, pooled.store(self._efficiency)
        if first:
            self._daily.note(tick, plan_kw[:, 0])
            plan_kw, store = plan_kw[:, first:], store.after(np.zeros(1), self.step_h)
        now_kw = self._daily.decide(tick + first, plan_kw, store, self.step_h)
        if not first:
            self._daily.note(tick, plan_kw[:, 0] + now_kw)
        # The rest is planned without loss, so its limits must allow for this step too.
        least_kw, most_kw = (e.item(0) / self.step_h for e in (store.floor_kwh, store.ceiling_kwh))
        low_kw, high_kw = pooled.flex_min_kw.copy(), pooled.flex_max_kw.copy()
        low_kw[0, first] = high_kw[0, first] = min(max(now_kw.item(), least_kw), most_kw)
        return Offer(pooled.plan_kw, pooled.plan_soc_kwh, low_kw, high_kw, pooled.capacity_kwh)

    def warnings(self) -> list[str]:
        return self._programs.warnings() if self._programs else []


class DeviceCoordinator(Entity):
    """Plans for each store within its own limits. `pool` and `plan_kw` give the demand."""

    params = ("days", "delay_steps", "foreseen_steps", "ahead_steps")
    attrs = ("plan_kw", "pool", "stores", "load_stores", "request_kw", "outlook")
    description: ClassVar = {"trigger": list(attrs[:4]), "non-persistent": ["request_kw"]}
    changing = ("_planner",)

    def setup(
        self,
        days: ArrayLike,
        delay_steps: int = 0,
        foreseen_steps: int | None = None,
        ahead_steps: int | None = None,
    ) -> None:
        """`ahead_steps` is that of a `Coordinator`."""
        from flexcell_sims.coordinator.street import StreetPlanner

        self._lead, self._ahead = _checked(delay_steps), ahead_steps
        given = np.asarray(days, np.int64), self.step_h, self._lead, foreseen_steps
        self._planner = StreetPlanner(*given)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        lead = self._lead
        pooled = _pooled(inputs.by_sender("pool"), _offers(inputs)[0], lead)
        offers = {"battery": inputs.by_sender("stores")}
        for sender, kinds in inputs.by_sender("load_stores").items():
            for kind, sent in kinds.items():
                offers.setdefault(kind, {})[sender] = sent
        fleets = {
            kind: {sender: Offered.received(sent) for sender, sent in offers[kind].items() if sent}
            for kind in sorted(offers)
        }
        offered = {kind: Offered.together([*f.values()]) for kind, f in fleets.items() if f}
        requests: dict[str, Any] = {"step": tick + lead}
        flex_kw = np.zeros(pooled.plan_kw.shape[1])
        if offered:
            first_tick = tick + (self._ahead or 0)
            powers_kw, flex_kw[lead:] = self._planner.plan(first_tick, pooled.plan_kw[0], offered)
            plans_kw = {} if self._ahead is None else self._planner.plans_kw(powers_kw)
            for kind, power_kw in powers_kw.items():
                end = 0
                for sender, fleet in fleets[kind].items():
                    first, end = end, end + len(fleet.now_kw)
                    requests.setdefault(sender, {"lead": lead})[f"{kind}_kw"] = power_kw[first:end]
                    if plans_kw:
                        requests[sender][f"{kind}_plan_kw"] = plans_kw[kind][first:end]
        return {"request_kw": requests, "outlook": model.outlook(pooled, flex_kw, lead)}


def _checked(delay_steps: int) -> int:
    if delay_steps not in (0, 1):
        raise ValueError("delay_steps must be 0 or 1.")
    return delay_steps


def _pooled(pools: dict[str, Any], offers: dict[str, Offer], lead: int) -> Offer:
    if not offers and not pools:
        raise ValueError("The input plan_kw has no value. Connect it.")
    return model.pool([*_joined(list(pools.values())), *offers.values()], lead)


def _joined(pools: list[dict[str, Any]]) -> list[Offer]:
    """One offer for all pools. They hold split sums, so their number changes no bit."""
    if not pools:
        return []
    first, *others = pools
    parts = []
    for name in PARTS:
        split = np.asarray(first[name])
        for other in others:
            if np.shape(other[name]) != split.shape:
                raise ValueError("The plans differ in length. Give all predictors the same window.")
            split = split + other[name]
        parts.append((split[0] + split[1])[None])
    return [Offer(*parts)]


def _offers(inputs: Inputs) -> tuple[dict[str, Offer], list[str]]:
    """Those that are not pooled by their senders, and the senders that have margins."""
    if "plan_kw" not in inputs.attrs:
        return {}, []
    received = {part: inputs.by_sender(part) for part in PARTS}
    offers = {sender: _offer(sender, received) for sender in received["plan_kw"]}
    return offers, list(received["flex_min_kw"])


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
    models = (Coordinator, DeviceCoordinator)
    mosaik_type = "hybrid"

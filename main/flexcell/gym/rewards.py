"""The rewards. Over an episode, each that has a name sums to minus a KPI of the run."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from flexcell.errors import InputError, suggest
from flexcell.inputs import Inputs
from flexcell.results.grid import breaks_a_limit
from flexcell_sims.arrays import Floats
from flexcell_sims.community.settlement import Settlement
from flexcell_sims.controller.now import Now
from flexcell_sims.tariff import Billing


class Reward(Protocol):
    """It serves one episode, and names its state in `changing`."""

    def of(self, now: Now, step: Mapping[str, Any]) -> float | Floats:
        """Of what the agent knew and what the step recorded: one number, or one for each home."""


class _Peak:
    """`peak_import_kw`. A step is charged for what it adds to the highest import so far."""

    changing = ("_peak_kw",)

    def __init__(self, inputs: Inputs) -> None:
        self._sites = [(f"{site.simulator}.net_kw", site.member) for site in inputs.sites]
        self._peak_kw = 0.0

    def of(self, now: Now, step: Mapping[str, Any]) -> float:
        net_kw = step["net_kw"].sum() + sum(np.ravel(step[name])[n] for name, n in self._sites)
        before_kw, self._peak_kw = self._peak_kw, max(self._peak_kw, float(net_kw))
        return before_kw - self._peak_kw


class _Cost:
    """The homes' `bills`. A demand charge is due as the month's peak grows."""

    changing = ("_billing", "_settlement")

    def __init__(self, inputs: Inputs) -> None:
        if not (rates := inputs.rates):
            problem = "is cost, but there are no prices. Add a tariff to the scenario."
            raise InputError(f"reward: {problem}")
        step_h, self._members = inputs.clock.step_s / 3600, inputs.other_systems.get("community")
        self._billing = Billing(rates.records, rates.tariff_of, step_h)
        self._settlement = Settlement(self._members.terms, step_h) if self._members else None

    def of(self, now: Now, step: Mapping[str, Any]) -> Floats:
        cost, *others = self._billing.bill(now.step, step["net_kw"], step["battery_kw"]).values()
        for part in others:
            cost += part
        if (members := self._members) and self._settlement:
            ticks, net_kw = np.array([now.step]), step["net_kw"][None, members.homes]
            added = self._settlement.settle(ticks, net_kw).cost()
            added += sum(members.terms.two_way_costs(ticks, now.step_h).values())
            own = cost[members.homes] + added[0]
            cost[members.homes] = own + members.from_assets(own)
        return -cost


class _Violations:
    """`violation_h`."""

    changing = ()

    def __init__(self, inputs: Inputs) -> None:
        if not inputs.network:
            raise InputError("reward: is violations, but there are no limits. Add a grid.")

    def of(self, now: Now, step: Mapping[str, Any]) -> float:
        return -now.step_h if breaks_a_limit(step) else 0.0


class _Custom:
    """A user's function. A class gets a new instance, which may so keep a state."""

    changing = ("of",)

    def __init__(self, reward: Callable[..., Any]) -> None:
        self.of: Any = reward() if isinstance(reward, type) else reward


_NAMED: dict[str, Callable[[Inputs], Reward]] = {
    "peak": _Peak,
    "cost": _Cost,
    "violations": _Violations,
}


def for_one_episode(reward: str | Callable[..., Any], inputs: Inputs) -> Reward:
    if callable(reward):
        return _Custom(reward)
    if reward not in list(_NAMED):
        raise InputError(f'reward: is "{reward}". {suggest(reward, [*_NAMED, "a function"])}')
    return _NAMED[reward](inputs)

"""The rewards that have a name. Over an episode, each sums to minus a KPI of the run."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from flexcell.errors import InputError, suggest
from flexcell.inputs import Inputs, Rates
from flexcell.results.bills import BillsLedger
from flexcell.results.ledger import Block
from flexcell_sims.arrays import Floats
from flexcell_sims.controller.now import Now
from flexcell_sims.devices import recorded_columns

Reward = Callable[[Now, Mapping[str, Any]], float | Floats]
"""Of what the agent knew and what the step recorded: one number, or one for each home."""


def _peak(inputs: Inputs) -> Reward:
    """`peak_import_kw`. A step is charged for what it adds to the highest import so far."""
    peak_kw, sites = 0.0, [(f"{site.simulator}.net_kw", site.member) for site in inputs.sites]

    def reward(now: Now, step: Mapping[str, Any]) -> float:
        nonlocal peak_kw
        net_kw = step["net_kw"].sum() + sum(np.ravel(step[name])[n] for name, n in sites)
        before_kw, peak_kw = peak_kw, max(peak_kw, float(net_kw))
        return before_kw - peak_kw

    return reward


def _cost(inputs: Inputs) -> Reward:
    """The homes' `bills`. A demand charge is due as the month's peak grows."""
    if not inputs.rates:
        raise InputError("reward: is cost, but there are no prices. Add a tariff to the scenario.")
    if inputs.rates.of_entries or inputs.other_systems.get("community"):
        return _billed(inputs.rates, inputs)
    tariff, month = inputs.rates.tariff, None
    peak_kw: Floats | float = 0.0

    def reward(now: Now, step: Mapping[str, Any]) -> Floats:
        nonlocal month, peak_kw
        net_kw = step["net_kw"]
        per_hour = net_kw * np.where(net_kw > 0, now.buy[0], now.sell[0])
        if tariff.wear_per_kwh:
            per_hour -= np.minimum(step["battery_kw"], 0) * tariff.wear_per_kwh
        cost: Floats = per_hour * now.step_h
        if tariff.demand_charge_per_kw:
            least_kw = tariff.peak_so_far_kw if month is None else 0.0
            paid_kw = peak_kw if now.time.month == month else 0.0
            month, peak_kw = now.time.month, np.maximum(np.maximum(paid_kw, least_kw), net_kw)
            cost += (peak_kw - paid_kw) * tariff.demand_charge_per_kw
        return -cost

    return reward


def _billed(rates: Rates, inputs: Inputs) -> Reward:
    """The same from the run's own ledger, which is slower but knows sharing and all tariffs."""
    homes = len(inputs.homes.names)
    ledger: BillsLedger | None = None
    paid = np.zeros(homes)

    def reward(now: Now, step: Mapping[str, Any]) -> Floats:
        nonlocal ledger, paid
        ledger = ledger or BillsLedger(rates, inputs, recorded_columns(step))
        ledger.tables(np.array([round(now.time.timestamp())]), Block([dict(step)]))
        before, paid = paid, np.array(list(ledger.kpis()["bills"].values())[:homes])
        return before - paid

    return reward


def _violations(inputs: Inputs) -> Reward:
    """`violation_h`."""
    if not inputs.network:
        raise InputError("reward: is violations, but there are no limits. Add a grid.")

    def reward(now: Now, step: Mapping[str, Any]) -> float:
        is_broken = not step["converged"] or step["buses_violated"] or step["branches_violated"]
        return -now.step_h if is_broken else 0.0

    return reward


_NAMED = {"peak": _peak, "cost": _cost, "violations": _violations}


def for_one_episode(reward: str | Callable[..., Any], inputs: Inputs) -> Reward:
    """A class gets a new instance, which may so keep a state."""
    if callable(reward):
        own: Reward = reward() if isinstance(reward, type) else reward
        return own
    if reward not in list(_NAMED):
        raise InputError(f'reward: is "{reward}". {suggest(reward, [*_NAMED, "a function"])}')
    return _NAMED[reward](inputs)

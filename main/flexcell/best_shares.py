"""`shares: best`: a trial run under the dynamic key, and the static shares that suit its powers."""

from dataclasses import replace

import numpy as np

from flexcell.inputs import Inputs
from flexcell.inputs.community import Members
from flexcell.inputs.community.shares import for_members
from flexcell.launch import Stepper
from flexcell.scenario import Document, Scenario
from flexcell.scenario.schema import Instances
from flexcell.wiring import wire
from flexcell_sims import devices
from flexcell_sims.arrays import Floats
from flexcell_sims.community.settlement import Settlement, Terms

_BLOCK_ROWS = 250_000


def with_best_shares(scenario: Scenario, document: Document, inputs: Inputs) -> Inputs:
    """The same inputs, unless they ask for such shares and lack them."""
    members: Members | None = inputs.other_systems.get("community")
    if not members or members.keys.shares != "best" or members.terms.shares is None:
        return inputs
    if members.other_keys:
        return inputs
    from flexcell_sims.community.best import Intervals, best_shares

    equal = members.terms
    dynamic = equal._replace(key=equal.key._replace(allocation="dynamic"), keeps_surplus=False)
    dynamic = dynamic._replace(shares=None, share_rows=None, month_starts=None)
    net_kw = _trial(scenario, document, _with(inputs, replace(members, terms=dynamic)), members)
    ticks, step_h = np.arange(inputs.clock.steps)[-len(net_kw) :], inputs.clock.step_s / 3600

    def settled(terms: Terms) -> tuple[float, Floats]:
        """The shared energy, and each member's gain."""
        settlement, shared_kwh, gains = Settlement(terms, step_h), 0.0, 0 * net_kw[0]
        steps = max(_BLOCK_ROWS // len(gains), 1)
        for rows in (slice(first, first + steps) for first in range(0, len(ticks), steps)):
            found = settlement.settle(ticks[rows], net_kw[rows])
            shared_kwh += float(found.lines["shared_in_kwh"].sum())
            gains -= found.cost().sum(axis=0)
        return shared_kwh, gains + members.from_assets(gains)

    def static(shares: Floats) -> Terms:
        return for_members(equal, shares, is_spread=False)

    parts = np.eye(len(members.names))
    shares = best_shares(
        Intervals.of(dynamic, ticks, net_kw, step_h),
        (parts + members.from_assets(parts)).T,
        lambda own: settled(static(own))[1],
    )
    figures = {}
    for name, terms in (("best", static(shares)), ("equal", equal), ("dynamic", dynamic)):
        shared_kwh, gains = settled(terms)
        figures[name] = {"shared_kwh": shared_kwh, "sharing_saving": float(gains.sum())}
    return _with(inputs, replace(members, terms=static(shares), other_keys=figures))


def _with(inputs: Inputs, members: Members) -> Inputs:
    return replace(inputs, other_systems={**inputs.other_systems, "community": members})


def _trial(scenario: Scenario, document: Document, inputs: Inputs, members: Members) -> Floats:
    """The members' net powers after the warm-up. A user's strategy must run only once."""
    control = scenario.control
    if control.is_own:
        control = control.model_copy(update={"strategy": "self_consumption"})
    scenario = scenario.model_copy(update={"instances": Instances(), "control": control})
    if not (scenario.grid and any(measure for _, measure in scenario.grid.measures)):
        inputs = replace(inputs, network=None)
    stepper = Stepper(wire(scenario, document, inputs))
    try:
        steps = [devices.net_kw(stepper.step())[members.homes] for _ in range(inputs.clock.steps)]
    finally:
        stepper.close()
    return np.array(steps[inputs.clock.warmup_steps :])

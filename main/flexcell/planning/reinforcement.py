"""Choose the works for some years' loads, and confirm them on the network as a run builds it."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.planning.choices import NOTHING, Work, works_of
from flexcell.planning.loads import Loads
from flexcell.planning.options import Options
from flexcell.planning.search import Search, UnkeptError
from flexcell.planning.trials import Year
from flexcell.scenario.limits import IN_VOLTS
from flexcell_sims.arrays import Floats, Ints

_ENOUGH_PCT = (0.001, -0.01, -0.05, -0.25, -1.0)
"""By how much the trials may break a limit. It falls each time that a confirmation fails."""

Drawn = tuple[Loads, Ints]
"""With the home that each of their members follows to another phase."""
Confirm = Callable[[int, list[Work]], list[Drawn]]
"""For a year's number and all works up to it: the loads under which a limit still breaks."""


def reinforce(
    options: Options,
    drawn: Sequence[list[Drawn]],
    discounts: Floats,
    confirm: Confirm,
    whens: Sequence[str],
) -> list[list[Work]]:
    """The works of each year. `whens` are the years in words. Raises `KeyProblemError`."""
    drawn = [list(own) for own in drawn]
    for enough_pct in _ENOUGH_PCT:
        years = [Year(options, *_joined(own)) for own in drawn]
        try:
            states = Search(years, discounts, enough_pct).best()
        except UnkeptError as error:
            if options.widen():
                return reinforce(options, drawn, discounts, confirm, whens)
            raise _unkept(options, error, whens[error.year]) from None
        works = [works_of(*pair, options.next_line) for pair in pairwise([NOTHING, *states])]
        failed = [confirm(n, [w for own in works[: n + 1] for w in own]) for n in range(len(works))]
        if not any(failed):
            return works
        for own, more in zip(drawn, failed, strict=True):
            own += [_as_at_first(new, own[0]) for new in more]
    when = next(when for when, own in zip(whens, failed, strict=True) if own)
    raise KeyProblemError(
        ("grid", "limits"),
        f"still break {when} in a run with the works that should keep them. A measure may undo "
        "what they gain, or a switch may be overloaded. Run that case to see where.",
    )


def _joined(parts: list[Drawn]) -> Drawn:
    loads = Loads.joined([own for own, _ in parts])
    is_alike = len(loads.buses) == len(parts[0][1])
    return loads, parts[0][1] if is_alike else np.concatenate([follows for _, follows in parts])


def _as_at_first(new: Drawn, first: Drawn) -> Drawn:
    """A run with works has its homes on their new phases, and a trial moves them itself."""
    loads, follows = new
    homes = loads.homes >= 0
    moved = loads.connections != loads.connections[loads.homes]
    connections = np.where(
        homes & ~moved & (follows >= 0), first[0].connections[loads.homes], loads.connections
    )
    return loads._replace(connections=connections), follows


def _unkept(options: Options, error: UnkeptError, when: str) -> KeyProblemError:
    network, limit, plan = options.network, error.trial.worst, options.plan
    key, what = "vm_min_pu", "the voltage collapses"
    if limit and np.isfinite(excess_pct := error.trial.excess_pct):
        if limit.kind == "bus":
            key = {-1: "vm_min_pu", 1: "vm_max_pu", 2: "voltage_rise_pct"}[limit.side]
            volts = excess_pct / 100 * network.layout.rated_v[limit.row]
            what = f"{network.layout.buses[limit.row]} stays {volts:,.1f} V beyond it"
        else:
            key, label = "loading_pct", options.labels[limit.kind][limit.row]
            what = f"{label} stays at {network.limits.loading_pct + excess_pct:,.0f} %"
    key = key if key in network.limits.in_force else IN_VOLTS[key]
    more = f" Up to {options.most_parallel} in parallel were tried." * ("parallel" in plan.actions)
    return KeyProblemError(
        ("plan", "actions"),
        f"cannot keep grid.limits.{key} {when}: with {listed(plan.actions)}, {what}.{more} Add "
        "actions, or larger types under plan.cables and plan.transformers, or relax that limit.",
    )

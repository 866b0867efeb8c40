"""Envelopes: limits for each home that keep the grid's. docs/measures.md has the method."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import given, kernel
from flexcell_sims.hems.last_word import EXPORT, IMPORT, NET, PV, Proposal
from flexcell_sims.operator.most_energy import most
from flexcell_sims.operator.sharing import equally, prepare
from flexcell_sims.operator.watch import Linear, Watch

if TYPE_CHECKING:
    from flexcell_sims.operator.replica import Replica

SHARINGS = {"equal": equally, "most_energy": most}

_MARGIN = 0.002
"""A round aims to leave this share of the grid's room free, so that its trial is likely to pass."""
_CLOSE = 0.005
"""The search ends when another round would add less than this share to export and import."""
_CAREFUL_ROUNDS, _MOST_ROUNDS = 5, 16
"""After the careful rounds, each doubles the margin, and any trial that passes is the last."""
_HALVINGS = 12


class Trial(NamedTuple):
    limits_kw: Floats
    powers_kw: Floats
    linear: Linear | None
    """None if the step has broken no limit so far."""
    converged: bool


class Trials:
    """Tries limits: what the homes would do within them, and what the grid would then show."""

    def __init__(self, replica: "Replica") -> None:
        self._replica, self._watch = replica, Watch(replica)

    def begin(self, proposal: Proposal, sites_kw: Floats) -> None:
        self.proposal = proposal
        self._replica.begin(proposal.load_kw, sites_kw)
        self._watch.begin()

    def of(self, limits_kw: Floats) -> Trial:
        powers_kw = self.proposal.settled(limits_kw)
        net_kw = powers_kw[NET]
        if (values := self._replica.values(net_kw, powers_kw[PV])) is None:
            return Trial(limits_kw, powers_kw, None, False)
        return Trial(limits_kw, powers_kw, self._watch.linear(values, net_kw), True)


def envelopes(trials: Trials, start: Trial, sharing: str) -> Trial:
    """Limits within those of `start`, with which the AC flow keeps all that can be kept."""
    if not start.converged:
        start = _converging(trials, start)
    if not start.linear:
        return start
    floor_kw, trial, best, margin = trials.proposal.floor_kw, start, None, _MARGIN
    for number in range(_MOST_ROUNDS):
        assert trial.linear
        slopes, excess, _ = trial.linear
        tried_kw = trial.powers_kw[NET]
        limits_kw, net_kw = start.limits_kw.copy(), start.powers_kw[NET].copy()
        is_kept = prepare(*trial.linear, margin, tried_kw, floor_kw, limits_kw, net_kw)
        SHARINGS[sharing](slopes, excess, floor_kw, limits_kw, net_kw)
        if is_kept and _is_close(net_kw, tried_kw):
            return trial
        if is_kept and number and not (best and _delivered_kw(best) > _delivered_kw(trial)):
            best = trial
        if number >= _CAREFUL_ROUNDS:
            if best:
                break
            margin *= 2
        trial = trials.of(limits_kw)
        if not trial.converged and not (trial := _converging(trials, trial)).converged:
            return best or start
    return best or trial


def _converging(trials: Trials, failed: Trial) -> Trial:
    """The power flow has no solution. Find an equal limit under which it has, but only just.

    That limit is on the side which most of the power takes, or else on the other.
    """
    net_kw = failed.powers_kw[NET]

    def within(side: int, kw: float) -> Trial:
        limits_kw = failed.limits_kw.copy()
        limits_kw[side] = np.minimum(limits_kw[side], kw)
        return trials.of(limits_kw)

    for side in (IMPORT, EXPORT) if net_kw.sum() > 0 else (EXPORT, IMPORT):
        if (found := within(side, 0.0)).converged:
            low_kw, high_kw = 0.0, float(np.abs(net_kw).max())
            for _ in range(_HALVINGS):
                middle_kw = (low_kw + high_kw) / 2
                if (trial := within(side, middle_kw)).converged:
                    low_kw, found = middle_kw, trial
                else:
                    high_kw = middle_kw
            return found
    return failed


def _delivered_kw(trial: Trial) -> float:
    return float(np.abs(trial.powers_kw[NET]).sum())


@kernel(given(float), given(float))
def _is_close(net_kw: Floats, tried_kw: Floats) -> bool:
    for sign in (1.0, -1.0):
        total_kw = change_kw = 0.0
        for home, kw in enumerate(net_kw):
            total_kw += max(sign * kw, 0.0)
            change_kw += max(sign * kw, 0.0) - max(sign * tried_kw[home], 0.0)
        if abs(change_kw) > _CLOSE * total_kw + 1e-9:
            return False
    return True

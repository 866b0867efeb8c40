"""Envelopes: limits for each home that keep the grid's. docs/methods.md has the method."""

from collections.abc import Sequence

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import kernel
from flexcell_sims.hems.limit_enforcer import EXPORT, IMPORT
from flexcell_sims.operator.most_energy import most
from flexcell_sims.operator.sharing import equally, prepare
from flexcell_sims.operator.trials import Trial, Trials

SHARINGS = {"equal": equally, "most_energy": most}

_MARGIN = 0.002
"""A round aims to leave this share of the grid's room free, so that its trial is likely to pass."""
_CLOSE = 0.005
"""Two trials are as good as equal if their export and their import differ by less than this."""
_CAREFUL_ROUNDS, _MOST_ROUNDS = 4, 12
"""After the careful rounds, each doubles the margin, and any trial that passes is the last."""
_MOST_HALVINGS = 14


def envelopes(trials: Trials, start: Trial, sharing: str) -> Trial:
    """Limits within those of `start`, with which the AC flow keeps all that can be kept.

    Sensitivities find them in a trial or two. Where they fail, as near a voltage collapse or at a
    bend of an inverter's curve, bisection takes over.
    """
    if start.passes:
        return start
    found, is_tight = _by_sensitivities(trials, start, sharing)
    if found.passes and is_tight:
        return found
    if not (safe := found if found.passes else _closed(trials, start)):
        return found
    for side in (EXPORT, IMPORT):
        safe = _widened(trials, safe, start, side)
    return safe


def _by_sensitivities(trials: Trials, start: Trial, sharing: str) -> tuple[Trial, bool]:
    """The best trial, and whether the linear grid sees no room beyond it."""
    trial = start if start.converged else _converging(trials, start)
    floor_kw, best, margin = trials.proposal.floor_kw, None, _MARGIN
    for number in range(_MOST_ROUNDS):
        if not trial.linear:
            break
        limits_kw, net_kw, is_kept = start.limits_kw.copy(), start.net_kw.copy(), True
        for slopes, excess, first_branch, homes in trial.linear:
            zone = floor_kw[homes], np.ascontiguousarray(limits_kw[:, homes]), net_kw[homes]
            is_kept &= prepare(slopes, excess, first_branch, margin, trial.net_kw[homes], *zone)
            SHARINGS[sharing](slopes, excess, *zone)
            limits_kw[:, homes], net_kw[homes] = zone[1:]
        if is_kept and _is_close(net_kw, trial.net_kw):
            return trial, True
        if is_kept and number and not (best and _rank(best) > _rank(trial)):
            best = trial
        if number >= _CAREFUL_ROUNDS:
            if best:
                break
            margin *= 2
        if not (tried := trials.of(limits_kw)).converged:
            break
        trial = tried
    return best or trial, False


def _rank(trial: Trial) -> tuple[bool, float]:
    return trial.passes, float(np.abs(trial.net_kw).sum())


def _within(trials: Trials, start: Trial, sides: Sequence[int], kw: float) -> Trial:
    limits_kw = start.limits_kw.copy()
    limits_kw[list(sides)] = np.minimum(limits_kw[list(sides)], kw)
    return trials.of(limits_kw)


def _sides(trials: Trials, start: Trial) -> list[tuple[int, ...]]:
    """The sides of the meters on which a limit can act, the busier first, and then both."""
    net_kw = start.net_kw
    room_kw = {
        IMPORT: (net_kw - trials.proposal.floor_kw.clip(0)).clip(0).sum(),
        EXPORT: -net_kw.clip(max=0).sum(),
    }
    sides = sorted((side for side in room_kw if room_kw[side] > 0), key=lambda side: -room_kw[side])
    return [*((side,) for side in sides), *[tuple(sides)] * (len(sides) > 1)]


def _closed(trials: Trials, start: Trial) -> Trial | None:
    """A trial with limits of 0 that passes, if there is one."""
    tried = (_within(trials, start, sides, 0.0) for sides in _sides(trials, start))
    return next((trial for trial in tried if trial.passes), None)


def _converging(trials: Trials, start: Trial) -> Trial:
    """The power flow has no solution. Find an equal limit under which it shows what breaks."""
    for sides in _sides(trials, start):
        if (found := _within(trials, start, sides, 0.0)).converged:
            low_kw, high_kw = 0.0, float(np.abs(start.net_kw).max())
            for _ in range(_MOST_HALVINGS):
                if not found.passes:
                    break
                middle_kw = (low_kw + high_kw) / 2
                if (trial := _within(trials, start, sides, middle_kw)).converged:
                    low_kw, found = middle_kw, trial
                else:
                    high_kw = middle_kw
            return found
    return start


def _widened(trials: Trials, safe: Trial, start: Trial, side: int) -> Trial:
    """Move the limits on one side towards those of `start`, as far as the trials pass."""

    def with_limits(own_kw: Floats) -> Trial:
        limits_kw = safe.limits_kw.copy()
        limits_kw[side] = own_kw
        return trials.of(limits_kw)

    low_kw, widest_kw = safe.limits_kw[side], start.limits_kw[side]
    if np.array_equal(low_kw, widest_kw):
        return safe
    if (failed := with_limits(widest_kw)).passes:
        return failed
    high_kw = np.maximum(low_kw, np.abs(start.net_kw).max())
    for _ in range(_MOST_HALVINGS):
        if _is_close(safe.net_kw, failed.net_kw):
            break
        middle_kw = (low_kw + high_kw) / 2
        if (trial := with_limits(np.minimum(middle_kw, widest_kw))).passes:
            low_kw, safe = middle_kw, trial
        else:
            high_kw, failed = middle_kw, trial
    return safe


@kernel
def _is_close(net_kw: Floats, other_kw: Floats) -> bool:
    for sign in (1.0, -1.0):
        total_kw = change_kw = 0.0
        for home, kw in enumerate(net_kw):
            total_kw += max(sign * kw, 0.0)
            change_kw += max(sign * kw, 0.0) - max(sign * other_kw[home], 0.0)
        if abs(change_kw) > _CLOSE * total_kw + 1e-9:
            return False
    return True

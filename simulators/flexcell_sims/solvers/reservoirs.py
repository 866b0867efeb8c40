"""Flexible loads over a whole run, as the bound's linear programs take them."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.solvers.linear import Linear

_SLACK_KWH = 1e-7
"""Room for rounding, where a store has only one course."""

Power = tuple[Ints, float]
"""A part of the net power in a program: its column at each step, and its sign."""


class Reservoirs(NamedTuple):
    """Stores that also leak. Each table has a row for each store and a column for each step.

    Energy is counted so that it starts at 0. After a step at the power p, it is
    `kept * before + step_h * (gain * p + backup) - outflow_kwh`, with `drain` as the gain of a
    negative p. The backup is a second power, from 0 to `backup_kw`.
    """

    homes: Ints
    """The position of each one's home. A home may have several."""
    kept: Floats
    """For each, the share of its energy that outlasts a step."""
    min_kw: Floats
    max_kw: Floats
    backup_kw: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    gain: Floats
    drain: Floats
    outflow_kwh: Floats

    def select(self, rows: Bools) -> "Reservoirs":
        return Reservoirs._make(table[rows] for table in self)


class Bracket(NamedTuple):
    """Reservoirs whose energy lies between what these two would hold. One for both is exact."""

    best: Reservoirs
    worst: Reservoirs


def pooled(stores: Reservoirs) -> list[Bracket]:
    """A pool for each class of like stores, which can do all that its members can."""
    leak = np.log2(np.maximum(1 - stores.kept, 1e-9))
    swing = stores.gain.std(axis=1) / stores.gain.mean(axis=1)
    marks = np.column_stack([2 * leak, 20 * swing]).round()
    classes = np.unique(marks, axis=0, return_inverse=True)[1].ravel()
    return [_pool(stores.select(classes == own)) for own in range(classes.max() + 1)]


def _pool(stores: Reservoirs) -> Bracket:
    """Energy is counted above each one's floor, and in units of its mean gain."""
    unit = stores.gain.mean(axis=1, keepdims=True)
    gain, drain, floor_kwh = stores.gain / unit, stores.drain / unit, stores.floor_kwh
    outflow_kwh = stores.outflow_kwh + floor_kwh
    outflow_kwh[:, 1:] -= stores.kept[:, None] * floor_kwh[:, :-1]
    # A backup counts as more power, with its lower gain in the worst case.
    worst_gain = np.where(stores.backup_kw > 0, np.minimum(gain, 1 / unit), gain)
    best_gain = np.where(stores.backup_kw > 0, np.maximum(gain, 1 / unit), gain)
    nothing = np.zeros((1, gain.shape[1]))
    best = Reservoirs(
        homes=stores.homes[:1],
        kept=stores.kept.max(keepdims=True),
        min_kw=stores.min_kw.clip(max=0).sum(axis=0, keepdims=True),
        max_kw=(stores.max_kw + stores.backup_kw).sum(axis=0, keepdims=True),
        backup_kw=nothing,
        floor_kwh=nothing,
        ceiling_kwh=((stores.ceiling_kwh - floor_kwh) / unit).sum(axis=0, keepdims=True),
        gain=best_gain.max(axis=0, keepdims=True),
        drain=drain.min(axis=0, keepdims=True),
        outflow_kwh=(outflow_kwh / unit).sum(axis=0, keepdims=True),
    )
    worst = best._replace(
        kept=stores.kept.min(keepdims=True),
        gain=worst_gain.min(axis=0, keepdims=True),
        drain=drain.max(axis=0, keepdims=True),
    )
    return Bracket(best, worst)


def add_reservoirs(program: Linear, bracket: Bracket, step_h: float) -> list[Power]:
    stores, powers = bracket.best, []
    steps = stores.max_kw.shape[1]
    ranges = [(0, 0)] if bracket.worst is stores else [(-np.inf, 0), (0, np.inf)]
    for row in range(len(stores.homes)):
        drawn = program.columns(steps, stores.min_kw[row].clip(0), stores.max_kw[row])
        ceiling_kwh = np.maximum(stores.ceiling_kwh[row], stores.floor_kwh[row] + _SLACK_KWH)
        energy = program.columns(steps, stores.floor_kwh[row] - _SLACK_KWH, ceiling_kwh)
        before = np.append(program.columns(1, 0, 0), energy[:-1])
        given = (
            program.columns(steps, 0, -stores.min_kw[row].clip(max=0))
            if (stores.min_kw[row] < 0).any()
            else None
        )
        backup = (
            program.columns(steps, 0, stores.backup_kw[row])
            if stores.backup_kw[row].any()
            else None
        )
        for own, (low, high) in zip(bracket, ranges, strict=False):
            terms = [(energy, 1), (before, -own.kept[row]), (drawn, -step_h * own.gain[row])]
            terms += [] if given is None else [(given, step_h * own.drain[row])]
            terms += [] if backup is None else [(backup, -step_h)]
            program.rows(low - own.outflow_kwh[row], high - own.outflow_kwh[row], *terms)
        parts = (drawn, 1.0), (given, -1.0), (backup, 1.0)
        powers += [(columns, sign) for columns, sign in parts if columns is not None]
    return powers

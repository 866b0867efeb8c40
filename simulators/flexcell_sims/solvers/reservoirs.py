"""A store over a whole run, as linear programs take it: a battery, a car, a building or a tank."""

from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.program import Program, Term
from flexcell_sims.solvers.stores import Stores

_SLACK_KWH = 1e-7
"""Room for rounding, where a load has only one course."""


class Flows(NamedTuple):
    """A store's columns in a program."""

    drawn: Ints
    given: Ints
    """Empty if it cannot give."""
    energy: Ints
    power: list[Term]
    """The terms of what it draws at the meter."""


class Reservoir(NamedTuple):
    """One of the planners' `Stores`, with what they leave out: a leak, an outflow and a backup.

    Each table has a value for each step. After a step at the power p, its energy is
    `kept * before + step_h * (gain * p + backup) - outflow_kwh`, with `drain` as the gain of a
    negative p. The backup is a second power, from 0 to `backup_kw`.
    """

    limits: Stores
    home: int = 0
    kept: float = 1.0
    outflow_kwh: Floats | float = 0.0
    backup_kw: Floats | float = 0.0
    is_battery: bool = False
    worst: "Reservoir | None" = None
    """For a pool of unlike stores: its energy lies between this one's course and its own."""

    @classmethod
    def battery(
        cls, max_kw: Floats, discharge_kw: float, capacity_kwh: float, initial_kwh: float,
        gain: float, drain: float, kept: float = 1.0,
    ) -> "Reservoir":  # fmt: skip
        """`max_kw` is the most that it may take at each step. Its energy is that before a step's
        self-discharge, so the first step has none."""
        rest = -initial_kwh, capacity_kwh - initial_kwh, gain, drain
        limits = Stores(*np.broadcast_arrays(-discharge_kw, max_kw, *rest))
        outflow_kwh = np.where(np.arange(len(max_kw)) > 0, (1 - kept) * initial_kwh, 0.0)
        return cls(limits, kept=kept, outflow_kwh=outflow_kwh, is_battery=True)

    def times(self, count: int) -> "Reservoir":
        """So many of it as one."""
        *sizes, gain, drain = self.limits
        return self._replace(
            limits=Stores._make([*(count * table for table in sizes), gain, drain]),
            outflow_kwh=count * self.outflow_kwh,
            backup_kw=count * self.backup_kw,
        )

    def add_to(self, program: Program, step_h: float) -> Flows:
        min_kw, max_kw, floor_kwh, ceiling_kwh, *_ = self.limits
        steps, slack_kwh = len(max_kw), 0.0 if self.is_battery else _SLACK_KWH
        drawn = program.columns(steps, min_kw.clip(0), max_kw.clip(0))
        power: list[Term] = [(drawn, 1.0)]
        given, backup = drawn[:0], []
        if self.is_battery or (min_kw < 0).any():
            given = program.columns(steps, (-max_kw).clip(0), (-min_kw).clip(0))
            power.append((given, -1.0))
        if np.any(self.backup_kw):
            power.append((heater := program.columns(steps, 0, self.backup_kw), 1.0))
            backup.append((heater, -step_h))
        ceiling_kwh = np.maximum(ceiling_kwh, floor_kwh + slack_kwh)
        energy = program.columns(steps, floor_kwh - slack_kwh, ceiling_kwh)
        before = np.append(program.columns(1, 0, 0), energy[:-1])
        courses: list[tuple[Reservoir, Any, float, Any]] = [(self, 0, 0, None)]
        if worst := self.worst:  # Two rows with no room between them are harder to solve than one.
            both = (
                np.broadcast_arrays(s.kept, s.outflow_kwh, *s.limits[4:]) for s in (self, worst)
            )
            differs = ~np.isclose(next(both), next(both), 1e-12, 0).all(axis=0)
            courses = [(self, np.where(differs, -np.inf, 0), 0, None), (worst, 0, np.inf, differs)]
        for store, low, high, at in courses:
            terms: list[Term] = [(energy, 1), (before, -store.kept), *backup]
            terms.append((drawn, -step_h * store.limits.gain))
            if len(given):
                terms.append((given, step_h * store.limits.drain))
            program.rows(low - store.outflow_kwh, high - store.outflow_kwh, *terms, at=at)
        return Flows(drawn, given, energy, power)


def reach_kw(stores: Sequence[Reservoir], demand_kw: Floats) -> tuple[Floats, Floats]:
    """The most that a meter with these stores can import and export at each step."""
    in_kw = demand_kw + sum(store.limits.max_kw + store.backup_kw for store in stores)
    out_kw = -demand_kw - sum(store.limits.min_kw for store in stores)
    return in_kw.clip(0), out_kw.clip(0)


def merged(stores: Iterable[Reservoir]) -> list[Reservoir]:
    """Equal stores as one larger store, which can do exactly what they can."""
    kinds: dict[bytes, list[Reservoir]] = {}
    for store in stores:
        tables = *store.limits, store.kept, store.outflow_kwh, store.backup_kw, store.is_battery
        kinds.setdefault(sha256(np.hstack(tables).tobytes()).digest(), []).append(store)
    return [equal[0].times(len(equal)) for equal in kinds.values()]


def pooled(stores: Sequence[Reservoir]) -> list[Reservoir]:
    """A pool for each class of like stores, which can do all that its members can."""
    classes: dict[Any, list[Reservoir]] = {}
    for store in stores:
        leak, gain = np.log2(max(1 - store.kept, 1e-9)), store.limits.gain
        key = round(2 * leak), round(20 * gain.std() / gain.mean())
        classes.setdefault(key, []).append(store)
    return list(map(_pool, classes.values()))


def _pool(stores: Sequence[Reservoir]) -> Reservoir:
    """Energy is counted above each one's floor, and in units of its mean gain."""
    each = [(*store.limits, store.outflow_kwh, store.backup_kw) for store in stores]
    tables = np.array([np.broadcast_arrays(*row) for row in each]).swapaxes(0, 1)
    min_kw, max_kw, floor_kwh, ceiling_kwh, gain, drain, outflow_kwh, backup_kw = tables
    kept, unit = np.array([store.kept for store in stores]), gain.mean(axis=1, keepdims=True)
    outflow_kwh += floor_kwh
    outflow_kwh[:, 1:] -= kept[:, None] * floor_kwh[:, :-1]
    ranges = min_kw.clip(max=0), max_kw + backup_kw, 0 * gain, (ceiling_kwh - floor_kwh) / unit

    def course(gains: Any, drains: Any) -> Reservoir:
        """A backup counts as more power, with its own gain of 1."""
        of_both = np.where(backup_kw > 0, gains(gain, 1), gain)
        rates = gains.reduce(of_both / unit), drains.reduce(drain / unit)
        limits = Stores._make([*np.sum(ranges, axis=1), *rates])
        return Reservoir(limits, 0, gains.reduce(kept), (outflow_kwh / unit).sum(axis=0))

    return course(np.maximum, np.minimum)._replace(worst=course(np.minimum, np.maximum))

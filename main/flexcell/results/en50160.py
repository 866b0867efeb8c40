"""The weekly test of the supply voltage in EN 50160, at the buses of up to 1 kV.

docs/grid.md says how it treats steps other than 10 minutes, and parts of a week.
"""

from copy import copy
from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid.limits import Bounds

_MEAN_S, _WEEK_S = 600, 604_800
_USUAL, _ALWAYS = Bounds.of(0.9, 1.1), Bounds.of(0.85, 1.1)
_USUAL_UNBALANCE_PCT = 2.0
_LEAST_SHARE_PCT = 95.0
_LOW_VOLTAGE_KV = 1.0


class WeeklyTest:
    changing = ("_steps", "_open", "_week", "_means", "_outside", "_worst_pct", "_ever_beyond")

    def __init__(self, vn_kv: Floats, step_s: int) -> None:
        self._is_tested = vn_kv <= _LOW_VOLTAGE_KV
        self._step_s, self._steps = step_s, 0
        self._open: Floats | None = None
        """The last steps, whose 10 minutes are not over."""
        self._week, self._means = 0, 0
        self._outside: Any = 0
        """Of this week's means, how many are out of the usual range, by quantity and bus."""
        self._worst_pct: Any = np.zeros(len(vn_kv))
        """Each bus's largest such share in the weeks before."""
        self._ever_beyond: Bools = np.zeros(len(vn_kv), np.bool_)

    def add(self, values: Floats, converged: Bools) -> None:
        """By quantity, step and bus: one voltage, or the three phases' and the unbalance."""
        if not converged.all():
            values = np.where(converged[:, None], values, np.inf)
        first, self._steps = self._steps, self._steps + len(converged)
        if self._step_s >= _MEAN_S:
            self._count(values, np.arange(first, self._steps) * self._step_s)
            return
        if self._open is not None:
            first -= self._open.shape[1]
            values = np.concatenate([self._open, values], axis=1)
        windows = np.arange(first, self._steps + 1) * self._step_s // _MEAN_S
        starts = np.flatnonzero(np.diff(windows, prepend=-1))
        done, self._open = values[:, : starts[-1]], values[:, starts[-1] :].copy()
        if len(starts) > 1:
            squares = np.add.reduceat(done**2, starts[:-1], axis=1) / np.diff(starts)[:, None]
            self._count(np.sqrt(squares), windows[starts[:-1]] * _MEAN_S)

    def _count(self, means: Floats, since_s: Ints) -> None:
        """It changes no array in place, so a copy can count more."""
        vm_pu, unbalance_pct = means[:3], means[3:]
        is_high = vm_pu > _USUAL.vm_max_pu
        beyond = is_high | (vm_pu < _ALWAYS.vm_min_pu)
        self._ever_beyond = self._ever_beyond | beyond.any(axis=(0, 1))
        outside = np.concatenate(
            [is_high | (vm_pu < _USUAL.vm_min_pu), unbalance_pct > _USUAL_UNBALANCE_PCT]
        )
        weeks = since_s // _WEEK_S
        for week in np.unique(weeks).tolist():
            if week > self._week:
                self._worst_pct = self._shares_pct()
                self._week, self._means, self._outside = week, 0, 0
            own = slice(*np.searchsorted(weeks, [week, week + 1]))
            self._outside = self._outside + outside[:, own].sum(axis=1)
            self._means += int(own.stop - own.start)

    def _shares_pct(self) -> Any:
        of_a_week = _WEEK_S // max(self._step_s, _MEAN_S)
        means = max(self._means, of_a_week) if self._week else self._means
        return np.maximum(self._worst_pct, 100 * self._outside.max(axis=0) / means)

    def kpis(self) -> dict[str, Any]:
        if not (self._steps and self._is_tested.any()):
            return dict.fromkeys(("en50160_within_pct", "en50160_failed_buses"))
        test = copy(self)
        if self._open is not None and self._open.size:
            means = np.sqrt(np.mean(self._open**2, axis=1, keepdims=True))
            test._count(means, np.array([(self._steps - 1) * self._step_s]))
        within_pct = 100 - test._shares_pct()[self._is_tested]
        failed = (within_pct < _LEAST_SHARE_PCT) | test._ever_beyond[self._is_tested]
        return {
            "en50160_within_pct": float(within_pct.min()),
            "en50160_failed_buses": int(failed.sum()),
        }

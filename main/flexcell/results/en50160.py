"""The weekly test of the supply voltage in EN 50160, at the buses of up to 1 kV.

docs/grid.md says how it treats steps other than 10 minutes, and parts of a week.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid.limits import ROUNDING

_MEAN_S, _WEEK_S = 600, 604_800
_LOWEST, _USUALLY_LOWEST, _HIGHEST = 0.85 - ROUNDING, 0.9 - ROUNDING, 1.1 + ROUNDING
"""Of the declared voltage."""
_USUAL_UNBALANCE_PCT = 2.0
_LEAST_SHARE_PCT = 95.0
_LOW_VOLTAGE_KV = 1.0


class WeeklyTest:
    changing = ("_steps", "_open", "_week", "_means", "_outside", "_worst_pct", "_ever_beyond")

    def __init__(self, vn_kv: Floats, step_s: int, nominal_pu: Floats | float = 1.0) -> None:
        self._nominal_pu = np.zeros(len(vn_kv)) + nominal_pu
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

    def add(self, values: Sequence[Floats], converged: Bools, extremes: Sequence[Floats]) -> None:
        """By quantity, step and bus: one voltage, or the three phases' and the unbalance.

        Only the buses need counting whose `extremes`, or whose unbalance, leave the usual range.
        """
        failed, first = ~converged[:, None], self._steps
        self._steps += len(converged)
        is_odd = self._outside_of(np.array(extremes)[:, None], self._nominal_pu).any(axis=(0, 1))
        for unbalance_pct in values[3:]:
            is_odd |= np.fmax.reduce(unbalance_pct, initial=0) > _USUAL_UNBALANCE_PCT
        if self._open is not None:
            is_odd |= self._outside_of(self._open, self._nominal_pu).any(axis=(0, 1))
        buses = np.flatnonzero(is_odd | failed.any())
        odd = np.where(failed, np.inf, [own[:, buses] for own in values])
        if self._step_s >= _MEAN_S:
            self._count(odd, np.arange(first, self._steps) * self._step_s, buses)
            return
        before = (
            np.zeros((len(values), 0, len(self._is_tested))) if self._open is None else self._open
        )
        odd = np.concatenate([before[:, :, buses], odd], axis=1)
        windows = np.arange(first - before.shape[1], self._steps + 1) * self._step_s // _MEAN_S
        starts = np.flatnonzero(np.diff(windows, prepend=-1))
        rest = slice(max(starts[-1] - before.shape[1], 0), None)
        last = np.where(failed[rest], np.inf, [own[rest] for own in values])
        self._open = np.concatenate([before[:, starts[-1] :], last], axis=1)
        if len(starts) > 1:
            sums = np.add.reduceat(odd[:, : starts[-1]] ** 2, starts[:-1], axis=1)
            means = np.sqrt(sums / np.diff(starts)[:, None])
            self._count(means, windows[starts[:-1]] * _MEAN_S, buses)

    @staticmethod
    def _outside_of(values: Floats, nominal_pu: Floats) -> Bools:
        vm_pu, unbalance_pct = values[:3], values[3:]
        is_outside = (vm_pu > _HIGHEST * nominal_pu) | (vm_pu < _USUALLY_LOWEST * nominal_pu)
        return np.concatenate([is_outside, unbalance_pct > _USUAL_UNBALANCE_PCT])

    def _count(self, means: Floats, since_s: Ints, buses: Ints) -> None:
        """Those of these buses. It changes no array in place, so a copy can count more."""
        vm_pu, nominal_pu = means[:3], self._nominal_pu[buses]
        beyond = (vm_pu > _HIGHEST * nominal_pu) | (vm_pu < _LOWEST * nominal_pu)
        self._ever_beyond = self._ever_beyond.copy()
        self._ever_beyond[buses] |= beyond.any(axis=(0, 1))
        outside = self._outside_of(means, nominal_pu)
        weeks = since_s // _WEEK_S
        for week in np.unique(weeks).tolist():
            if week > self._week:
                self._worst_pct = self._shares_pct()
                self._week, self._means, self._outside = week, 0, 0
            own = slice(*np.searchsorted(weeks, [week, week + 1]))
            self._outside = self._outside + np.zeros((len(means), len(self._worst_pct)), np.int64)
            self._outside[:, buses] += outside[:, own].sum(axis=1)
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
            test._count(
                means, np.array([(self._steps - 1) * self._step_s]), np.arange(means.shape[2])
            )
        within_pct = 100 - test._shares_pct()[self._is_tested]
        failed = (within_pct < _LEAST_SHARE_PCT) | test._ever_beyond[self._is_tested]
        return {
            "en50160_within_pct": float(within_pct.min()),
            "en50160_failed_buses": int(failed.sum()),
        }

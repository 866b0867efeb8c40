"""Each step's limits, and the homes' powers within them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Bools, Floats, per_member
from flexcell_sims.grid.model import GridModel
from flexcell_sims.hems.limit_enforcer import DIMMED, EXPORT, Proposal
from flexcell_sims.operator.envelopes import envelopes
from flexcell_sims.operator.sharing import mark_importers
from flexcell_sims.operator.trials import Trial, Trials


class Operator:
    changing = ("_trials",)

    def __init__(
        self,
        size: int,
        cap_kw: ArrayLike = np.inf,
        dimmed_kw: ArrayLike = np.inf,
        dims_at: ArrayLike | None = None,
        sharing: str | None = None,
        grid: Mapping[str, Any] | None = None,
    ) -> None:
        """Infinity in `cap_kw` and `dimmed_kw` spares a home.

        Homes are dimmed in the steps that `dims_at` marks, or without it when the grid needs it.
        That and envelopes, which have a `sharing`, need the grid simulator's parameters.
        """
        self._usual_kw = np.full((3, size), np.inf)
        self._usual_kw[EXPORT] = per_member("cap_kw", cap_kw, size)
        self._dimmed_kw, self._sharing = per_member("dimmed_kw", dimmed_kw, size), sharing
        self._dims_at = None if dims_at is None else np.array(dims_at, np.bool_, ndmin=1)
        self._dims_at_need = dims_at is None and bool(np.isfinite(self._dimmed_kw).any())
        self.sites: Mapping[str, Any] = {}
        self._trials = None
        if sharing or self._dims_at_need:
            if grid is None:
                raise ValueError("These measures need the grid. Give the parameter grid.")
            model = GridModel.of(size, **grid)
            self._trials, self.sites = Trials(model), model.sites

    def step(
        self, tick: int, proposal: Proposal, sites_kw: Floats, load_kvar: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The tables of limits and of settled powers. See `hems.limit_enforcer`."""
        limits_kw = self.standing_kw(tick)
        if not (trials := self._trials):
            return limits_kw, proposal.settled(limits_kw)
        trials.begin(proposal, sites_kw, load_kvar)
        trial = trials.of(limits_kw)
        if self._dims_at_need and (is_dimmed := _importers(trial)) is not None:
            trial = trials.of(self._dimmed(is_dimmed))
        if self._sharing:
            trial = envelopes(trials, trial, self._sharing)
        trials.accept(trial)
        return trial.limits_kw, trial.powers_kw

    def standing_kw(self, tick: int) -> Floats:
        """The limits that do not depend on the state of the grid."""
        is_dimmed = self._dims_at is not None and self._dims_at[tick]
        return self._dimmed(True) if is_dimmed else self._usual_kw

    def _dimmed(self, homes: Bools | bool) -> Floats:
        limits_kw = self._usual_kw.copy()
        limits_kw[DIMMED] = np.where(homes, self._dimmed_kw, np.inf)
        return limits_kw


def _importers(trial: Trial) -> Bools | None:
    """The homes whose import adds to a broken limit, or all if import leaves the flow unsolved."""
    if trial.passes:
        return None
    net_kw = trial.net_kw
    is_marked = np.full(len(net_kw), not trial.converged and net_kw.sum() > 0)
    for slopes, excess, first_branch, homes in trial.linear:
        marks = is_marked[homes]
        mark_importers(slopes, excess, first_branch, net_kw[homes], marks)
        is_marked[homes] = marks
    return is_marked if is_marked.any() else None

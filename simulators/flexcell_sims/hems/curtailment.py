"""Homes that hold back their export while it costs money."""

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats
from flexcell_sims.hems.limit_enforcer import BATTERY, NET, Proposal
from flexcell_sims.hems.proposals import PROPOSED


class Curtailment:
    def __init__(
        self, size: int, costs_at: ArrayLike, tariff_of: ArrayLike, members: ArrayLike = ()
    ) -> None:
        """`costs_at` has a row for each step and a column for each tariff. `members` are the
        positions of the homes that share their energy."""
        self._costs_at, self._tariff_of = np.array(costs_at, np.bool_), np.asarray(tariff_of, int)
        self._is_member = np.isin(np.arange(size), members)
        self._no_limits_kw = np.full((3, size), np.inf)

    def held_back(self, tick: int, proposal: Proposal) -> Proposal:
        """Stores stop discharging into the grid, and then the PV is curtailed."""
        if not self._costs_at[tick].any():
            return proposal
        powers_kw = proposal.settled(self._no_limits_kw)
        stores_kw, excess_kw = proposal.stores_kw.copy(), self._excess_kw(tick, powers_kw[NET])
        for store in range(BATTERY, -1, -1):
            less_kw = np.minimum(excess_kw, (-powers_kw[store]).clip(0))
            np.copyto(stores_kw[PROPOSED, store], powers_kw[store] + less_kw, where=less_kw > 0)
            excess_kw -= less_kw
        pv_kw = proposal.pv_kw - np.minimum(excess_kw, proposal.pv_kw.clip(0))
        return proposal._replace(pv_kw=pv_kw, stores_kw=stores_kw)

    def _excess_kw(self, tick: int, net_kw: Floats) -> Floats:
        """Members give up only what their neighbours cannot use, each the same share."""
        excess_kw: Floats = (-net_kw).clip(0) * self._costs_at[tick, self._tariff_of]
        if offered_kw := excess_kw[self._is_member].sum():
            excess_kw[self._is_member] *= np.clip(-net_kw[self._is_member].sum() / offered_kw, 0, 1)
        return excess_kw

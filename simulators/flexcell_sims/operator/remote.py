"""An operator that learns of the homes, and reaches them, through a channel."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.channel.model import DOWN, NEVER, UP, Channel, Mailbox
from flexcell_sims.grid.model import GridModel
from flexcell_sims.hems.limit_enforcer import BATTERY, DIMMED, EXPORT, IMPORT, NET, Proposal
from flexcell_sims.hems.proposals import OFFERED
from flexcell_sims.operator.model import Operator
from flexcell_sims.operator.trials import Trials

_MOST_KW, _PRECISION = 1e6, 1e-3
_GRACE_STEPS = 3
"""An overdue envelope below the safe limit holds so much longer, as the others' rest on it."""


class RemoteOperator:
    """It takes the arguments of `Operator`, and steps like one.

    A limit holds until the next one is overdue. A home without one is not dimmed, and under
    envelopes it keeps to `safe_limits_kw`. Caps and hours of dimming need no message.
    """

    changing = ("_operator", "_reports", "_orders")

    def __init__(self, size: int, channel: Mapping[str, Any], **params: Any) -> None:
        self._operator, link = Operator(size, **params), Channel(**channel)
        self._reports, self._orders = Mailbox(link, UP), Mailbox(link, DOWN)
        self._most_delay, self.sites = link.most_delay, self._operator.sites
        self._is_timed = params.get("dims_at") is not None
        self._safe_kw = np.full((3, 1), np.inf)
        if params.get("sharing"):
            grid = GridModel.of(size, **params["grid"])
            self._safe_kw[[IMPORT, EXPORT], 0] = safe_limits_kw(grid, size)

    def step(
        self, tick: int, proposal: Proposal, sites_kw: Floats, load_kvar: Floats | None = None
    ) -> tuple[Floats, Floats]:
        sent = {"load": proposal.load_kw, "pv": proposal.pv_kw, "stores": proposal.stores_kw.T}
        known = self._reports.exchange(tick, sent if load_kvar is None else sent | {"q": load_kvar})
        stores_kw = np.ascontiguousarray(known["stores"].T)
        reported = Proposal(known["load"], known["pv"], stores_kw, proposal.is_small)
        limits_kw, powers_kw = self._operator.step(tick, reported, sites_kw, known.get("q"))
        limits_kw = self._for_all(tick, limits_kw, powers_kw[NET])
        limits_kw = np.where(self._reports.age < NEVER, limits_kw, self._safe_kw)
        limits_kw = self._orders.exchange(tick, {"limits": limits_kw.T})["limits"].T.copy()
        overdue = self._orders.age - self._most_delay
        limits_kw[DIMMED, overdue > 0] = np.inf
        limits_kw = np.where(overdue > 0, np.minimum(limits_kw, self._safe_kw), limits_kw)
        limits_kw = np.where(overdue > _GRACE_STEPS, self._safe_kw, limits_kw)
        if self._is_timed:
            limits_kw[DIMMED] = np.inf
        limits_kw = np.ascontiguousarray(np.minimum(limits_kw, self._operator.standing_kw(tick)))
        return limits_kw, proposal.settled(limits_kw)

    def _for_all(self, tick: int, limits_kw: Floats, net_kw: Floats) -> Floats:
        """While some homes are cut, no room is left for the others' power to rise unreported."""
        standing_kw, limits_kw = self._operator.standing_kw(tick), limits_kw.copy()
        is_stale = self._reports.age + self._most_delay > 0
        for side, kw in ((IMPORT, net_kw), (EXPORT, -net_kw)):
            if not (is_free := limits_kw[side] >= standing_kw[side]).all():
                held_kw = np.maximum(kw, self._safe_kw[side])
                np.copyto(limits_kw[side], held_kw, where=is_free & is_stale)
        return limits_kw


def safe_limits_kw(grid: GridModel, size: int) -> tuple[float, float]:
    """The most that all homes can import at once within the grid's limits, and the most export."""
    trials, no_limits_kw = Trials(grid), np.full((3, size), np.inf)
    no_stores = np.zeros((len(OFFERED), BATTERY + 1, size)), np.zeros((BATTERY + 1, size), np.bool_)
    sites_kw = np.zeros(sum(len(members) for members in grid.sites.values()))
    first_taps = grid.taps.positions if grid.taps else None

    def most_kw(imports: bool) -> float:
        low_kw, high_kw = 0.0, _MOST_KW
        while high_kw - low_kw > _PRECISION * max(low_kw, 1.0):
            kw = min(
                2 * low_kw + 1, (low_kw + high_kw) / 2
            )  # From below, where the flow is solved.
            load_kw, pv_kw = np.full(size, kw * imports), np.full(size, kw * (not imports))
            if grid.taps and first_taps is not None:
                grid.taps.positions = first_taps
            trials.begin(Proposal(load_kw, pv_kw, *no_stores), sites_kw, None)
            low_kw, high_kw = (kw, high_kw) if trials.of(no_limits_kw).passes else (low_kw, kw)
        return low_kw

    return most_kw(imports=True), most_kw(imports=False)

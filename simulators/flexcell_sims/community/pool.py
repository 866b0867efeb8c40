"""The members' feed-in, as a controller sees it: how much is there, and how much is of use."""

import numpy as np

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.community.model import ratio


def useful_kw(drawn_kw: Floats, shares: Floats, least_part: float) -> Floats:
    """Under a static key, the feed-in up to which `least_part` of the shares still get used.

    A further kWh reaches only the members who are not yet served. They are on the last axis.
    """
    served_at_kw = ratio(drawn_kw, shares, 0.0)
    order = np.argsort(-served_at_kw, axis=-1)
    parts = np.take_along_axis(np.broadcast_to(shares, order.shape), order, -1).cumsum(axis=-1)
    is_enough = parts >= least_part * parts[..., -1:]
    return np.asarray((np.take_along_axis(served_at_kw, order, -1) * is_enough).max(axis=-1))


class Metered:
    """What each has drawn and fed in earlier in the settlement's interval, as kW for one step."""

    changing = ("drawn_kw", "fed_in_kw")

    def __init__(self, size: int, starts: Bools | None) -> None:
        self._starts = starts
        self.drawn_kw, self.fed_in_kw = np.zeros(size), np.zeros(size)

    def add(self, tick: int, net_kw: Floats) -> None:
        """At the end of a step."""
        if self._starts is not None:
            goes_on = not self._starts[tick + 1 : tick + 2].all()
            self.drawn_kw = (self.drawn_kw + net_kw.clip(0)) * goes_on
            self.fed_in_kw = (self.fed_in_kw - net_kw.clip(None, 0)) * goes_on

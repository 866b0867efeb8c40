"""What a strategy sees of a child or a neighbour, and what all nodes share.

The paper has a pair of flows for each connection. Here there is one, which is positive into the
cell. A `sign` of 1 means that direction, and -1 the other.
"""

from collections.abc import Callable, Iterable, Sequence
from math import inf
from typing import NamedTuple

NOTHING_KW = 1e-12
"""A smaller change is a rounding error."""
SLACK_KW = 1e-10
"""A store's limits are met to this, so that a rounding error cannot switch it off."""


class Offer(NamedTuple):
    """How a cell's stores could change its flow in one direction."""

    r_min_kw: float = inf
    """The smallest change. For an idle store, that is its minimum power."""
    buffer_kw: float = 0.0
    """The largest change."""
    energy_kwh: float = 0.0
    """The free capacity, or in the other direction the charge."""


class Cell:
    name: str
    flow_kw: float

    def request(self, flow_kw: float) -> float:
        """Ask for this flow, and return the one that is granted: the paper's `calc_f`."""
        raise NotImplementedError

    def offer(self, sign: int) -> Offer:
        raise NotImplementedError

    def r_max_kw(self, sign: int) -> float:
        """The largest flow in that direction."""
        return max(sign * self.flow_kw + self.offer(sign).buffer_kw, 0.0)


Strategy = Callable[[Sequence[Cell], float], None]
"""Sends requests to the cells, so that their flows add up to the given one as far as they can."""


class Part(Cell):
    """A node of the tree. It remembers its estimates until a store below it changes.

    A request reaches further than an offer, since it also goes to the neighbours of the nodes
    below. `least_kw` looks that far, and so tells which requests cannot change anything.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.flow_kw = 0.0
        self.parent: Part | None = None
        self.askers: list[Part] = []
        """The parent, and its neighbours."""
        self.reset()

    def reset(self) -> None:
        # Both are indexed by the sign.
        self._offers: list[Offer | None] = [None, None, None]
        self._least_kw: list[float | None] = [None, None, None]

    def start(self) -> None:
        """Find the flow that remains if the cell helps itself: the paper's `calc_z`."""
        raise NotImplementedError

    def offer(self, sign: int) -> Offer:
        if (offer := self._offers[sign]) is None:
            offer = self._offers[sign] = self._find_offer(sign)
        return offer

    def least_kw(self, sign: int) -> float:
        """A request for a smaller change than this has no effect."""
        if (least_kw := self._least_kw[sign]) is None:
            least_kw = self._least_kw[sign] = self._find_least_kw(sign)
        return least_kw

    def _find_offer(self, sign: int) -> Offer:
        raise NotImplementedError

    def _find_least_kw(self, sign: int) -> float:
        raise NotImplementedError

    def forget_offers(self) -> None:
        part: Part | None = self
        while part and (part._offers[1] or part._offers[-1]):
            part._offers = [None, None, None]
            part = part.parent

    def forget_least(self) -> None:
        if self._least_kw[1] is not None or self._least_kw[-1] is not None:
            self._least_kw = [None, None, None]
            for asker in self.askers:
                asker.forget_least()


def pooled(offers: Iterable[Offer]) -> Offer:
    r_min_kw, buffer_kw, energy_kwh = zip(*offers, strict=True)
    return Offer(min(r_min_kw), sum(buffer_kw), sum(energy_kwh))

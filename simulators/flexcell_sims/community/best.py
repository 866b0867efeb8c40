"""The static shares that give the least joint bill, with no member worse off than alone.

A member's allocation is piecewise linear in its share, with a bend for each interval: at its draw
over the feed-in. A linear program fills each member's pieces, first on a coarse choice of the
bends, and then with all those near its answer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.community.model import ratio
from flexcell_sims.community.settlement import Settled, Settlement, Terms
from flexcell_sims.program import Program
from flexcell_sims.solvers.linear import loaded, solved

_COARSE, _NEAR = 48, 96
"""How many of a member's bends span all of them, and how many lie around the last answer."""
_MOST_ROUNDS, _NO_LOSS = 30, 1e-6


class Intervals(NamedTuple):
    """Those in which something is fed in. Each table has a column for each member."""

    drawn_kwh: Floats
    fed_in_kwh: Floats
    buyer_gain: Floats
    """What a member saves by a kWh that it is allocated."""
    seller_gain: Floats
    """What it gains by a kWh that any member is allocated, for its part of the feed-in."""

    @classmethod
    def of(cls, dynamic: Terms, ticks: Ints, net_kw: Floats, step_h: float) -> "Intervals":
        """A shared kWh gains the same under any key. The dynamic one gives every member some."""
        lines = Settlement(dynamic, step_h).settle(ticks, net_kw).lines
        if dynamic.starts is not None:
            firsts = np.flatnonzero(dynamic.starts[ticks])
            lines = {name: np.add.reduceat(own, firsts) for name, own in lines.items()}
            ticks = ticks[firsts]
        rows = lines["shared_in_kwh"].any(axis=1)
        lines = {name: own[rows] for name, own in lines.items()}
        taken, given = lines["shared_in_kwh"], lines["shared_out_kwh"]
        sold = -sum((lines.get(name, 0) for name in ("export_cost", "sale")), 0 * given)
        if dynamic.incentive is not None:
            sold += given * dynamic.incentive[ticks[rows], 1:]
        bought = -Settled(lines, {}).cost() - sold
        gains = ratio(bought, taken, 0.0), sold / taken.sum(axis=1, keepdims=True)
        return cls(lines["drawn_kwh"], lines["fed_in_kwh"], *(own.round(12) for own in gains))


def best_shares(intervals: Intervals, parts: Floats, gains: Callable[[Floats], Floats]) -> Floats:
    """Row n of `parts` is member n's part of each member's gain, which differs for owners.

    `gains` gives the members' true gains under some shares. The program may overrate them, if a
    member loses in some intervals. The shares of those who lose are then halved until none does.
    """
    sums = [own.sum(axis=1) for own in (intervals.fed_in_kwh, intervals.seller_gain)]
    loses = (intervals.buyer_gain < 0).any(axis=0) | (intervals.seller_gain < 0).any(axis=0)
    is_at_risk = parts @ loses > 0
    sellers = np.flatnonzero(intervals.fed_in_kwh.any(axis=0) & (is_at_risk @ parts > 0))
    members = [_Member(intervals, sums, n, sellers) for n in range(len(parts))]
    shares, most = np.zeros(len(members)), np.ones(len(members))
    for _ in range(_MOST_ROUNDS if len(sums[0]) else 0):
        for _ in range(3):
            shares = _solved(members, parts[is_at_risk], sellers, shares, most)
        whole = shares / (shares.sum() or 1)
        found, if_whole = gains(shares), gains(whole)
        if if_whole.min() > -_NO_LOSS and if_whole.sum() > found.sum() - _NO_LOSS:
            return np.asarray(whole)
        if not (loses := found < -_NO_LOSS).any():
            return shares
        # One who loses without a share does so as a seller, to all the others.
        halved = loses if shares[loses].all() else shares > 0
        most[halved] = shares[halved] / 2
    return 0 * shares


class _Member:
    def __init__(
        self, intervals: Intervals, sums: list[Floats], number: int, sellers: Ints
    ) -> None:
        """`sums` are those of `fed_in_kwh` and `seller_gain` in each interval."""
        self._pool_kwh, self._of_sellers = sums
        bends = np.minimum(intervals.drawn_kwh[:, number] / self._pool_kwh, 1)
        self._intervals, self._number, self._sellers = intervals, number, sellers
        self._order = np.argsort(bends, kind="stable")
        self._bends = bends[self._order]
        self._distinct = np.unique(np.append(bends, 0))

    def points(self, near: float, most: float) -> Floats:
        """The shares between which its allocation is taken as linear."""
        bends = self._distinct
        at, stride = int(np.searchsorted(bends, near)), max(len(bends) // _COARSE, 1)
        around = (
            bends[max(at - _NEAR // 2 * step, 0) : at + _NEAR // 2 * step : step]
            for step in (1, max(stride // _COARSE * 2, 1))
        )
        return np.unique(np.minimum(np.concatenate([bends[::stride], bends[-1:], *around]), most))

    def slopes(self, points: Floats) -> Floats:
        """For each piece, the gain for a unit of share: of all, its own, and each seller's."""
        own, number, order = self._intervals, self._number, self._order
        buyer_gain = own.buyer_gain[:, number]
        gains = buyer_gain + self._of_sellers, buyer_gain, own.seller_gain[:, self._sellers]
        rates = (np.column_stack(gains) * self._pool_kwh[:, None])[order]
        below = np.searchsorted(self._bends, points)
        whole, filled = (
            np.vstack([0 * rates[:1], table.cumsum(axis=0)])
            for table in (rates, rates * self._bends[:, None])
        )
        sums = filled[below] + (whole[-1] - whole[below]) * points[:, None]
        return np.asarray(np.diff(sums, axis=0) / np.diff(points)[:, None])


def _solved(
    members: list[_Member], parts: Floats, sellers: Ints, near: Floats, most: Floats
) -> Floats:
    """`parts` has the rows of those who might lose."""
    program, columns, gains = Program(), [], []
    for number, member in enumerate(members):
        slopes = member.slopes(points := member.points(near[number], most[number]))
        columns.append(program.columns(len(slopes), 0, np.diff(points), -slopes[:, 0]))
        gains.append(parts[:, [number]] * slopes[:, 1] + parts[:, sellers] @ slopes[:, 2:].T)
    every = np.concatenate(columns)
    if not len(every):
        return 0 * near
    program.row(0, 1, every, np.ones(len(every)))
    for row in np.hstack(gains):
        if (row < 0).any():
            program.row(0, np.inf, every[row != 0], row[row != 0])
    values = solved(loaded(program, {"presolve": "off"}))
    return 0 * near if values is None else np.array([values[own].sum() for own in columns]).clip(0)

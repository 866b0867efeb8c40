"""An allocation key as rows of a linear program. Tables have a row for each step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.program import Program, Term

ROOM_KW = 1e-6
"""Limits are wider by this, as the solvers need room between rows that say the same."""
_MOST_TANGENTS = 24
_MOST_APART, _MOST_WORK = 2, 12_000
"""Beyond so many members with stores, and steps times their square, they pool their shares."""


class Meter(NamedTuple):
    """The columns of a member with stores."""

    taken: Ints
    fed_in: list[Ints]
    present: Bools
    share: Floats
    """Infinite for an asset, which may draw what the shares leave."""
    most_taken_kw: Floats


class Others(NamedTuple):
    """Members without stores. `taken` is the column of what they get together."""

    taken: Ints
    drawn_kw: Floats
    shares: Floats


def summed(
    program: Program, terms: list[Term], most: Floats, starts: Bools | None, shared: bool = True
) -> list[Term]:
    """The sum of the interval so far. It is carried from step to step, so that no row reaches
    over many steps. The terms' sum lies within `most` of 0."""
    if starts is None:
        return terms
    most = _so_far(most, starts) + ROOM_KW
    sums = program.columns(len(starts), -most, most)
    program.rows(0, 0, *terms, (sums, -1), at=starts, shared=shared)
    program.rows(0, 0, *terms, (sums, -1), (np.roll(sums, 1), 1), at=~starts, shared=shared)
    return [(sums, 1)]


def ends_of(starts: Bools | None, steps: int) -> Bools:
    return np.ones(steps, np.bool_) if starts is None else np.append(starts[1:], True)


def add_static_key(
    program: Program, meters: Sequence[Meter], groups: Sequence[Others],
    pool_kw: tuple[Floats, Floats], starts: Bools | None, most_taken_kw: Floats,
) -> bool:  # fmt: skip
    """Keep each within its share of the feed-in. `pool_kw` is that of the others, and the most of
    all. Gives whether no limit was widened."""
    steps, (least_kw, most_kw) = len(pool_kw[0]), pool_kw
    pool, ends = program.columns(steps, least_kw, most_kw), ends_of(starts, steps)
    fed = [(own, -1.0 * meter.present) for meter in meters for own in meter.fed_in]
    program.rows(least_kw, least_kw, (pool, 1), *fed, shared=True)
    ((so_far, _),) = summed(program, [(pool, 1)], most_kw, starts, shared=False)
    reach_kw = [_so_far(kw, starts) for kw in pool_kw]
    is_exact = len(meters) <= _MOST_APART or steps * len(meters) ** 2 <= _MOST_WORK
    for meter in meters:
        share = np.minimum(meter.share, 1)
        taken = summed(program, [(meter.taken, 1)], meter.most_taken_kw, starts, False)
        may_bind = ends & (_so_far(meter.most_taken_kw, starts) > share * reach_kw[0] + ROOM_KW)
        if not is_exact:
            program.rows(-np.inf, share * reach_kw[1] + ROOM_KW, *taken, at=may_bind)
            continue
        # Within one step, a home that draws feeds in nothing.
        own = [(fed_in, share * meter.present) for fed_in in meter.fed_in if starts is None]
        program.rows(-np.inf, ROOM_KW, *taken, (so_far, -share), *own, at=may_bind, shared=True)
    if not is_exact and (homes := [own for own in meters if np.isfinite(own.share).all()]):
        taken = summed(program, [(own.taken, 1) for own in homes], most_taken_kw, starts)
        share = np.sum([own.share for own in homes], axis=0)
        program.rows(-np.inf, ROOM_KW, *taken, (so_far, -share), at=ends, shared=True)
    for others in (own for own in groups if own.drawn_kw.size):
        taken = summed(program, [(others.taken, 1)], others.drawn_kw.sum(axis=1), starts, False)
        drawn_kw = _so_far(others.drawn_kw, starts)
        lines, is_whole = _tangents(drawn_kw, others.shares, *reach_kw)
        for served_kw, slope, is_new in lines:
            program.rows(-np.inf, served_kw + ROOM_KW, *taken, (so_far, -slope), at=ends & is_new)
        is_exact &= bool(is_whole[ends].all())
    return is_exact


def _tangents(
    drawn_kw: Floats, shares: Floats, least_kw: Floats, most_kw: Floats
) -> tuple[list[tuple[Floats, Floats, Bools]], Bools]:
    """What members get is concave in the feed-in: the draw of those who are served, and the shares
    of the rest. Gives its lines within this range, and the steps in which none is left out."""
    served_at_kw = np.divide(drawn_kw, shares, out=np.full(shares.shape, np.inf), where=shares > 0)
    order, zeros = np.argsort(served_at_kw, axis=1), np.zeros((len(drawn_kw), 1))
    served_kw, rest = (
        np.hstack([zeros, np.take_along_axis(table, order, 1).cumsum(axis=1)])
        for table in (drawn_kw * (shares > 0), np.where(np.isfinite(shares), shares, 0))
    )
    first, last = ((served_at_kw <= kw[:, None]).sum(axis=1) for kw in (least_kw, most_kw))
    count = min(int((last - first).max()) + 1, _MOST_TANGENTS)
    picks = np.linspace(first, last, count).round().astype(np.int64)
    steps, are_new = np.arange(len(first)), np.diff(picks, axis=0, prepend=-1) > 0
    lines = [
        (served_kw[steps, at], rest[:, -1] - rest[steps, at], is_new)
        for at, is_new in zip(picks, are_new, strict=True)
    ]
    return lines, last - first < count


def _so_far(values: Floats, starts: Bools | None) -> Floats:
    if starts is None:
        return values
    sums, first = values.cumsum(axis=0), np.maximum.accumulate(np.arange(len(starts)) * starts)
    return np.asarray(np.maximum(sums - sums[first] + values[first], values))

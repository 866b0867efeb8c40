"""Each home's headroom in each step, from the sensitivities of the voltages and currents."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from flexcell.planning.loads import Replay
from flexcell.planning.most_power import ENDLESS_KW, NO_EFFECT_PER_KW
from flexcell_sims.arrays import Complexes, Floats, Ints
from flexcell_sims.grid.feeder import Feeder
from flexcell_sims.grid.linear import Linear
from flexcell_sims.grid.phase_case import LOADED

SIGNS = (1, -1)
"""Of the added power: import, and export."""

_BLOCK_VALUES, _KEPT_VALUES = 400_000, 4_000_000
"""Of more voltages than the second, each block is solved twice and not kept."""
_ROWS_OF_A_KIND = 5
"""Of the voltages, and of the loadings, those that are followed through all steps for a place."""
_NEARLY = 1.3


class _Block(NamedTuple):
    """Some steps, along the last axis."""

    node_v: Complexes
    ceiling: Floats
    """Of each row, the highest that export may take it to."""


class _Pairs(NamedTuple):
    """Of a place and a row that may limit it, sorted by place."""

    places: Ints
    rows: Ints
    per_kw: Complexes


class Screening:
    """A row is a voltage or a conductor's loading, as a complex number. Other loads keep their
    currents, so the estimates are a few percent off."""

    def __init__(self, replay: Replay, feeder: Feeder, phases: int) -> None:
        """`replay` is on that feeder. Of a balanced one, one of the `phases` is enough."""
        self._replay, model = replay, replay.model
        self._linear = linear = Linear(model.built.case)
        self._voltages = np.flatnonzero(linear.case.nodes[:, :phases].T >= 0)
        buses, self._count = len(linear.case.nodes), len(self._voltages)
        readings = [linear.voltage(row % buses, row // buses) for row in self._voltages.tolist()]
        for element in (element for element in feeder.elements if element.kind in LOADED):
            own = [found for row, found in linear.loadings(element) if row == 0 or phases > 1]
            readings += own[: len(own) // 2 if element.kind == "line" else None]
        self._rows = linear.matrix(readings)
        limits = np.full((2, len(readings)), [[0], [model.bounds.loading_pct]])
        limits[:, : self._count] = replay.lowest[self._voltages], replay.highest[self._voltages]
        self._lowest, self._highest = limits
        self._leeway = np.where(np.arange(len(readings)) < self._count, *NO_EFFECT_PER_KW)

    def estimates_kw(self, members: Ints) -> Floats:
        """By sign, member and step. It is 0 in a step without a solution."""
        model, linear = self._replay.model, self._linear
        self._replay.flow(np.zeros(len(self._replay.loads.buses)))
        places = model.places.connected[model.places.of()[members]]
        relative, fed_a = linear.places(places, self._node_v())
        together = self._rows @ linear.response_v(fed_a.sum(axis=0)[:, None])
        kept = (
            list(self._blocks()) if len(self._replay.loads.kva) * linear.size < _KEPT_VALUES else []
        )
        turn = np.exp(-1j * np.angle(together))
        samples, ceilings = self._extremes(kept or self._blocks(), turn)
        own_per_kw, found = np.empty(len(places), complex), [[], []]  # type: ignore[var-annotated]
        for first in range(0, len(places), width := max(_BLOCK_VALUES // len(samples[0]), 1)):
            chunk = slice(first, first + width)
            per_kw_v = linear.response_v(fed_a[chunk].toarray().T)
            own_per_kw[chunk] = (relative[chunk] @ per_kw_v).diagonal()
            per_kw = (self._rows @ per_kw_v).astype(np.complex64)
            for side, sign in enumerate(SIGNS):
                highest = ceilings if sign < 0 else [self._highest] * len(samples)
                at, rows = self._nearest(sign * per_kw, samples, highest)
                found[side].append((first + at, rows, sign * per_kw[rows, at]))
        pairs = [_Pairs(*map(np.concatenate, zip(*own, strict=True))) for own in found]
        blocks = [
            [
                self._of_block(block, relative, sign * own_per_kw, own, sign)
                for sign, own in zip(SIGNS, pairs, strict=True)
            ]
            for block in kept or self._blocks()
        ]
        return np.nan_to_num(np.concatenate(blocks, axis=-1))

    def _node_v(self) -> Complexes:
        solver: Any = self._replay.model.solver
        return np.asarray(solver.node_v())

    def _blocks(self) -> Iterator[_Block]:
        replay, steps = self._replay, len(self._replay.loads.kva)
        has_rise = bool(replay.model.bounds.rise_pct)
        for first in range(0, steps, width := max(_BLOCK_VALUES // len(self._highest), 1)):
            ticks = range(first, min(first + width, steps))
            node_v = np.full((len(ticks), self._linear.size), np.nan, complex)
            ceiling = np.tile(self._highest, (len(ticks) if has_rise else 1, 1))
            for row, step in enumerate(ticks):
                if has_rise:
                    ceiling[row, : self._count] = replay.values(step)[1][self._voltages]
                if replay.flow(replay.loads.kva[step]).converged:
                    node_v[row] = self._node_v()
            yield _Block(np.ascontiguousarray(node_v.T), ceiling.T)

    def _extremes(self, blocks: Iterable[_Block], turn: Complexes) -> tuple[Complexes, Floats]:
        """Each row where it is furthest along the homes' import, along their export, and nearest to
        its ceiling. Then that ceiling in those steps."""
        rows = np.arange(len(turn))
        best, ceilings = np.full((2, 3, len(rows)), -np.inf)
        samples = np.zeros(best.shape, np.complex64)
        for node_v, ceiling in blocks:
            values = np.nan_to_num((self._rows @ node_v).astype(np.complex64), copy=False)
            sizes = abs(values)
            along = values.real * turn.real.astype(np.float32)
            along -= values.imag * turn.imag.astype(np.float32)
            along[: self._count] = -sizes[: self._count]
            for number, score in enumerate((along, -along, sizes - ceiling)):
                steps = score.argmax(axis=1)
                is_new = score[rows, steps] > best[number]
                for kept, new in ((best, score), (samples, values), (ceilings, ceiling)):
                    kept[number, is_new] = np.broadcast_to(new, values.shape)[rows, steps][is_new]
        return samples, ceilings

    def _nearest(self, per_kw: Complexes, samples: Complexes, highest: Any) -> tuple[Ints, Ints]:
        """The columns and the rows of those that come near to limiting a place."""
        sizes, kw = abs(per_kw), np.full(per_kw.shape, np.inf, np.float32)
        far = np.maximum(self._highest, abs(samples).max(axis=0)) * 2
        at_most_kw = (far[:, None] / np.maximum(sizes, 1e-20))[self._count :].min(0, initial=np.inf)
        room = np.minimum(np.min(highest - abs(samples), 0), abs(samples).min(0) - self._lowest)
        room[self._count :] = np.min(highest - abs(samples), 0)[self._count :]
        rows, columns = np.nonzero((sizes * at_most_kw >= room[:, None]) & (sizes > 1e-12))
        kw[rows, columns] = np.min(
            [
                self._room_kw(own[rows], per_kw[rows, columns], rows, most[rows])
                for own, most in zip(samples, highest, strict=True)
            ],
            axis=0,
        )
        is_near = np.zeros(kw.shape, np.bool_)
        for kind in (slice(self._count), slice(self._count, None)):
            if count := min(_ROWS_OF_A_KIND, len(kw[kind])):
                least = np.argpartition(kw[kind], count - 1, axis=0)[:count]
                np.put_along_axis(is_near[kind], least, True, axis=0)
        columns, rows = np.nonzero((is_near & (kw <= _NEARLY * kw.min(axis=0) + 0.5)).T)
        return columns, rows

    def _room_kw(self, values: Complexes, per_kw: Complexes, rows: Any, highest: Floats) -> Floats:
        """How far each value can move along `per_kw` until its size meets a limit."""
        speed, size = per_kw.real**2 + per_kw.imag**2, abs(values)
        outwards = values.real * per_kw.real + values.imag * per_kw.imag
        lowest = self._lowest[rows]
        is_idle = abs(outwards) <= self._leeway[rows] * size
        with np.errstate(all="ignore"):
            rising = np.sqrt(outwards**2 + speed * (highest**2 - size**2).clip(0)) - outwards
            falling = -outwards - np.sqrt(outwards**2 - speed * (size**2 - lowest**2).clip(0))
            rising[is_idle & (size > highest)] = np.inf
            falling[~(falling >= 0) | (lowest == 0) | (is_idle & (size < lowest))] = np.inf
            return np.asarray(np.fmin(np.minimum(rising, falling) / speed, ENDLESS_KW))

    def _of_block(
        self, block: _Block, relative: Any, own_per_kw: Complexes, pairs: _Pairs, sign: int
    ) -> Floats:
        """A current gives less power at a lower voltage, and turns with that voltage."""
        own = relative @ block.node_v
        turn = np.exp(1j * np.angle(own))
        highest = (block.ceiling if sign < 0 else self._highest[:, None])[pairs.rows]
        values, per_kw = self._rows[pairs.rows] @ block.node_v, pairs.per_kw[:, None]
        room_kw = self._room_kw(values, per_kw * turn[pairs.places], pairs.rows[:, None], highest)
        room_kw = np.minimum.reduceat(room_kw, np.flatnonzero(np.diff(pairs.places, prepend=-1)))
        if sign > 0:  # Beyond this, the voltage falls faster than the current grows.
            room_kw = np.minimum(room_kw, abs(own / 2 / own_per_kw[:, None]))
        return np.asarray(room_kw * abs(abs(own) + room_kw * own_per_kw[:, None]), np.float32)

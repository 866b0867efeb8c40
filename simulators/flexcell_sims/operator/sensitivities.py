"""The limits that trials in a step have broken, and their sensitivities to the homes' power."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints, Out, Table, records
from flexcell_sims.compiling import kernel
from flexcell_sims.grid.model import GridModel

_NUDGE = 0.01
"""The step of the finite differences, as a share of the largest net power."""
_MOST_HALVINGS = 30
_FAR_PU = 0.05
_LEAST_GAIN, _MOST_GAIN = 0.1, 4.0
_SMALL_CHANGE = 1e-6
"""Relative to a value, a change that is too small to learn from."""


class _Row:
    """What is known of one voltage or loading."""

    side: float
    """1 if it was too high in this step, -1 if too low, and else 0."""
    offset: float
    """The linear model's value without any power."""
    gain: float
    """The last true change, over that in the linear model."""
    last_value: float
    last_guess: float


class _Limits(NamedTuple):
    lowest: Floats
    highest: Floats
    watched: Ints
    """It starts with the rows that a trial of this step has broken."""
    places: Ints


class Linear(NamedTuple):
    """See `sharing`. The rows from `first_branch` on are loadings, and those before it voltages."""

    slopes: Floats
    excess: Floats
    first_branch: int


class Sensitivities:
    """They are finite differences of the AC flow, and so fit any kind of network.

    They are found when a limit first breaks, and again if a branch is overloaded in a way that
    they do not foresee. Each trial then corrects their size.
    """

    changing = ("_rows", "_per_kw", "_taken_at")

    def __init__(self, grid: GridModel) -> None:
        self._grid, sizes = grid, {table: len(rows) for table, rows in grid.built.indices.items()}
        counts = np.array([sizes["bus"], sizes["line"] + sizes["trafo"] + sizes["trafo3w"]])
        counts *= 3 if grid.circuit.three_phase else 1
        self._voltages, count = int(counts[0]), counts.sum()
        self._lowest = np.repeat([grid.bounds.vm_min_pu, -np.inf], counts)
        self._highest = np.repeat([grid.bounds.vm_max_pu, grid.bounds.loading_pct], counts)
        self._rows, self._watched = records(_Row, count, gain=1), np.zeros(count, np.int64)
        self._limits = _Limits(self._lowest, self._highest, self._watched, grid.places)
        self._per_kw = np.zeros((count, 0))
        self._taken_at = np.full(count, -np.inf)
        """Each value in the flow from which its sensitivities are."""

    def begin(self, q_kvar: Floats) -> None:
        self._rows["side"], self._q_kvar = 0, q_kvar

    def note(self, values: Floats, power_kw: Floats) -> tuple[bool, Linear | None]:
        """Take in a trial. Gives whether it keeps all limits, and the watched ones around it."""
        passes, count, first_branch = _note(
            values, self._lowest, self._highest, self._voltages, self._rows, self._watched
        )
        if not count:
            return True, None
        linear = Linear(np.empty((count, self._grid.size)), np.empty(count), first_branch)
        if not (self._per_kw.size and self._fill(linear, values, power_kw)):
            self._renew(power_kw)
            self._fill(linear, values, power_kw)
        return passes, linear

    def _fill(self, linear: Linear, values: Floats, power_kw: Floats) -> bool:
        return _linearize(values, self._limits, power_kw, self._per_kw, self._rows, *linear)

    def _renew(self, power_kw: Floats) -> None:
        """A branch keeps those that it has from a higher loading, unless it is watched now."""
        grid, places = self._grid, self._grid.places
        if not self._per_kw.size:
            self._per_kw = np.zeros((len(self._rows), places.max() + 1))
        for halvings in range(_MOST_HALVINGS):
            values = grid.plain_values(power_kw, self._q_kvar)
            if values is not None and (halvings > 2 or not self._is_extreme(values)):
                break
            power_kw = power_kw / 2
        else:
            return
        is_new = (values > self._taken_at) | (self._rows["side"] != 0)
        nudge_kw = _NUDGE * (np.abs(power_kw).max() or 1.0) * (-1 if power_kw.sum() > 0 else 1)
        offsets = values[is_new]
        sums_kw = np.bincount(places, power_kw)
        for place, per_kw in enumerate(grid.sensitivities(power_kw, self._q_kvar, nudge_kw)):
            if per_kw is not None:
                self._per_kw[is_new, place] = per_kw[is_new]
            offsets -= self._per_kw[is_new, place] * sums_kw[place]
        self._taken_at[is_new] = values[is_new]
        for name, value in (("offset", offsets), ("gain", 1), ("last_guess", np.nan)):
            self._rows[name][is_new] = value

    def _is_extreme(self, values: Floats) -> bool:
        """Far beyond its limits, the grid responds unlike it does at them."""
        beyond = np.fmax(values - self._highest, self._lowest - values)
        return bool((beyond[: self._voltages] > _FAR_PU).any())


@kernel
def _note(
    values: Floats,
    lowest: Floats,
    highest: Floats,
    voltages: int,
    rows: Out[Sequence[_Row]],
    watched: Out[Ints],
) -> tuple[bool, int, int]:
    """List the watched rows. Gives whether all are kept, their number, and that of the voltages."""
    passes, count, first_branch = True, 0, 0
    for index, value in enumerate(values):
        row = rows[index]
        if value > highest[index] or value < lowest[index]:
            passes = False
            if not row.side:
                row.last_guess = math.nan
            row.side = 1.0 if value > highest[index] else -1.0
        if row.side:
            watched[count] = index
            count += 1
            first_branch += index < voltages
    return passes, count, first_branch


@kernel
def _linearize(
    values: Floats,
    limits: _Limits,
    power_kw: Floats,
    per_kw: Table,
    rows: Out[Sequence[_Row]],
    slopes: Out[Table],
    excess: Out[Floats],
    first_branch: int,
) -> bool:
    """Fill `slopes` and `excess`, and say whether the sensitivities foresee each overload."""
    (lowest, highest, watched, places), is_foreseen = limits, True
    for number in range(len(excess)):
        index = watched[number]
        row, value, own = rows[index], values[index], per_kw[index]
        guess = row.offset
        for member, kw in enumerate(power_kw):
            guess += own[places[member]] * kw
        sign, bound = row.side, highest[index] if row.side > 0 else -lowest[index]
        if number >= first_branch:  # A loading has no sign, but the guess has the flow's.
            is_foreseen &= value <= bound or 2 * abs(guess) > value
            sign, value = math.copysign(1.0, guess), math.copysign(value, guess)
        change = guess - row.last_guess
        if abs(change) > _SMALL_CHANGE * abs(value):
            row.gain = min(max((value - row.last_value) / change, _LEAST_GAIN), _MOST_GAIN)
        row.last_value, row.last_guess = value, guess
        excess[number] = sign * value - bound
        for home in range(slopes.shape[1]):
            slopes[number, home] = sign * row.gain * own[places[home]]
    return is_foreseen

"""The limits that trials in a step have broken, and their sensitivities to the homes' power."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints, Out, Table, records
from flexcell_sims.compiling import kernel
from flexcell_sims.grid.model import GridModel
from flexcell_sims.operator import zones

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
    """It starts with a zone's rows that a trial of this step has broken."""


class Linear(NamedTuple):
    """See `sharing`. The rows from `first_branch` on are loadings, and those before it voltages."""

    slopes: Floats
    excess: Floats
    first_branch: int
    homes: Ints | slice
    """Those of its zone, for which `slopes` has the columns."""


class Sensitivities:
    """They are finite differences of the AC flow, and so fit any kind of network.

    They are found when a limit first breaks, and again if a branch is overloaded in a way that
    they do not foresee. Each trial then corrects their size.
    """

    changing = ("_rows", "_per_kw", "_taken_at")

    def __init__(self, grid: GridModel) -> None:
        self._grid, (self._lowest, self._highest) = grid, grid.limited_range()
        self._voltages, count = grid.phases * len(grid.built.rated_v), len(self._lowest)
        self._rows, self._watched = records(_Row, count, gain=1), np.zeros(count, np.int64)
        self._limits = _Limits(self._lowest, self._highest, self._watched)
        self._per_kw = np.zeros((count, 0))
        self._taken_at = np.full(count, -np.inf)
        """Each value in the flow from which its sensitivities are."""
        self._split: tuple[Floats, list[zones.Zone]] = self._per_kw, [zones.whole(count)]
        """The zones, after the sensitivities that they are from."""
        self._rises: tuple[Ints, Bools] | None = None

    def begin(self, q_kvar: Floats) -> None:
        self._rows["side"], self._q_kvar = 0, q_kvar
        self.limited: Ints | None = None
        """For each home, the place at which a limit changes its power, if not the home's own."""

    def keep_below(self, highest_pu: Floats, net_kw: Floats) -> None:
        """The next trial's upper limits under that of the rise, which no import adds to."""
        self._highest[: self._voltages] = highest_pu.ravel()
        self._rises = np.flatnonzero(highest_pu < self._grid.bounds.highest_pu), net_kw > 0

    def note(self, values: Floats, power_kw: Floats) -> tuple[bool, list[Linear]]:
        """Take in a trial. Gives whether it keeps all limits, and the watched ones around it."""
        passes, is_watched = _note(values, self._lowest, self._highest, self._rows)
        if not is_watched:
            return True, []
        if self._per_kw.size:
            found, is_foreseen = self._linear(values, power_kw)
            if is_foreseen:
                return passes, found
        self._renew(power_kw)
        return passes, self._linear(values, power_kw)[0]

    def _zones(self) -> list[zones.Zone]:
        if self._split[0] is not self._per_kw:  # They come from a checkpoint.
            self._split = self._per_kw, zones.split(self._per_kw, self._grid.places.numbers)
        return self._split[1]

    def _linear(self, values: Floats, power_kw: Floats) -> tuple[list[Linear], bool]:
        """For each zone with a watched limit, and whether they foresee each overload."""
        grid, found, is_foreseen = self._grid, [], True
        for rows, members in self._zones():
            count, first_branch = _list(rows, self._voltages, self._rows, self._watched)
            if count:
                homes = members if isinstance(members, slice) else members[members < grid.size]
                width = grid.size if isinstance(homes, slice) else len(homes)
                linear = Linear(np.empty((count, width)), np.empty(count), first_branch, homes)
                places = grid.places.numbers[members]
                limited = places if self.limited is None else self.limited[homes]
                given = places, limited, power_kw[members], self._per_kw, self._rows
                is_foreseen &= _linearize(values, self._limits, *given, *linear[:3])
                if self._rises:
                    watched = self._watched[:count]
                    is_rise = np.isin(watched, self._rises[0]) & (self._rows["side"][watched] > 0)
                    linear.slopes[np.ix_(is_rise, self._rises[1][homes])] = 0
                found.append(linear)
        return found, is_foreseen

    def _renew(self, power_kw: Floats) -> None:
        """A branch keeps those that it has from a higher loading, unless it is watched now."""
        grid, places = self._grid, self._grid.places.numbers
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
        for place, per_kw in enumerate(grid.sensitivities(power_kw, self._q_kvar, nudge_kw)):
            if per_kw is not None:
                self._per_kw[is_new, place] = per_kw[is_new]
        self._taken_at[is_new] = values[is_new]
        self._split = self._per_kw, zones.split(self._per_kw, places)
        for rows, members in self._zones():
            new = rows[is_new[rows]]
            offsets, sums_kw = values[new], np.bincount(places[members], power_kw[members])
            for place in np.flatnonzero(sums_kw).tolist():
                offsets -= self._per_kw[new, place] * sums_kw[place]
            for name, value in (("offset", offsets), ("gain", 1), ("last_guess", np.nan)):
                self._rows[name][new] = value

    def _is_extreme(self, values: Floats) -> bool:
        """Far beyond its limits, the grid responds unlike it does at them."""
        beyond = np.fmax(values - self._highest, self._lowest - values)
        return bool((beyond[: self._voltages] > _FAR_PU).any())


@kernel
def _note(
    values: Floats, lowest: Floats, highest: Floats, rows: Out[Sequence[_Row]]
) -> tuple[bool, bool]:
    """Watch the broken limits. Gives whether all are kept, and whether any is watched."""
    passes, is_watched = True, False
    for index, value in enumerate(values):
        row = rows[index]
        if value > highest[index] or value < lowest[index]:
            passes = False
            if not row.side:
                row.last_guess = math.nan
            row.side = 1.0 if value > highest[index] else -1.0
        is_watched |= row.side != 0
    return passes, is_watched


@kernel
def _list(among: Ints, voltages: int, rows: Sequence[_Row], watched: Out[Ints]) -> tuple[int, int]:
    """List those that are watched. Gives their number, and that of the voltages in it."""
    count, first_branch = 0, 0
    for index in among:
        if rows[index].side:
            watched[count] = index
            count += 1
            first_branch += index < voltages
    return count, first_branch


@kernel
def _linearize(
    values: Floats,
    limits: _Limits,
    places: Ints,
    limited: Ints,
    power_kw: Floats,
    per_kw: Table,
    rows: Out[Sequence[_Row]],
    slopes: Out[Table],
    excess: Out[Floats],
    first_branch: int,
) -> bool:
    """Fill `slopes` and `excess`, and say whether the sensitivities foresee each overload."""
    (lowest, highest, watched), is_foreseen = limits, True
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
            slopes[number, home] = sign * row.gain * own[limited[home]]
    return is_foreseen

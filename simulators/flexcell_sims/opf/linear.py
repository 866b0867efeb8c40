"""The grid's limits that plans have broken, as linear functions of the homes' power."""

from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid.model import GridModel
from flexcell_sims.opf import KINDS, PV
from flexcell_sims.opf.answers import add_effect

_NO_BEARING = 0.01
"""A smaller share of a limit's steepest slope counts as 0. The AC flow corrects for that."""
_ALIKE = 0.9
"""The cosine from which one limit's slopes stand for another's."""
_NUDGE, _FAR_PU, _MOST_HALVINGS = 0.01, 0.03, 30
_POWERS = [f"{kind}_kw" for kind in KINDS]


class LinearGrid:
    """A limit is broken if its `offsets_kw` plus `slopes` times the powers is above 0.

    Slopes are finite differences of the AC flow. Each step ahead has its own offset, which every
    AC flow of that step corrects.
    """

    changing = (
        *("_grid", "slopes", "offsets_kw", "sizes_kw", "_keys", "_scales", "_usual_kw"),
        *("bearing", "_per_kw", "_taken_at"),
    )

    def __init__(self, grid: GridModel, steps: int) -> None:
        self._grid, (self._lowest, self._highest) = grid, grid.limited_range()
        self._voltages = grid.phases * len(grid.built.rated_v)
        self._places = np.array([grid.places.numbers[grid.places.members(n)] for n in _POWERS])
        self.slopes = np.zeros((len(KINDS), grid.size, 0))
        """By `KINDS`, home and limit. The steepest of each limit is 1 or -1."""
        self.bearing: tuple[Ints, Ints] = np.zeros(grid.size + 1, np.int64), np.zeros(0, np.int64)
        """Where the slopes are not 0, as `Congestion` has it."""
        self.offsets_kw = np.zeros((0, steps))
        self.sizes_kw = np.zeros(0)
        """The power that bore on each limit when it was first broken."""
        self._keys: Ints = np.zeros(0, np.int64)
        """Positions among the grid's upper limits followed by its lower ones."""
        self._scales, self._usual_kw = np.zeros(0), np.zeros(0)
        self._per_kw = np.zeros((len(self._lowest), 0))
        self._taken_at = np.full(len(self._lowest), -np.inf)
        """Each value in the flow from which its row of `_per_kw` is."""

    def move_on(self) -> None:
        self.offsets_kw = np.column_stack([self.offsets_kw[:, 1:], self._usual_kw])

    def excess_kw(self, powers_kw: Floats) -> Floats:
        """By limit and step, for powers by `KINDS`, home and step."""
        excess_kw = self.offsets_kw.copy()
        add_effect(self.slopes, powers_kw, excess_kw)
        return excess_kw

    def check(self, t: int, powers_kw: Floats, sites_kw: Floats, load_kvar: Any) -> bool:
        """Solve the AC flow of step `t`, whose powers are by `KINDS` and home.

        That corrects its offsets. Gives whether it has added a limit.
        """
        grid, share = self._grid, 1.0
        taps = grid.taps and grid.taps.positions
        for _ in range(_MOST_HALVINGS):
            beyond, member_kw, q_kvar = self._flow(powers_kw, share * sites_kw, load_kvar)
            if grid.taps and (t or beyond is None):
                grid.taps.positions = taps  # type: ignore[assignment]
            if beyond is not None:
                break
            powers_kw, share = powers_kw / 2, share / 2
        else:
            return False
        is_broken = beyond > 0
        if len(self._keys):
            effect_kw = np.einsum("khr,kh->r", self.slopes, powers_kw)
            excess_kw = beyond[self._keys] / self._scales
            is_near = self._is_near(effect_kw + self.offsets_kw[:, t])
            np.copyto(self.offsets_kw[:, t], excess_kw - effect_kw, where=is_near)
            is_broken[self._keys[is_near]] = False
        if not is_broken.any():
            return False
        keys = np.flatnonzero(is_broken)
        self._measure(keys % len(self._lowest), member_kw, q_kvar)
        return self._add(t, keys, beyond[keys], powers_kw, member_kw)

    def _is_near(self, excess_kw: Floats) -> Bools:
        """A loading has no sign, so a flow in the other direction says nothing of its limit."""
        index = self._keys % len(self._lowest)
        is_near: Bools = excess_kw * self._scales > -self._highest[index] / 2
        return is_near | (index < self._voltages)

    def _flow(self, powers_kw: Floats, sites_kw: Floats, load_kvar: Any) -> tuple[Any, Floats, Any]:
        """How far each value is beyond each limit, if the flow converges, and what it was fed."""
        grid, places, highest = self._grid, self._grid.places, self._highest
        powers = dict(zip(_POWERS, powers_kw, strict=True)) | {"pv_kw": -powers_kw[PV]}
        member_kw = places.member_kw(powers_kw.sum(axis=0), sites_kw, powers)
        q_kvar = grid.drawn_kvar(powers if load_kvar is None else powers | {"load_kvar": load_kvar})
        flow, _ = grid.solve(places.drawn(member_kw), q_kvar, powers["pv_kw"])
        if (values := grid.limited_values(flow)) is None:
            return None, member_kw, q_kvar
        if grid.bounds.rise_pct:
            without = grid.solve_plainly(places.drawn(places.consumed_kw(powers, sites_kw)), q_kvar)
            highest = np.append(grid.bounds.ceiling_pu(without), highest[self._voltages :])
        return np.concatenate([values - highest, self._lowest - values]), member_kw, q_kvar

    def _measure(self, index: Ints, member_kw: Floats, q_kvar: Floats) -> None:
        """Find the sensitivities, unless those of these values are from a like loading."""
        grid = self._grid
        least = np.where(index < self._voltages, 0.0, self._highest[index] / 2)
        if not (self._taken_at[index] < least).any():
            return
        for halvings in range(_MOST_HALVINGS):
            if (values := grid.plain_values(member_kw, q_kvar)) is not None:
                beyond = np.fmax(values - self._highest, self._lowest - values)[: self._voltages]
                if halvings > 3 or not (beyond > _FAR_PU).any():
                    break
            member_kw = member_kw * 0.7
        else:
            return
        if not self._per_kw.size:
            self._per_kw = np.zeros((len(values), grid.places.numbers.max() + 1))
        values[index] = np.fmax(values[index], least)
        is_new = values > self._taken_at
        nudge_kw = _NUDGE * (np.abs(member_kw).max() or 1.0) * (-1 if member_kw.sum() > 0 else 1)
        for place, per_kw in enumerate(grid.sensitivities(member_kw, q_kvar, nudge_kw)):
            if per_kw is not None:
                self._per_kw[is_new, place] = per_kw[is_new]
        self._taken_at[is_new] = values[is_new]

    def _add(
        self, t: int, keys: Ints, beyond: Floats, powers_kw: Floats, member_kw: Floats
    ) -> bool:
        """Add the worst broken limits. One that is like a worse one may be kept along with it."""
        if not self._per_kw.size:
            return False
        index, numbers = keys % len(self._lowest), self._grid.places.numbers
        per_kw, at_places_kw = self._per_kw[index], np.bincount(numbers, member_kw)
        flows = np.einsum("rp,p->r", per_kw, at_places_kw)
        signs = np.where(index < self._voltages, np.where(keys == index, 1, -1), np.sign(flows))
        slopes = (per_kw * signs[:, None])[:, self._places]
        scales = np.abs(slopes).max(axis=(1, 2))
        rows = np.flatnonzero(scales > 0)
        slopes, excess_kw = slopes[rows] / scales[rows, None, None], beyond[rows] / scales[rows]
        slopes[np.abs(slopes) < _NO_BEARING] = 0.0
        count, known = len(self._keys), self.slopes.transpose(2, 0, 1)
        every = np.concatenate([known, slopes])
        effect_kw = np.einsum("rkh,kh->r", every, powers_kw)
        excess_kw = np.append(effect_kw[:count] + self.offsets_kw[:, t], excess_kw)
        sizes_kw = np.einsum("rh,h->r", np.abs(every).max(axis=1), np.abs(powers_kw.sum(axis=0)))
        sizes_kw = np.maximum(sizes_kw, 1.0)
        lengths = np.sqrt(np.einsum("rkh,rkh->r", every, every))
        shares, added = excess_kw / sizes_kw, []
        while (shares[count:] > 0).any():
            if (worst := int(shares.argmax())) >= count:
                added.append(worst)
            alike = np.einsum("rkh,kh->r", every, every[worst]) / lengths / lengths[worst] > _ALIKE
            shares[count:][alike[count:]] = shares[worst] = 0.0
        if not added:
            return False
        new, offsets_kw = rows[np.array(added) - count], (excess_kw - effect_kw)[added]
        self.slopes = np.ascontiguousarray(np.concatenate([known, every[added]]).transpose(1, 2, 0))
        homes, limits = np.nonzero(self.slopes.any(axis=0))
        self.bearing = np.searchsorted(homes, np.arange(self._grid.size + 1)), limits.copy()
        by_step = offsets_kw[:, None].repeat(self.offsets_kw.shape[1], axis=1)
        self.offsets_kw = np.vstack([self.offsets_kw, by_step])
        self._usual_kw = np.append(self._usual_kw, offsets_kw)
        self.sizes_kw = np.append(self.sizes_kw, sizes_kw[added])
        self._keys = np.append(self._keys, keys[new])
        self._scales = np.append(self._scales, scales[new])
        return True

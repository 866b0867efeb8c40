"""Transformers that keep the voltage on their low side within a band by changing taps."""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from itertools import compress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.grid.cache import cached
from flexcell_sims.grid.circuit import NO_PLACES, Circuit
from flexcell_sims.grid.flow import Flow, PowerFlow
from flexcell_sims.grid.tap_range import Taps, assumed_taps

T = TypeVar("T")

_MOST_SOLVERS = 32


@cached
def _taps(circuit: Circuit, step_pct: float, steps: int) -> Taps:
    if circuit.kind == "feeder":
        return assumed_taps(circuit.net(), step_pct, steps)
    from flexcell_sims.grid.tap_data import taps_of

    return taps_of(circuit.net(), step_pct, steps)


class TapChangers:
    """One for each two-winding transformer. A position holds until the voltage leaves the band."""

    changing = ("positions",)

    def __init__(
        self,
        circuit: Circuit,
        vm_min_pu: float,
        vm_max_pu: float,
        step_pct: float,
        steps: int,
        bands: ArrayLike = (),
        moves_all: bool = True,
    ) -> None:
        """`step_pct` and `steps` are for the transformers that lack tap data.

        Each of `bands` has a transformer's index, its own band, and its taps down and up from where
        it stands. The others keep their taps, unless it `moves_all`.
        """
        taps = _taps(circuit, step_pct, steps)
        edges_pu = np.tile([[vm_min_pu], [vm_max_pu]], len(taps.indices))
        moves = np.full(len(taps.indices), moves_all)
        for index, *edges_pu_own, down, up in np.reshape(bands, (-1, 5)).tolist():
            moves[row := taps.indices.index(index)], edges_pu[:, row] = True, edges_pu_own
            if not taps.is_tabled[row]:
                taps.lowest[row], taps.highest[row] = taps.first[row] - down, taps.first[row] + up
        self._moved = set(compress(taps.indices, moves))
        self._taps = taps._replace(pu_per_tap=taps.pu_per_tap * moves)
        changes = {column: self._of_moved(own.items()) for column, own in taps.changes.items()}
        self._circuit, self.positions = circuit.changed(changes), taps.first
        self._middle_pu = edges_pu.sum(axis=0) / 2
        # In a band narrower than a tap, a move that ends further from the middle would hunt.
        self._leeway_pu = np.maximum((edges_pu[1] - edges_pu[0]) / 2, 0.55 * abs(taps.pu_per_tap))
        self.draw_at(NO_PLACES)

    def _of_moved(self, pairs: Iterable[tuple[int, Any]]) -> dict[int, Any]:
        return {index: value for index, value in pairs if index in self._moved}

    @property
    def step_pct(self) -> float:
        """The largest of any transformer."""
        return float(100 * abs(self._taps.pu_per_tap).max(initial=0))

    def bands_by_row(self) -> list[list[float]]:
        """As `bands`, for the same network with its taps on the high side and indices from 0."""
        taps, bands = self._taps, []
        for row in np.flatnonzero(taps.pu_per_tap).tolist():
            middle_pu, leeway_pu = self._middle_pu[row], self._leeway_pu[row]
            ways = [taps.first[row] - taps.lowest[row], taps.highest[row] - taps.first[row]]
            ways = ways[:: -1 if taps.pu_per_tap[row] > 0 else 1]
            bands.append([row, *map(float, (middle_pu - leeway_pu, middle_pu + leeway_pu, *ways))])
        return bands

    def circuit_at(self, positions: Iterable[float]) -> Circuit:
        taps = self._taps
        pairs = zip(taps.indices, (n * taps.per_tap for n in positions), strict=True)
        return self._circuit.changed({("trafo", taps.column): self._of_moved(pairs)})

    def draw_at(self, places: Ints) -> None:
        """The places that its solvers take powers for, if they solve by phase."""
        self._solver_at = lru_cache(_MOST_SOLVERS)(partial(self._build, places))

    @property
    def solver(self) -> PowerFlow:
        """For the present positions."""
        return self._solver_at(tuple(self.positions.tolist()))

    def _build(self, places: Ints, positions: tuple[float, ...]) -> PowerFlow:
        return self.circuit_at(positions).solver(places)

    def regulate(self, solve: Callable[[PowerFlow], tuple[Flow, T]]) -> tuple[Flow, T]:
        """All move one tap at a time, until none has a reason to or their positions repeat.

        `solve` gives a power flow, and whatever else goes with it.
        """
        found, tried = solve(self.solver), {self.positions.tobytes()}
        while (wanted := self._next_positions(found[0])).tobytes() not in tried:
            tried.add(wanted.tobytes())
            before, self.positions = self.positions, wanted
            if not (after := solve(self.solver))[0].converged:
                self.positions = before
                break
            found = after
        return found

    def _next_positions(self, flow: Flow) -> Floats:
        taps = self._taps
        excess_pu = flow.vm_pu[taps.lv_buses] - self._middle_pu
        moves = abs(excess_pu) > self._leeway_pu
        if not moves.any():
            return self.positions
        change = np.where(moves, -np.sign(excess_pu * taps.pu_per_tap), 0)
        return np.asarray(np.fmin(np.fmax(self.positions + change, taps.lowest), taps.highest))

"""Transformers that keep the voltage on their low side within a band by changing taps."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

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
        self, circuit: Circuit, vm_min_pu: float, vm_max_pu: float, step_pct: float, steps: int
    ) -> None:
        """`step_pct` and `steps` are for the transformers that lack tap data."""
        self._taps = _taps(circuit, step_pct, steps)
        self._circuit, self.positions = circuit.changed(self._taps.changes), self._taps.first
        self._middle_pu = (vm_max_pu + vm_min_pu) / 2
        # In a band narrower than a tap, a move that ends further from the middle would hunt.
        self._leeway_pu = np.maximum((vm_max_pu - vm_min_pu) / 2, 0.55 * abs(self._taps.pu_per_tap))
        self.draw_at(NO_PLACES)

    def draw_at(self, places: Ints) -> None:
        """The places that its solvers take powers for, if they solve by phase."""
        self._solver_at = lru_cache(_MOST_SOLVERS)(partial(self._build, places))

    @property
    def solver(self) -> PowerFlow:
        """For the present positions."""
        return self._solver_at(tuple(self.positions.tolist()))

    def _build(self, places: Ints, positions: tuple[float, ...]) -> PowerFlow:
        taps = self._taps
        by_index = dict(zip(taps.indices, (n * taps.per_tap for n in positions), strict=True))
        return self._circuit.changed({("trafo", taps.column): by_index}).solver(places)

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

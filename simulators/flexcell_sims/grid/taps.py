"""Transformers that keep the voltage on their low side within a band by changing taps."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid.cache import cached
from flexcell_sims.grid.circuit import Changes, Circuit
from flexcell_sims.grid.flow import Flow, PowerFlow
from flexcell_sims.grid.network import Network, numbers

T = TypeVar("T")

_MOST_SOLVERS = 32


def lacks_taps(trafos: Network) -> Bools:
    """Whether each one lacks a range of positions that change its ratio."""
    has_range = numbers(trafos, "tap_max") > numbers(trafos, "tap_min")
    has_side = trafos.tap_side.isin(["hv", "lv"]).to_numpy(bool)
    return np.asarray(~(has_range & has_side & (abs(numbers(trafos, "tap_step_percent")) > 0)))


class _Taps(NamedTuple):
    """Of each two-winding transformer."""

    changes: Changes
    """What completes the network's tap data."""
    indices: list[int]
    lv_buses: Ints
    lowest: Floats
    highest: Floats
    first: Floats
    pu_per_tap: Floats


@cached
def _taps(circuit: Circuit, step_pct: float, steps: int) -> _Taps:
    net = circuit.net()
    trafos, lacks, indices = net.trafo, lacks_taps(net.trafo), net.trafo.index.tolist()
    assumed = {"step_percent": step_pct, "min": -steps, "max": steps, "neutral": 0, "pos": 0}
    tap = {
        name: np.where(lacks, value, numbers(trafos, f"tap_{name}"))
        for name, value in (assumed | {"step_degree": 0}).items()
    }
    tap["side"] = np.where(lacks, "hv", trafos.tap_side.astype(object))
    # pandapower ignores taps without a type. Those of a phase shifter stay where they are.
    kinds = trafos.reindex(columns=["tap_changer_type"]).tap_changer_type.astype(object)
    tap["changer_type"] = np.where(kinds.notna() & ~lacks, kinds, "Ratio")
    acts = trafos.in_service.to_numpy(bool) & (tap["changer_type"] != "Ideal")
    middle = np.round((tap["min"] + tap["max"]) / 2)
    tap["neutral"] = np.where(np.isnan(tap["neutral"]), middle, tap["neutral"])
    first = np.where(np.isnan(tap["pos"]), tap["neutral"], tap["pos"]).clip(tap["min"], tap["max"])
    changes = {
        ("trafo", f"tap_{name}"): dict(zip(indices, values.tolist(), strict=True))
        for name, values in tap.items()
    }
    pu_per_tap = np.where(tap["side"] == "lv", 1, -1) * acts * tap["step_percent"] / 100
    lv_buses = net.bus.index.get_indexer(trafos.lv_bus)
    return _Taps(changes, indices, lv_buses, tap["min"], tap["max"], first, pu_per_tap)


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
        self._solver_at = lru_cache(_MOST_SOLVERS)(self._build)

    @property
    def solver(self) -> PowerFlow:
        """For the present positions."""
        return self._solver_at(tuple(self.positions.tolist()))

    def _build(self, positions: tuple[float, ...]) -> PowerFlow:
        by_index = dict(zip(self._taps.indices, positions, strict=True))
        return self._circuit.changed({("trafo", "tap_pos"): by_index}).solver()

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
        return np.asarray((self.positions + change).clip(taps.lowest, taps.highest))

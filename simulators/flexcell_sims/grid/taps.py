"""Transformers that keep the voltage on their low side within a band by changing taps."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid.cache import cached
from flexcell_sims.grid.circuit import Changes, Circuit
from flexcell_sims.grid.flow import Flow, PowerFlow
from flexcell_sims.grid.network import Network, NetworkError, flags, numbers, texts
from flexcell_sims.grid.plain import TAP_COLUMNS, has_table, table_of

T = TypeVar("T")

_MOST_SOLVERS = 32


def lacks_taps(trafos: Network) -> Bools:
    """Whether each one lacks a range of positions that change its ratio."""
    has_range = numbers(trafos, "tap_max") > numbers(trafos, "tap_min")
    has_side = trafos.tap_side.isin(["hv", "lv"]).to_numpy(bool)
    has_steps = has_range & has_side & flags(trafos, "tap_step_percent")
    return np.asarray(~(has_steps | has_table(trafos)))


def _range_of_table(net: Network, index: int, low: float, high: float) -> tuple[float, ...]:
    """The ends of a tap table within the transformer's own, and its largest step in percent."""
    ratios = table_of(net, "trafo", index, TAP_COLUMNS).voltage_ratio
    ratios = ratios[~((ratios.index < low) | (ratios.index > high))]
    if not len(ratios) or (np.diff(ratios.index) != 1).any():
        raise NetworkError(
            f"the tap table of trafo {index} lacks steps from tap_min to tap_max. Add their rows"
        )
    steps = np.diff(ratios)
    if (steps > 0).any() and (steps < 0).any():
        raise NetworkError(
            f"the voltage_ratio in the tap table of trafo {index} both rises and falls. Correct it"
        )
    return ratios.index[0], ratios.index[-1], 100 * max(steps, key=abs, default=0.0)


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
    acts, tabled = flags(trafos, "in_service"), has_table(trafos)
    for row in np.flatnonzero(acts & tabled):
        found = _range_of_table(net, indices[row], tap["min"][row], tap["max"][row])
        tap["min"][row], tap["max"][row], tap["step_percent"][row] = found
    # pandapower ignores taps of any other type. Those of a phase shifter stay where they are.
    kinds = texts(trafos, "tap_changer_type")
    is_known = np.isin(kinds, ["Symmetrical", "Ideal"])
    tap["changer_type"] = np.where(is_known & ~lacks, kinds, "Ratio")
    acts &= tabled | (tap["changer_type"] != "Ideal")
    middle = np.round((tap["min"] + tap["max"]) / 2)
    tap["neutral"] = np.where(np.isnan(tap["neutral"]), middle, tap["neutral"])
    first = np.where(np.isnan(tap["pos"]), tap["neutral"], tap["pos"]).clip(tap["min"], tap["max"])
    first = np.nan_to_num(first)  # An idle transformer with a table may have no range.
    columns = {f"tap_{name}": values for name, values in tap.items()}
    # A phase shifter that is given taps of ratio keeps its angle.
    turns = numbers(trafos, "tap_pos") - numbers(trafos, "tap_neutral")
    turns *= (lacks & (kinds == "Ideal")) * np.where(texts(trafos, "tap_side") == "lv", -1, 1)
    angles = np.nan_to_num(turns * numbers(trafos, "tap_step_degree"))
    columns["shift_degree"] = numbers(trafos, "shift_degree") + angles
    changes = {
        ("trafo", column): dict(zip(indices, values.tolist(), strict=True))
        for column, values in columns.items()
    }
    pu_per_tap = np.where(tap["side"] == "lv", 1, -1) * np.where(acts, tap["step_percent"], 0) / 100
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
        return np.asarray(np.fmin(np.fmax(self.positions + change, taps.lowest), taps.highest))

"""Transformers that keep the voltage on their low side within a band by changing taps."""

import copy
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import numpy as np

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.grid.flow import Flow, PowerFlow
from flexcell_sims.grid.network import Network, numbers

T = TypeVar("T")

_KEPT_SOLVERS = 32


def lacks_taps(trafos: Network) -> Bools:
    """Whether each one lacks a range of positions that change its ratio."""
    has_range = numbers(trafos, "tap_max") > numbers(trafos, "tap_min")
    has_side = trafos.tap_side.isin(["hv", "lv"]).to_numpy(bool)
    return np.asarray(~(has_range & has_side & (abs(numbers(trafos, "tap_step_percent")) > 0)))


class TapChangers:
    """One for each two-winding transformer. A position holds until the voltage leaves the band."""

    changing = ("positions",)

    def __init__(
        self,
        net: Network,
        solver_of: Callable[[Network], PowerFlow],
        vm_min_pu: float,
        vm_max_pu: float,
        step_pct: float,
        steps: int,
    ) -> None:
        """`step_pct` and `steps` are for the transformers that lack tap data."""
        self._net = copy.deepcopy(net)
        trafos, lacks = self._net.trafo, lacks_taps(net.trafo)
        assumed = {"step_percent": step_pct, "min": -steps, "max": steps, "neutral": 0, "pos": 0}
        for name, value in (assumed | {"step_degree": 0}).items():
            trafos[f"tap_{name}"] = np.where(lacks, value, numbers(trafos, f"tap_{name}"))
        trafos["tap_side"] = np.where(lacks, "hv", trafos.tap_side.astype(object))
        # pandapower ignores taps without a type. Those of a phase shifter stay where they are.
        kinds = trafos.reindex(columns=["tap_changer_type"]).tap_changer_type.astype(object)
        trafos["tap_changer_type"] = kinds = kinds.where(kinds.notna() & ~lacks, "Ratio")
        acts = trafos.in_service.astype(bool) & (kinds != "Ideal")
        self._lowest, self._highest = numbers(trafos, "tap_min"), numbers(trafos, "tap_max")
        neutral = numbers(trafos, "tap_neutral", np.round((self._lowest + self._highest) / 2))
        trafos["tap_neutral"] = neutral
        self.positions: Floats = numbers(trafos, "tap_pos", neutral).clip(
            self._lowest, self._highest
        )
        sign = np.where(trafos.tap_side == "lv", 1, -1) * acts.to_numpy(bool)
        self._pu_per_tap = sign * numbers(trafos, "tap_step_percent") / 100
        self._buses = net.bus.index.get_indexer(trafos.lv_bus)
        self._middle_pu, self._half_band_pu = (
            (vm_max_pu + vm_min_pu) / 2,
            (vm_max_pu - vm_min_pu) / 2,
        )
        self._solver_of, self._solver_at = solver_of, lru_cache(_KEPT_SOLVERS)(self._build)

    @property
    def solver(self) -> PowerFlow:
        """For the present positions."""
        return self._solver_at(tuple(self.positions.tolist()))

    def _build(self, positions: tuple[float, ...]) -> PowerFlow:
        self._net.trafo["tap_pos"] = positions
        return self._solver_of(self._net)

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
        excess_pu = flow.vm_pu[self._buses] - self._middle_pu
        # In a band narrower than a tap, a move that ends further from the middle would hunt.
        moves = abs(excess_pu) > np.maximum(self._half_band_pu, 0.55 * abs(self._pu_per_tap))
        if not moves.any():
            return self.positions
        change = np.where(moves, -np.sign(excess_pu * self._pu_per_tap), 0)
        return np.asarray((self.positions + change).clip(self._lowest, self._highest))

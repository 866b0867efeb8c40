"""PV inverters that follow Volt-Var and Volt-Watt curves. docs/methods.md has the method."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints, records
from flexcell_sims.grid import droop
from flexcell_sims.grid.flow import Flow, PowerFlow

TOLERANCE_PU = 1e-7
"""Between the voltage that an inverter acts on and the one that the power flow then gives."""
_MOST_FLOWS = 60
_MOST_RETREATS = 8
MOST_DENSE = 100
"""Beyond so many terminals, a table of how each affects each other costs more than it saves."""
_MIXED = 6
"""How many of the latest trials Anderson's method mixes."""
_PROBE_SHARE = 0.01
"""Of a terminal's apparent power, what is fed in to measure the grid's response."""


class Settled(NamedTuple):
    flow: Flow
    pv_kw: Floats
    q_kvar: Floats
    """What each home's inverter draws."""


class Inverters:
    """Curves are points of voltage and share. `places` are the homes' in a solver's powers.

    `sensed` has, for each place, its voltage's position in a flow's `vm_pu` and then its phases'.
    """

    changing = ("_idle_slopes",)

    def __init__(
        self,
        places: Ints,
        sensed: Ints,
        kva: ArrayLike,
        var_base_kva: ArrayLike = 0.0,
        watt_base_kw: ArrayLike = 0.0,
        volt_var: ArrayLike = ((1.0, 0.0),),
        volt_watt: ArrayLike = ((1.0, 1.0),),
        **more: ArrayLike,
    ) -> None:
        """`more` has the other fields of `droop.Inverter`."""
        bases = {"var_base_kva": var_base_kva, "watt_base_kw": watt_base_kw, "rated_kw": kva}
        bases |= {"var_per_pu": 1.0, "watt_per_pu": 1.0} | more
        every = records(droop.Inverter, len(places), kva=kva, **bases)
        self._homes = np.flatnonzero(every["kva"] > 0)
        self._fleet, self._places = every[self._homes], places[self._homes]
        self._terminals, self._fleet["terminal"] = np.unique(self._places, return_inverse=True)
        self._sensed = sensed[self._terminals]
        self._curves = np.array(volt_var, np.float64), np.array(volt_watt, np.float64)
        self._idle_slopes: Floats | None = None

    @cached_property
    def _work(self) -> tuple[Floats, Ints, Floats]:
        count = len(self._terminals)
        scratch, system = np.zeros((droop.SCRATCH_ROWS, count)), np.zeros((count, count + 1))
        return scratch, np.zeros(count, np.int64), system

    def settle(self, solver: PowerFlow, p_kw: Floats, q_kvar: Floats, pv_kw: Floats) -> Settled:
        """`p_kw` and `q_kvar` are drawn with all of `pv_kw` fed in. A failure changes neither."""
        offered_kw = pv_kw[self._homes]
        flow, fed = self._search(solver, p_kw, q_kvar, offered_kw)
        delivered_kw, drawn_kvar = pv_kw.copy(), np.zeros(len(pv_kw))
        if fed is not None:
            delivered_kw[self._homes], drawn_kvar[self._homes] = fed[0], 0.0 - fed[1]
        return Settled(flow, delivered_kw, drawn_kvar)

    def _search(
        self, solver: PowerFlow, p_kw: Floats, q_kvar: Floats, offered_kw: Floats
    ) -> tuple[Flow, Floats | None]:
        """A linear grid proposes the outputs, and the power flow corrects that grid's voltages."""

        def drawn(fed: Floats) -> tuple[Floats, Floats]:
            held_kw = np.bincount(self._places, offered_kw - fed[0], len(p_kw))
            return p_kw + held_kw, q_kvar - np.bincount(self._places, fed[1], len(p_kw))

        fleet = droop.Fleet(self._fleet, offered_kw, *self._curves)
        fed = np.array([offered_kw, np.zeros(len(offered_kw))])
        is_large = len(self._terminals) > MOST_DENSE
        if is_large and (found := self._by_mixing(fleet, fed, lambda f: solver.solve(*drawn(f)))):
            return found
        known, slopes, u = np.zeros_like(fed), None, None
        flow, last_gap_pu, retreats = solver.solve(p_kw, q_kvar), np.inf, 0
        for _ in range(_MOST_FLOWS):
            if not flow.converged:
                if (retreats := retreats + 1) > _MOST_RETREATS or np.array_equal(fed, known):
                    return flow, None
                fed, u = (fed + known) / 2, None
            else:
                known, fed, vm_pu = fed, np.empty_like(fed), self._voltages(flow)
                gap_pu = np.inf if u is None else abs(vm_pu - u).max()
                droop.outputs(*fleet, vm_pu, fed)
                if gap_pu < TOLERANCE_PU or np.array_equal(fed, known):
                    return flow, known
                if gap_pu > last_gap_pu / 2:  # The grid is far from how it is without homes.
                    slopes = self._slopes(solver, *drawn(known))
                elif slopes is None:
                    slopes = self._slopes_when_idle(solver, len(p_kw))
                u, last_gap_pu = vm_pu.copy() if u is None else u, gap_pu
                droop.settle(fleet, vm_pu, known, slopes[0], slopes[1], u, *self._work)
                droop.outputs(*fleet, u, fed)
            flow = solver.solve(*drawn(fed))
        return flow.as_unknown(), None

    def _by_mixing(
        self, fleet: droop.Fleet, fed: Floats, flow_of: Callable[[Floats], Flow]
    ) -> tuple[Flow, Floats] | None:
        """By power flows alone, so in linear time. It may fail on very steep curves."""
        tried, gaps = np.zeros((2, _MIXED, len(self._terminals)))
        system, flow = np.empty((_MIXED, _MIXED)), flow_of(fed)
        u = self._voltages(flow) if flow.converged else np.ones(len(self._terminals))
        for number in range(1, _MOST_FLOWS):
            known, fed = fed, np.empty_like(fed)
            droop.outputs(*fleet, u, fed)
            if not np.array_equal(fed, known):
                flow = flow_of(fed)
            if not flow.converged:
                break
            tried[1:], gaps[1:] = tried[:-1], gaps[:-1]
            tried[0], gaps[0] = u, self._voltages(flow) - u
            if abs(gaps[0]).max() < TOLERANCE_PU:
                return flow, fed
            droop.mix(tried[:number], gaps[:number], system, u)
        return None

    def _voltages(self, flow: Flow) -> Floats:
        if flow.by_phase is None:
            return flow.vm_pu[self._sensed]
        return np.append(flow.vm_pu, flow.phase_vm_pu)[self._sensed]

    def _slopes_when_idle(self, solver: PowerFlow, size: int) -> Floats:
        if self._idle_slopes is None:
            self._idle_slopes = self._slopes(solver, np.zeros(size), np.zeros(size))
        return self._idle_slopes

    def _slopes(self, solver: PowerFlow, p_kw: Floats, q_kvar: Floats) -> Floats:
        """For a kW and for a kvar fed in at each terminal, the rise of all their voltages."""
        before_pu, count = self._voltages(solver.solve(p_kw, q_kvar)), len(self._terminals)
        probes = _PROBE_SHARE * np.bincount(self._fleet["terminal"], self._fleet["kva"])
        slopes = np.empty((2, count, count))
        for kind, source in np.ndindex(2, count):
            powers = np.array([p_kw, q_kvar])
            powers[kind, self._terminals[source]] -= probes[source]
            after_pu = self._voltages(solver.solve(*powers))
            slopes[kind, source] = (after_pu - before_pu) / probes[source]
        return np.nan_to_num(slopes)

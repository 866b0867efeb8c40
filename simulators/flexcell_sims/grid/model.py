"""A network with homes and other sites on it: its power flow, and how that responds to them."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.grid import CURRENTS
from flexcell_sims.grid.circuit import Built, Changes, Circuit
from flexcell_sims.grid.compiled import extremes_v
from flexcell_sims.grid.flow import Flow, PowerFlow
from flexcell_sims.grid.limits import DECLARED_V, Bounds
from flexcell_sims.grid.places import Places

SOURCES = ("network", "json", "elements", "feeder")
"""The parameters that can give the network."""
Solved = tuple[Flow, tuple[Floats, Floats] | None]
"""With inverters, also the PV that each home delivers and the reactive power that it draws."""


class GridModel:
    """docs/simulators.md has the parameters."""

    changing = ("taps", "inverters")

    def __init__(
        self,
        size: int,
        circuit: Circuit,
        built: Built | None = None,
        power_factor: ArrayLike = 1.0,
        limits: Mapping[str, float] | None = None,
        declared_voltage_v: float = DECLARED_V,
        inverters: Mapping[str, Any] | None = None,
        tap_changer: Mapping[str, Any] | None = None,
        **placing: Any,
    ) -> None:
        self._keys = (power_factor, limits, declared_voltage_v, inverters, tap_changer), placing
        self.size, self.circuit, self.built = size, circuit, built or circuit.build()
        self.limits = dict(limits or {})
        self.bounds = Bounds(self.built.rated_v, declared_voltage_v, **self.limits)
        self.place(**placing)
        self.taps = self.inverters = None
        if tap_changer:
            from flexcell_sims.grid.taps import TapChangers

            self.taps = TapChangers(circuit, **tap_changer)
        self._make_solver()
        self._kvar_per_kw = devices.kvar_per_kw(per_member("power_factor", power_factor, size))
        self._is_reactive = bool(self._kvar_per_kw.any())
        if inverters:
            from flexcell_sims.grid.inverters import Inverters

            if not self.has_homes:
                raise ValueError("The inverters are not placed. Give the parameter buses.")
            self.inverters = Inverters(self.places.of("pv_kw"), self.places.sensed(), **inverters)

    def place(
        self,
        buses: ArrayLike | None = None,
        phases: ArrayLike = 0,
        device_phases: Mapping[str, ArrayLike] | None = None,
        sites: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.has_homes = buses is not None
        homes = np.zeros(0) if buses is None else per_member("buses", buses, self.size)
        pairs = {f"sites.{name}": np.reshape(pair, (-1, 2)) for name, pair in (sites or {}).items()}
        self.sites = {attr: pair[:, 0] for attr, pair in pairs.items()}
        """For the input with each other fleet's net power, its members that are on the network."""
        site_buses = np.array([bus for pair in pairs.values() for bus in pair[:, 1]], np.int64)
        by_phase = self.circuit.three_phase
        self.places = Places(self.built, by_phase, homes, phases, device_phases or {}, site_buses)

    @classmethod
    def of(cls, size: int, three_phase: bool = False, built: str = "", **params: Any) -> Self:
        """From the grid simulator's parameters."""
        kinds = [kind for kind in SOURCES if kind in params]
        if len(kinds) != 1:
            raise ValueError("Give exactly one of network, json, elements and feeder.")
        circuit = Circuit(kinds[0], params.pop(kinds[0]), three_phase or kinds == ["feeder"])
        return cls(size, circuit, Built.of(built) if built else None, **params)

    def changed(self, changes: Changes) -> Self:
        """A new model with other equipment, such as `{("line", "parallel"): {3: 2}}`."""
        keys, placing = self._keys
        return type(self)(self.size, self.circuit.changed(changes), None, *keys, **placing)

    def open_all_buses(self) -> int:
        """From now on each bus is a place, on all its phases. Returns that of the first."""
        if self.places.open_all_buses():
            self._make_solver()
        return len(self.places.no_power) - len(self.built.rated_v)

    def _make_solver(self) -> None:
        if self.taps:
            self.taps.draw_at(self.places.connected)
            self.solver = self.taps.solver
        else:
            self.solver = self.circuit.solver(self.places.connected, self.built)

    def drawn_kvar(self, powers: Mapping[str, Floats]) -> Any:
        """At each place, from the powers of the homes' devices."""
        if not ((self._is_reactive and powers) or "load_kvar" in powers):
            return self.places.no_power
        return self.places.drawn(devices.q_kvar(powers, self._kvar_per_kw))

    def solve(self, p_kw: Floats, q_kvar: Floats, pv_kw: Floats) -> Solved:
        """For the powers at each place, with all of the homes' `pv_kw` in them.

        The inverters and the tap changers respond, and the taps stay where they end.
        """
        if self.taps:
            return self.taps.regulate(partial(self._settle, p_kw, q_kvar, pv_kw))
        return self._settle(p_kw, q_kvar, pv_kw, self.solver)

    def _settle(self, p_kw: Floats, q_kvar: Floats, pv_kw: Floats, solver: PowerFlow) -> Solved:
        if not self.inverters:
            return solver.solve(p_kw, q_kvar), None
        settled = self.inverters.settle(solver, p_kw, q_kvar, pv_kw)
        return settled.flow, settled[1:]

    def solve_plainly(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        """With the taps where they are, and no inverter that responds."""
        return (self.taps.solver if self.taps else self.solver).solve(p_kw, q_kvar)

    def homes_v(self, flow: Flow) -> tuple[float, float]:
        """The lowest and the highest voltage that a home gets."""
        return extremes_v(flow.phase_vm_pu, *self.places.served, self.built.rated_v)

    @property
    def phases(self) -> int:
        return 3 if self.circuit.three_phase else 1

    def limited_range(self) -> tuple[Floats, Floats]:
        """The lowest and the highest that each of the `limited_values` may be."""
        branches = sum(len(self.built.indices[n]) for n in ("line", "trafo", "trafo3w", "switch"))
        rows = branches * (len(CURRENTS) if self.circuit.three_phase else 1)
        bounds, loading_pct = self.bounds, np.full(rows, self.bounds.loading_pct)
        lowest = np.append([bounds.lowest_pu] * self.phases, loading_pct - np.inf)
        return lowest, np.append([bounds.highest_pu] * self.phases, loading_pct)

    def limited_values(self, flow: Flow) -> Floats | None:
        """The voltages and then the loadings, those of three phases each on its own."""
        if not flow.converged:
            return None
        if flow.current_a is None:
            return np.concatenate((flow.vm_pu, flow.loading_pct))
        loading_pct = flow.current_a * self.built.case.pct_per_a
        return np.concatenate((flow.phase_vm_pu, loading_pct), axis=None)

    def plain_values(self, member_kw: Floats, q_kvar: Floats) -> Floats | None:
        """The `limited_values` for each member's power, if no inverter or tap responds."""
        return self.limited_values(self.solver.solve(self.places.drawn(member_kw), q_kvar))

    def sensitivities(
        self, member_kw: Floats, q_kvar: Floats, nudge_kw: float
    ) -> Iterator[Floats | None]:
        """For each of the places' `numbers`, what a further kW there adds to the `plain_values`.

        These are finite differences of the AC flow. None stands for one that does not converge.
        """
        values = self.plain_values(member_kw, q_kvar)
        for member in np.unique(self.places.numbers, return_index=True)[1]:
            nudged_kw = member_kw.copy()
            nudged_kw[member] += nudge_kw
            nudged = self.plain_values(nudged_kw, q_kvar)
            yield None if nudged is None or values is None else (nudged - values) / nudge_kw

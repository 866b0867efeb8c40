"""A network with homes and other sites on it: its power flow, and how that responds to them."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.grid.circuit import Built, Changes, Circuit
from flexcell_sims.grid.flow import Flow, PowerFlow
from flexcell_sims.grid.limits import Bounds

SOURCES = ("network", "json", "elements")
"""The parameters that can give the network."""
Solved = tuple[Flow, tuple[Floats, Floats] | None]
"""With inverters, also the PV that each home delivers and the reactive power that it draws."""


class GridModel:
    """Its members are the homes, and then the sites. docs/simulators.md has the parameters.

    Powers are drawn at places. A place is a bus, and under three phases one phase of it or all.
    """

    changing = ("taps", "inverters")

    def __init__(
        self,
        size: int,
        circuit: Circuit,
        built: Built | None = None,
        buses: ArrayLike | None = None,
        power_factor: ArrayLike = 1.0,
        phases: ArrayLike = 0,
        sites: Mapping[str, ArrayLike] | None = None,
        limits: Mapping[str, float] | None = None,
        inverters: Mapping[str, Any] | None = None,
        tap_changer: Mapping[str, Any] | None = None,
    ) -> None:
        self._on = buses, power_factor, phases, sites, limits, inverters, tap_changer
        self.size, self.circuit, self.built = size, circuit, built or circuit.build()
        self.limits = dict(limits or {})
        self.bounds = Bounds.of(**self.limits)
        self.taps = self.inverters = None
        if tap_changer:
            from flexcell_sims.grid.taps import TapChangers

            self.taps = TapChangers(circuit, **tap_changer)
        self._solver = self.taps.solver if self.taps else circuit.solver(self.built)
        count, blocks = len(self.built.indices["bus"]), 4 if circuit.three_phase else 1
        self.no_power: Any = np.zeros(count * blocks)
        self.has_homes = buses is not None
        homes = self.built.positions(() if buses is None else per_member("buses", buses, size))
        phases = per_member("phases", phases, size)[: len(homes)]
        if not np.isin(phases, range(blocks)).all():
            raise ValueError("phases must be 0, or under three_phase 1 to 3 for a to c.")
        pairs = {f"sites.{name}": np.reshape(pair, (-1, 2)) for name, pair in (sites or {}).items()}
        self.sites = {attr: pair[:, 0] for attr, pair in pairs.items()}
        """For the input with each other fleet's net power, its members that are on the network."""
        self._at = np.concatenate([homes, *(self.built.positions(p[:, 1]) for p in pairs.values())])
        if np.any(self._at < 0):
            raise ValueError("buses must hold indices of the network's bus table.")
        self._homes = self._at[: len(homes)]
        self._homes += count * phases.astype(np.int64)
        self.places = np.unique(self._at, return_inverse=True)[1].astype(np.int64)
        """A number for each member. It is the same where their effect is."""
        self._kvar_per_kw = devices.kvar_per_kw(per_member("power_factor", power_factor, size))
        self._is_reactive = bool(self._kvar_per_kw.any())
        if inverters:
            from flexcell_sims.grid.inverters import Inverters

            if buses is None:
                raise ValueError("The inverters are not placed. Give the parameter buses.")
            self.inverters = Inverters(self._homes, **inverters)

    @classmethod
    def of(cls, size: int, three_phase: bool = False, built: str = "", **params: Any) -> Self:
        """From the grid simulator's parameters."""
        kinds = [kind for kind in SOURCES if kind in params]
        if len(kinds) != 1:
            raise ValueError("Give exactly one of network, json and elements.")
        circuit = Circuit(kinds[0], params.pop(kinds[0]), three_phase)
        return cls(size, circuit, Built.of(built) if built else None, **params)

    def changed(self, changes: Changes) -> Self:
        """A new model with other equipment, such as `{("line", "parallel"): {3: 2}}`."""
        return type(self)(self.size, self.circuit.changed(changes), None, *self._on)

    def drawn_kw(self, net_kw: Floats) -> Any:
        """At each place, from each member's net power."""
        return np.bincount(self._at, net_kw, len(self.no_power))

    def drawn_kvar(self, powers: Mapping[str, Floats]) -> Any:
        """At each place, from the powers of the homes' devices."""
        if not (self._is_reactive and powers):
            return self.no_power
        homes_kvar = devices.q_kvar(powers, self._kvar_per_kw)
        return np.bincount(self._homes, homes_kvar, len(self.no_power))

    def solve(self, p_kw: Floats, q_kvar: Floats, pv_kw: Floats) -> Solved:
        """For the powers at each place, with all of the homes' `pv_kw` in them.

        The inverters and the tap changers respond, and the taps stay where they end.
        """
        if self.taps:
            return self.taps.regulate(partial(self._settle, p_kw, q_kvar, pv_kw))
        return self._settle(p_kw, q_kvar, pv_kw, self._solver)

    def _settle(self, p_kw: Floats, q_kvar: Floats, pv_kw: Floats, solver: PowerFlow) -> Solved:
        if not self.inverters:
            return solver.solve(p_kw, q_kvar), None
        settled = self.inverters.settle(solver, p_kw, q_kvar, pv_kw)
        return settled.flow, settled[1:]

    def plain_values(self, net_kw: Floats, q_kvar: Floats) -> Floats | None:
        """The flow's `limited_values` for each member's power, if no inverter or tap responds."""
        return self._solver.solve(self.drawn_kw(net_kw), q_kvar).limited_values()

    def sensitivities(
        self, net_kw: Floats, q_kvar: Floats, nudge_kw: float
    ) -> Iterator[Floats | None]:
        """For each number in `places`, what a further kW there adds to the `plain_values`.

        These are finite differences of the AC flow. None stands for one that does not converge.
        """
        values = self.plain_values(net_kw, q_kvar)
        for member in np.unique(self.places, return_index=True)[1]:
            nudged_kw = net_kw.copy()
            nudged_kw[member] += nudge_kw
            nudged = self.plain_values(nudged_kw, q_kvar)
            yield None if nudged is None or values is None else (nudged - values) / nudge_kw

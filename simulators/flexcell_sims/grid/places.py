"""Where homes, their devices and other sites draw their power."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.arrays import Floats, Ints, per_member
from flexcell_sims.grid.circuit import NO_PLACES, Built
from flexcell_sims.grid.phases import PHASES, TO_EARTH, at_all_buses, letters_of

_SIGNS = {device.power: device.sign for device in devices.DEVICES}


class Places:
    """A place is a bus, and under three phases a connection there that something uses.

    The members are the homes, the sites, and for each kind of device that may be on other phases
    than its home, one more for each home.
    """

    def __init__(
        self,
        built: Built,
        three_phase: bool,
        buses: Floats,
        phases: ArrayLike,
        device_phases: Mapping[str, ArrayLike],
        site_buses: Ints,
    ) -> None:
        homes, self._apart = len(buses), tuple(device_phases)
        if unknown := device_phases.keys() - _SIGNS.keys():
            raise ValueError(f"device_phases has {min(unknown)}. Use {', '.join(_SIGNS)}.")
        own = [per_member("phases", p, homes) for p in (phases, *device_phases.values()) if homes]
        connections = np.concatenate([*own[:1], 0 * site_buses, *own[1:]]).astype(np.int64)
        known = (*range(len(PHASES)), *range(TO_EARTH, TO_EARTH + 7)) if three_phase else (0,)
        if not np.isin(connections, known).all():
            raise ValueError("phases must be 0, or under three_phase 1 to 3 for a to c.")
        rows = built.positions(np.concatenate([buses, site_buses, *[buses] * len(self._apart)]))
        if np.any(rows < 0):
            raise ValueError("buses must hold indices of the network's bus table.")
        pairs, distinct = np.unique(2 * TO_EARTH * rows + connections, return_inverse=True)
        self.numbers = distinct.astype(np.int64)
        """One for each member. It is the same where their effect is."""
        self.connected = np.column_stack(divmod(pairs, 2 * TO_EARTH)) if three_phase else NO_PLACES
        """The places of a three-phase flow, as its solver takes them."""
        self._at, self._homes = self.numbers if three_phase else rows, homes
        self._first = {n: homes * k + len(site_buses) for k, n in enumerate(self._apart, 1)}
        self._buses, self._has_all_buses = len(built.rated_v), not three_phase
        self.no_power: Any = np.zeros(len(pairs) if three_phase else self._buses)
        letters = built.case.phases if three_phase else None
        used = np.unique(np.delete(distinct, np.s_[homes : homes + len(site_buses)]))
        served = [
            ("abc".index(letter), row)
            for row, connection in (divmod(pair, 2 * TO_EARTH) for pair in pairs[used].tolist())
            for letter in (letters_of(connection, letters[row]) if letters else "a")
        ]
        served_phases, served_buses = np.array(served, np.int64).reshape(-1, 2).T.copy()
        self.served = served_phases, served_buses
        """The rows and the columns of a flow's `phase_vm_pu` that the homes get."""

    @property
    def has_devices(self) -> bool:
        return bool(self._apart)

    def open_all_buses(self) -> bool:
        """End the places with one on all phases of each bus. Returns whether that adds any."""
        if self._has_all_buses:
            return False
        self.connected = np.vstack([self.connected, at_all_buses(self._buses)])
        self.no_power, self._has_all_buses = np.zeros(len(self.connected)), True
        return True

    def members(self, power: str = "load_kw") -> slice:
        """Those that the homes' devices of this kind count in."""
        first = self._first.get(power, 0)
        return slice(first, first + self._homes)

    def of(self, power: str = "load_kw") -> Ints:
        """The place of each home's device."""
        return self._at[self.members(power)]

    def sensed(self) -> Ints:
        """For each place, its voltage's position in a flow's `vm_pu` followed by its phases'."""
        if not len(self.connected):
            return np.arange(self._buses)
        buses, connections = self.connected.T
        phases = connections % TO_EARTH
        return np.asarray(buses + self._buses * np.where(phases <= 3, phases, 0))

    def member_kw(self, net_kw: Floats, sites_kw: Floats, powers: devices.Powers) -> Floats:
        """Each member's power, from the homes' net power and their devices', also by step."""
        if not (self._apart or sites_kw.size):
            return net_kw
        apart = [
            _SIGNS[name] * powers[name] if name in powers else 0 * net_kw for name in self._apart
        ]
        return np.concatenate([net_kw - sum(apart), sites_kw, *apart], axis=-1)

    def consumed_kw(self, powers: Mapping[str, Floats], sites_kw: Floats) -> Floats:
        """Each member's power without the PV, and without what stores and sites feed into the grid.

        A battery does not charge then. One that supplies its own home raises no voltage, and stays.
        """
        nothing = np.zeros((*sites_kw.shape[:-1], self._homes))
        drawn = {name: powers[name].clip(0) for name in devices.CONSUMERS if name in powers}
        given = {name: powers[name].clip(None, 0) for name in devices.STORES if name in powers}
        drawn_kw, given_kw = (abs(devices.net_kw(own) + nothing) for own in (drawn, given))
        share = np.divide(drawn_kw, given_kw, out=nothing + 1, where=given_kw > drawn_kw)
        kept = drawn | {name: drawn.get(name, 0) + share * own for name, own in given.items()}
        return self.member_kw(devices.net_kw(kept) + nothing, sites_kw.clip(0), kept)

    def drawn(self, member_kw: Floats) -> Any:
        """At each place. The first members alone will do."""
        return np.bincount(self._at[: len(member_kw)], member_kw, len(self.no_power))

    def limited(self, net_kw: Floats, powers: devices.Powers) -> Ints:
        """For each home, the `numbers` of the device on which a limit at its meter acts most."""
        names = [name for name in _SIGNS if name != "load_kw" and name in powers]
        along = np.array([_SIGNS[name] * powers[name] * np.sign(net_kw) for name in names])
        firsts = np.array([self._first.get(name, 0) for name in names])
        return np.asarray(self.numbers[firsts[along.argmax(axis=0)] + np.arange(self._homes)])

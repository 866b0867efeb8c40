"""The table `customers`: what each home gets. Also how many homes each element serves."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from flexcell.inputs import PlacedNetwork
from flexcell.inputs.layout import Element
from flexcell.results.limit_check import LimitCheck
from flexcell_sims.arrays import Floats
from flexcell_sims.grid.phases import letters_of, name_of


class Customers:
    """Homes at one bus and on the same phases get the same, and count as one `service` here."""

    changing = ("_steps",)

    def __init__(self, network: PlacedNetwork, names: Sequence[str]) -> None:
        self._network, self._names, layout = network, names, network.layout
        buses, rows = layout.positions(network.home_buses), 1
        bits = np.full(len(buses), int(network.home_phases is None))
        self.phases: dict[str, pa.Array] = {}
        """Of the homes, and of the devices that have their own, as columns."""
        if network.home_phases is not None:
            at_bus, rows = layout.phases, 3
            given = {"phase": network.home_phases}
            given |= {f"{n.removesuffix('_kw')}_phase": p for n, p in network.device_phases.items()}
            for column, connections in given.items():
                pairs, of_home = np.unique([connections, buses], axis=1, return_inverse=True)
                of_home = of_home.ravel()  # In numpy 2.0.0 it is a row.
                own = [(connection, at_bus[bus]) for connection, bus in pairs.T.tolist()]
                self.phases[column] = pa.array([name_of(*p) for p in own], pa.string()).take(
                    of_home
                )
                letters = [sum(1 << "abc".index(one) for one in letters_of(*p)) for p in own]
                bits |= np.array(letters, np.int64)[of_home]
        services, self._of_home = np.unique(8 * buses + bits, return_inverse=True)
        self._buses, self._is_on = services // 8, services & (1 << np.arange(rows))[:, None] > 0
        self._homes = np.bincount(self._of_home, minlength=len(services))
        self._steps = np.zeros((2, len(services)), np.int64)
        """Below the band, and above it."""

    def add(self, side: int, check: LimitCheck, worst_pu: Floats, vm_pu: Sequence[Floats]) -> None:
        """The next steps, by phase, step and bus, with each bus's worst."""
        found = np.flatnonzero(check.is_beyond(worst_pu, check.bound)[self._buses])
        if len(buses := self._buses[found]):
            beyond = [check.is_beyond(own[:, buses], check.bound[buses]) for own in vm_pu]
            self._steps[side, found] += (beyond & self._is_on[:, None, found]).any(0).sum(0)

    def table(self, low: LimitCheck, high: LimitCheck, step_h: float) -> pa.Table:
        network, columns = self._network, {}
        for name, check in (("voltage_min_v", low), ("voltage_max_v", high)):
            own_pu = np.where(self._is_on, check.by_phase[:, self._buses], np.nan)
            columns[name] = check.extreme.reduce(own_pu) * network.layout.rated_v[self._buses]
        columns["too_low_h"], columns["too_high_h"] = self._steps * step_h
        return pa.table(
            {"home": pa.array(self._names, pa.string()), "bus": network.home_buses, **self.phases}
            | {name: values[self._of_home] for name, values in columns.items()}
            | {f"has_{device}": has_it for device, has_it in network.devices.items()}
        )

    def beyond_band(self) -> int:
        """How many homes have had a voltage outside the limits."""
        return int(self._homes[self._steps.any(axis=0)].sum())

    def affected(self, side: int) -> Floats:
        """At each bus, the homes whose own phases have been below the band, or above it."""
        homes = self._homes * (self._steps[side] > 0)
        return np.bincount(self._buses, homes, len(self._network.buses)).astype(np.float64)

    @cached_property
    def served(self) -> Counter[Element]:
        """The homes at each bus, and those whose shortest way to a supply passes each branch."""
        layout = self._network.layout
        beyond = Counter(self._network.home_buses.tolist())
        found = Counter({bus: beyond[bus.number] for bus in layout.buses})
        for bus, (before, between) in reversed(layout.tree.items()):
            beyond[before] += beyond[bus]
            found.update(dict.fromkeys(between, beyond[bus]))
        return found

"""What a run's homes and sites drew in each step, so that the grid can be tried without them."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from flexcell.inputs import Inputs, PlacedNetwork
from flexcell.results.ledger import Block
from flexcell.simulation import Simulation
from flexcell_sims import devices
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.grid.circuit import Built, Circuit
from flexcell_sims.grid.flow import Flow
from flexcell_sims.grid.model import GridModel


class Loads(NamedTuple):
    """Its members are the homes, the sites, and the devices on other phases than their homes."""

    buses: Ints
    """Each member's position among the network's buses."""
    connections: Ints
    homes: Ints
    """Each member's home, or -1 for a site."""
    powers: list[str]
    """The name of each member's device's power, if it is one."""
    kva: Any
    """With a row for each step."""
    consumed_kva: Any
    """Likewise without what is fed in, if the voltage's rise has a limit. Else without columns."""
    taps: Floats

    def at(self, steps: Any) -> Self:
        return self._replace(**{name: getattr(self, name)[steps] for name in _BY_STEP})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after the other. The members of each are added to those before."""
        if all(np.array_equal(part[:2], parts[0][:2]) for part in parts):
            by_step: Any = {
                name: np.vstack([getattr(p, name) for p in parts]) for name in _BY_STEP[:2]
            }
            return parts[0]._replace(**by_step, taps=np.zeros((len(by_step["kva"]), 0)))
        from scipy.linalg import block_diag

        fixed: Any = (np.concatenate(own) for own in list(zip(*parts, strict=True))[:3])
        kva, consumed_kva = (
            block_diag(*(getattr(p, name) for p in parts)) for name in _BY_STEP[:2]
        )
        powers = [name for part in parts for name in part.powers]
        buses, connections, homes = fixed
        return cls(buses, connections, homes, powers, kva, consumed_kva, np.zeros((len(kva), 0)))

    def with_added(self, home: int, added_kw: float) -> Self:
        """With so much more drawn by a home in every step."""
        kva, consumed_kva = self.kva.copy(), self.consumed_kva.copy()
        kva[:, home] += added_kw
        consumed_kva[:, home : home + 1] += max(added_kw, 0)
        return self._replace(kva=kva, consumed_kva=consumed_kva)


_BY_STEP = ("kva", "consumed_kva", "taps")


class Replay:
    """The power flows of some loads on a circuit."""

    def __init__(
        self, network: PlacedNetwork, circuit: Circuit, loads: Loads, built: str = "", **keys: Any
    ) -> None:
        """`loads.buses` are positions in `circuit`, and `keys` further ones of `GridModel`."""
        arrays = Built.of(built) if built else circuit.build()
        self.loads, self.model = (
            loads,
            GridModel(
                len(loads.buses),
                circuit,
                arrays,
                limits=network.limits.in_force,
                declared_voltage_v=network.layout.declared_v,
                buses=arrays.indices["bus"][loads.buses],
                phases=loads.connections,
                **keys,
            ),
        )
        self.lowest, self.highest = self.model.limited_range()
        self.voltages = int(np.isfinite(self.lowest).sum())

    def flow(self, kva: Any) -> Flow:
        places = self.model.places
        return self.model.solve(places.drawn(kva.real), places.drawn(kva.imag), places.no_power)[0]

    def values(self, step: int, home: int = 0, added_kw: float = 0) -> tuple[Floats | None, Floats]:
        """The `limited_values`, and the highest that they may be in this step."""
        model, kva = self.model, self.loads.kva[step].astype(complex)
        kva[home] += added_kw
        values, highest = model.limited_values(self.flow(kva)), self.highest
        if model.bounds.rise_pct and values is not None:
            (kva := self.loads.consumed_kva[step].astype(complex))[home] += max(added_kw, 0)
            without = model.solve_plainly(*map(model.places.drawn, (kva.real, kva.imag)))
            highest = np.append(model.bounds.ceiling_pu(without), highest[self.voltages :])
        return values, highest

    def described(self, row: int) -> tuple[str, int, int]:
        """Of a row of the values: `bus` or `branch`, its position, and its phase from 0."""
        buses, phases = len(self.model.built.rated_v), self.model.phases
        if row < self.voltages:
            return "bus", row % buses, row // buses
        branches = (len(self.lowest) - self.voltages) // (4 if phases > 1 else 1)
        return "branch", (row - self.voltages) % branches, (row - self.voltages) // branches


class Recorder:
    """Takes a simulation's steps as they come."""

    def __init__(self, simulation: Simulation) -> None:
        self._inputs: Inputs = simulation.prepared.inputs
        self._model = GridModel.of(**simulation.prepared.blueprint.signals["converged"].part.params)
        self._names = {*devices.POWERS, *devices.KVARS, "tap_pos"}
        self._names |= {f"{site.simulator}.net_kw" for site in self._inputs.sites}
        self._steps: list[dict[str, Any]] = []
        self._rows: list[tuple[Any, ...]] = []
        simulation.sinks.append(self._take)

    def _take(self, values: dict[str, Any]) -> None:
        self._steps.append({name: values[name] for name in self._names if name in values})
        if len(self._steps) >= _BLOCK_STEPS:
            self._convert()

    def _convert(self) -> None:
        block, self._steps = Block(self._steps), []
        model, inputs, homes = self._model, self._inputs, len(self._inputs.homes.names)
        named = (name for name in (*devices.POWERS, *devices.KVARS) if name in block.steps[0])
        powers, sites_kw = (
            {name: block(name, homes) for name in named},
            block.of_sites(inputs.sites),
        )
        inverter_kvar = powers.pop("inverter_kvar", 0.0)
        kw = model.places.member_kw(devices.net_kw(powers), sites_kw, powers)
        kvar = np.zeros_like(kw)
        kvar[:, :homes] = devices.q_kvar(powers, devices.kvar_per_kw(inputs.homes.power_factor))
        consumed_kva = kw[:, :0]
        if model.bounds.rise_pct:
            consumed_kva = model.places.consumed_kw(powers, sites_kw) + 1j * kvar
        kvar[:, model.places.members("pv_kw")] += inverter_kvar
        taps = block("tap_pos", len(model.taps.positions)) if model.taps else kw[:, :0]
        self._rows.append(
            (*(own.astype(np.complex64) for own in (kw + 1j * kvar, consumed_kva)), taps)
        )

    def loads(self) -> Loads:
        if self._steps:
            self._convert()
        network, (homes, powers) = self._inputs.network, zip(*self._members(), strict=True)
        assert network
        apart = network.device_phases
        buses = [network.home_buses, network.site_buses, *[network.home_buses] * len(apart)]
        phases = 0 * network.home_buses if network.home_phases is None else network.home_phases
        return Loads(
            network.layout.positions(np.concatenate(buses)),
            np.concatenate([phases, 0 * network.site_buses, *apart.values()]),
            np.array(homes, np.int64),
            list(powers),
            *map(np.vstack, zip(*self._rows, strict=True)),
        )

    def _members(self) -> Iterator[tuple[int, str]]:
        homes = range(len(self._inputs.homes.names))
        yield from ((home, "") for home in homes)
        yield from [(-1, "")] * len(self._inputs.sites)
        for power in self._inputs.network.device_phases if self._inputs.network else ():
            yield from ((home, power) for home in homes)


_BLOCK_STEPS = 256

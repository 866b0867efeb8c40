"""The homes that `from_grid` makes: of a network's customers, or of a SimBench grid's buses."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flexcell.errors import KeyPath, dotted, listed
from flexcell.inputs.findings import Findings
from flexcell.inputs.network import Network
from flexcell.inputs.shapes import Scaled, Shape
from flexcell.inputs.simbench import Profiles
from flexcell.inputs.sources import Sources
from flexcell.readers.customers import Customer, Customers
from flexcell.scenario import Scenario
from flexcell.scenario.homes import Home

_NOT_IN_A_NAME = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]|\\\Z")


class GridHome(NamedTuple):
    """What the grid gives a home, as far as its entry does not replace it."""

    name: str
    bus: int
    series: dict[str, Scaled]
    """Its `load` and its `pv`."""
    power_factor: float
    kvar: tuple[Scaled, ...] = ()
    """Their sum is the reactive power that it draws besides."""
    has_load: bool = True
    phases: int = 0
    pv_phases: int | None = None
    inverter_kva: float | None = None


class _Pair(NamedTuple):
    """A load and its generator. One of the two may be missing."""

    first: Customer
    load: Customer | None
    generator: Customer | None


class GridHomes:
    def __init__(
        self, scenario: Scenario, network: Network, sources: Sources, findings: Findings
    ) -> None:
        self._profiles, self._customers = network.profiles, network.customers
        self._sources, self._findings = sources, findings
        self._has_curves = bool(scenario.grid and scenario.grid.measures.steers_inverters)
        self._shapes: dict[tuple[int | None, bool], Shape] = {}
        pairs = [] if self._profiles else _paired(self._customers)
        self._pairs = dict(zip(_names([pair.first for pair in pairs]), pairs, strict=True))
        self.names = list(map(str, self._profiles.buses("all")) if self._profiles else self._pairs)
        self.kinds = "buses" if self._profiles else "customers"
        """What a message calls them."""

    def of(self, home: Home, key: KeyPath) -> list[GridHome]:
        """Those that the entry at `key` takes."""
        if self._profiles:
            return list(self._of_buses(home, self._profiles))
        pairs = {
            name: pair
            for name, pair in self._pairs.items()
            if home.from_grid in ("all", "with_pv" if pair.generator else "without_pv")
        }
        self._findings.warnings += self._doubts(home, dotted(key), pairs)
        return [self._of_pair(home, name, pair) for name, pair in pairs.items()]

    def _of_buses(self, home: Home, profiles: Profiles) -> Iterator[GridHome]:
        for bus in profiles.buses(str(home.from_grid)):
            series = {
                quantity: own
                for quantity in ("load", "pv")
                if not getattr(home, quantity)
                if (own := profiles.scaled(quantity, bus, self._sources.clock))
            }
            yield GridHome(str(bus), bus, series, profiles.power_factor(bus))

    def _of_pair(self, home: Home, name: str, pair: _Pair) -> GridHome:
        first, load, generator = pair
        series, kvar = {}, []
        power_factor = _power_factor(load) if load else None
        if generator and not home.pv:
            series["pv"] = self._scaled(generator.kw, generator.kw_shape, is_signed=False)
            if generator.kvar and not home.power_factor:
                kvar.append(self._scaled(-generator.kvar, generator.kvar_shape))
        if load and not home.load:
            series["load"] = self._scaled(load.kw, load.kw_shape)
            if load.kvar and not home.power_factor and (kvar or not power_factor):
                kvar.append(self._scaled(load.kvar, load.kvar_shape))
                power_factor = None
        return GridHome(
            name,
            first.bus,
            series,
            power_factor or 1.0,
            tuple(kvar),
            has_load=load is not None,
            phases=first.phases,
            pv_phases=generator.phases if generator else None,
            inverter_kva=generator.inverter_kva if generator else None,
        )

    def _scaled(self, power: float, shape: int | None, *, is_signed: bool = True) -> Scaled:
        if (key := (shape, is_signed)) not in self._shapes:
            given = None if shape is None else self._customers.shapes[shape]
            self._shapes[key] = self._sources.repeating(given, is_signed=is_signed)
        return Scaled(self._shapes[key], power)

    def _doubts(self, home: Home, key: str, pairs: dict[str, _Pair]) -> Iterator[str]:
        loads = [pair.load for pair in pairs.values() if pair.load]
        if loads and not home.load and not any(load.kw or load.kvar for load in loads):
            yield (
                f"The grid gives the loads of {key} no power. Give that entry a load, such as "
                "{profile: household, annual_kwh: 4000}."
            )
        generators = {f"{home.name}-{n}": p.generator for n, p in pairs.items() if p.generator}
        if home.pv:
            kept = [name for name, own in generators.items() if own.inverter_kva]
            if kept and self._has_curves and not home.inverter_kva:
                yield (
                    f"The PV of {key} keeps the size of the grid's inverter in {listed(kept)}. "
                    "Give inverter_kva to change it."
                )
            return
        if flat := [name for name, own in generators.items() if own.kw and own.kw_shape is None]:
            yield (
                f"The grid's generators have no shape in {listed(flat)}, so this PV feeds in day "
                f"and night. Give {key} a pv, such as {{profile: bell, peak_kw: 5}}."
            )
        if clipped := [
            name
            for name, own in generators.items()
            if self._scaled(own.kw, own.kw_shape, is_signed=False).shape.real_kw.min() < -1e-9
        ]:
            yield (
                f"The grid's generators have a shape below 0 in {listed(clipped)}. PV draws no "
                "power, so it is 0 then. Model what they draw as a load."
            )


def _power_factor(load: Customer) -> float | None:
    """None unless one lagging factor gives its reactive power at all times."""
    if load.kw > 0 and load.kvar >= 0 and load.kvar_shape == load.kw_shape:
        return load.kw / math.hypot(load.kw, load.kvar)
    return None


def _paired(customers: Customers) -> list[_Pair]:
    """Each load takes one generator at its bus, if it can on its own phases.

    A home's reactive power is on its load's phases. So a generator with some joins no other load.
    """
    drawing = (own for own in customers.generators if own.kw < 0)
    loads = [*customers.loads, *(own._replace(kw=-own.kw, kvar=-own.kvar) for own in drawing)]
    free, partners = defaultdict(list), {}
    for position, load in enumerate(customers.loads):
        free[load.bus].append(position)
    left = [own for own in customers.generators if own.kw >= 0]
    for on_any_phases in (False, True):
        waiting, left = left, []
        for own in waiting:
            takes_any = on_any_phases and not own.kvar
            fitting = (n for n in free[own.bus] if takes_any or loads[n].phases == own.phases)
            if (found := next(fitting, None)) is None:
                left.append(own)
            else:
                partners[found] = own
                free[own.bus].remove(found)
    pairs = [_Pair(load, load, partners.get(position)) for position, load in enumerate(loads)]
    return pairs + [_Pair(own, None, own) for own in left]


def _names(customers: Sequence[Customer]) -> list[str]:
    """Valid and unique. A repeated name gets -2, -3 and so on."""
    names = [_NOT_IN_A_NAME.sub("_", own.name.strip()) or str(n) for n, own in enumerate(customers)]
    taken, counts = set(names), dict.fromkeys(names, 0)
    for position, name in enumerate(names):
        counts[name] += 1
        if counts[name] > 1:
            while f"{name}-{counts[name]}" in taken:
                counts[name] += 1
            names[position] = f"{name}-{counts[name]}"
    return names

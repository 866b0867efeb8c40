"""Several carriers in one step. Electricity gets the flexibility that the others can spare."""

from collections.abc import Mapping, Sequence

from flexcell_sims.cells.balance import Balance
from flexcell_sims.cells.cell import Part
from flexcell_sims.cells.converter import Converter
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.tree import Ports
from flexcell_sims.devices import ELECTRICITY

_SAME_KW = 1e-8


def needed_carriers(leaves: Sequence[Ports], series: Sequence[Ports]) -> list[str]:
    """Those that the tree has to balance itself, each before those that it is made from.

    The others are electricity and fuels, which come from outside. No converter gives a fuel, and
    none of the `series` consumes it.
    """
    converters = [ports for ports in leaves if len(ports) > 1]
    consumed = {carrier for ports in series for carrier, factor in ports.items() if factor > 0}
    given = {carrier for ports in converters for carrier, factor in ports.items() if factor < 0}
    order: list[str] = []
    seen = {ELECTRICITY}

    def visit(carrier: str) -> None:
        if carrier not in seen:
            seen.add(carrier)
            for ports in converters:
                for output in ports if ports.get(carrier, 0) > 0 else ():
                    visit(output)
            order.append(carrier)

    for ports in leaves:
        for carrier in ports:
            visit(carrier)
    return [carrier for carrier in order if carrier in given | consumed]


class Coupling:
    changing = ("unproven",)

    def __init__(
        self,
        balances: Mapping[str, Balance],
        converters: Sequence[Converter],
        needed: Sequence[str],
        time_limit_s: float,
    ) -> None:
        self._balances, self._converters, self._needed = balances, converters, needed
        self._time_limit_s = time_limit_s
        self.unproven = 0
        self._electric = [own for own in converters if ELECTRICITY in own.ports]
        self._is_optimal = any(own.root in own.optimizers for own in balances.values())
        self._stores: dict[str, list[Leaf]] = {}
        for carrier, balance in balances.items():
            ports = {own.leaves.get(carrier) for own in converters}
            self._stores[carrier] = [leaf for leaf in balance.leaves if leaf not in ports]
        # A converter turns to the stores that are nearest to it first.
        first = balances[ELECTRICITY].parts
        self._turns = [
            (own, above.name)
            for _, own, above in sorted(
                (
                    (-len(_path(p)), own, p)
                    for own in self._electric
                    for p in _path(first[own.name])
                ),
                key=lambda turn: turn[0],
            )
        ]

    def settle(self) -> None:
        """All leaves but the converters are measured."""
        if self._is_optimal and self._converters:
            from flexcell_sims.cells.dispatch import best_powers_kw

            powers_kw, is_proven = best_powers_kw(
                self._stores, self._converters, self._needed, self._time_limit_s
            )
            self.unproven += not is_proven
            self._settle_at(powers_kw)
            self._balances[ELECTRICITY].settle()
        else:
            self._by_requests()
        for carrier, balance in self._balances.items():
            if carrier != ELECTRICITY and carrier not in self._needed:
                balance.settle()

    def _by_requests(self) -> None:
        waiting = list(self._converters)
        for own in waiting:
            own.run(0.0)
        for carrier in self._needed:
            asked = [own for own in waiting if carrier in own.ports]
            waiting = [own for own in waiting if carrier not in own.ports]
            for own in asked:
                own.offer(carrier, 0.0, own.max_kw)
            self._balances[carrier].settle()
            self._balances[carrier].insist()
            for own in asked:
                own.follow(carrier)
        before_kw, left_kw = [own.power_kw for own in self._converters], self._left_kw()
        less_kw, more_kw = self._leeway_kw(-1), self._leeway_kw(1)
        for own in self._electric:
            own.offer(ELECTRICITY, own.power_kw - less_kw[own], own.power_kw + more_kw[own])
        self._balances[ELECTRICITY].settle()
        for own in self._electric:
            own.follow(ELECTRICITY)
        after_kw = [own.power_kw for own in self._converters]
        if after_kw != before_kw:
            self._settle_at(after_kw)
            if self._left_kw() > left_kw + _SAME_KW:  # A store's minimum power is in the way.
                self._settle_at(before_kw)
                self._balances[ELECTRICITY].settle()

    def _settle_at(self, powers_kw: Sequence[float]) -> None:
        for own, power_kw in zip(self._converters, powers_kw, strict=True):
            own.run(power_kw)
        for carrier in self._needed:
            self._balances[carrier].settle()
            self._balances[carrier].insist()

    def _left_kw(self) -> float:
        return sum(abs(self._balances[carrier].root.flow_kw) for carrier in self._needed)

    def _leeway_kw(self, way: int) -> dict[Converter, float]:
        """How far each can go up (1) or down (-1), if the stores make up for all at once."""
        room_kw: dict[tuple[Part, int], float] = {}
        for carrier in self._needed:
            for leaf in self._stores[carrier]:
                for sign in (1, -1):
                    if spare_kw := leaf.limit_kw[sign] - sign * leaf.store_kw:
                        for part in _path(leaf):
                            room_kw[part, sign] = room_kw.get((part, sign), 0.0) + spare_kw
        found = dict.fromkeys(self._electric, 0.0)
        for own, above in self._turns:
            uses = [
                ((part, -way if factor > 0 else way), abs(factor))
                for carrier, factor in own.ports.items()
                if carrier in self._needed
                for part in _path(self._balances[carrier].parts[above])
            ]
            open_kw = (own.max_kw - own.power_kw if way > 0 else own.power_kw) - found[own]
            change_kw = min([open_kw, *(room_kw.get(key, 0.0) / factor for key, factor in uses)])
            if change_kw > 0:
                found[own] += change_kw
                for key, factor in uses:
                    room_kw[key] -= change_kw * factor
        return found


def _path(part: Part) -> list[Part]:
    """The controllers from it, or from a leaf's parent, up to the root."""
    path = [] if isinstance(part, Leaf) else [part]
    while part.parent:
        path.append(part := part.parent)
    return path

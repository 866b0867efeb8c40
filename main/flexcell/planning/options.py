"""The choices that a feeder and a plan's actions allow."""

from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from flexcell.inputs import PlacedNetwork
from flexcell.inputs.layout import Element as Label
from flexcell.planning.catalog import Catalog
from flexcell.planning.choices import Choice, Edit, Option
from flexcell.planning.conductors import as_feeder
from flexcell.scenario.plan import Plan
from flexcell_sims.grid.feeder import Element
from flexcell_sims.grid.feeder_changes import in_parallel
from flexcell_sims.grid.feeder_lines import with_length
from flexcell_sims.grid.phase_case import rated_a
from flexcell_sims.grid.phases import PHASES, TO_EARTH
from flexcell_sims.grid.taps import TapChangers

_MOST_PARALLEL, _AT_A_PINCH = 4, 12
_SPLIT_AT = (1 / 3, 1 / 2, 2 / 3, 5 / 6)
"""Of the way from the transformer to a bus at which a limit breaks."""
_BAND_PU = 0.015
"""A new tap changer keeps its busbar so close to its set point."""


class Options:
    """Lines, transformers and buses go by their rows. Raises `KeyProblemError`."""

    def __init__(self, network: PlacedNetwork, plan: Plan, customers: dict[int, str]) -> None:
        """`customers` has the name in the grid of each home that may change its phase."""
        self.network, self.plan, self._customers = network, plan, customers
        feeder, self.joined = as_feeder(network.circuit)
        self.feeder = feeder._replace(elements=[e for e in feeder.elements if e.kind != "switch"])
        self.catalog, layout = Catalog(network.circuit, self.feeder, plan), network.layout
        self.labels = {
            "line": [own for own in layout.branches if own.kind == "line"],
            "trafo": [own for own in layout.branches if own.kind.startswith("trafo")],
        }
        self.positions = {
            kind: [n for n, own in enumerate(self.feeder.elements) if own.kind == kind]
            for kind in self.labels
        }
        """Among the feeder's elements, to which each split adds its cable as an open line."""
        self.next_line = max((own.number for own in self.labels["line"]), default=-1) + 1
        row_of = {bus.number: row for row, bus in enumerate(layout.buses)}
        branch_of = {own: row for labels in self.labels.values() for row, own in enumerate(labels)}
        self.above = {
            row_of[bus]: (row_of[before], [(own.kind, branch_of.get(own)) for own in between])
            for bus, (before, between) in layout.tree.items()
            if before is not None
        }
        """For each bus, the one before it and the branches between the two."""
        self._far = {own: bus for bus, (_, between) in self.above.items() for own in between}
        self._behind: dict[int, list[int]] = {}
        self._counts: Counter[int] = Counter()
        for bus, (before, _) in reversed(self.above.items()):
            self._behind.setdefault(before, []).append(bus)
            self._counts[before] += self._counts[bus] + 1
        self.letters = layout.phases
        self.in_meshes = self._in_meshes()
        self.most_parallel, self.branch = _MOST_PARALLEL, cache(self._branch)
        self.tap_changer, self.split = cache(self._tap_changer), cache(self._split)
        self.own_taps = self._own_taps()
        """The tap changers that the network has, as the feeder's flow takes them."""
        self.moves = list(self._moves()) if "rephase" in plan.actions else []

    def widen(self) -> bool:
        """Allow more in parallel. False if that is done, or is no action."""
        if self.most_parallel == _AT_A_PINCH or "parallel" not in self.plan.actions:
            return False
        self.most_parallel, self.branch = _AT_A_PINCH, cache(self._branch)
        return True

    def _own_taps(self) -> dict[str, Any]:
        if not (keys := self.network.tap_changer):
            return {}
        changers = TapChangers(self.network.circuit, **keys)
        return {"bands": changers.bands_by_row(), "step_pct": changers.step_pct or keys["step_pct"]}

    def way(self, bus: int) -> Iterator[tuple[int, int, str, int | None]]:
        """Up to the supply: each branch's far bus and near bus, its kind and its row."""
        while bus in self.above:
            near, between = self.above[bus]
            yield from ((bus, near, kind, row) for kind, row in between)
            bus = near

    def _in_meshes(self) -> list[tuple[str, int | None]]:
        """The branches that lie in a loop."""
        found: dict[tuple[str, int | None], None] = {}
        for kind, positions in self.positions.items():
            for row, position in enumerate(positions):
                if (own := self.feeder.elements[position]).is_closed and (
                    kind,
                    row,
                ) not in self._far:
                    one, other = ([way[2:] for way in self.way(bus)] for bus in own.buses[:2])
                    loop = [way for way in one + other if (way in one) != (way in other)]
                    found |= dict.fromkeys([(kind, row), *loop])
        return list(found)

    def bus_of(self, limit: Any) -> int:
        """Of a `Limit`. For a branch it is the end that is further from the supply."""
        if limit.kind == "bus":
            return int(limit.row)
        ends = self.feeder.elements[self.positions[limit.kind][limit.row]].buses
        return self._far.get((limit.kind, limit.row), ends[-1])

    def end_behind(self, bus: int) -> int:
        """Where the way ends that leads from this bus to ever the most buses."""
        while behind := self._behind.get(bus):
            bus = max(behind, key=self._counts.__getitem__)
        return bus

    def _branch(self, kind: str, row: int) -> Choice | None:
        """More of its own type, or else so many of another."""
        old, actions = (
            self.feeder.elements[position := self.positions[kind][row]],
            self.plan.actions,
        )
        scale, action = (old.length_km, "replace") if kind == "line" else (1, "transformer")
        is_whole = old.is_closed and (kind == "trafo" or _is_through(old))
        if not (is_whole and scale > 0) or (kind == "trafo" and action not in actions):
            return None
        typed = (
            (own, self.catalog.typed(kind, row, own.std_type)) for own in self.catalog.offers[kind]
        )
        offered = sorted(((own, new) for own, new in typed if new), key=lambda p: _strength(p[1]))
        if not offered:
            return None
        counts = range(1, self.most_parallel + 1) if "parallel" in actions else [old.parallel]
        single = in_parallel(self.feeder, old, 1)
        like = [own for own, _ in offered if own.std_type == old.type]
        like += [own for own, new in offered if _strength(new) >= 0.99 * _strength(single)]
        kinds = [((like or [offered[-1][0]])[0].price, single, old.parallel)]
        if action in actions:
            kinds += [(own.price, new, 0) for own, new in offered if own.std_type != old.type]
        options = []
        for price, one, had in kinds:
            for count in counts:
                new = in_parallel(self.feeder, one, count)
                if count > had and _is_better(new, old):
                    units = {(had > 0, one.type, n): price * scale for n in range(had, count)}
                    keys = {"std_type": one.type, "parallel": count, **_length(old)}
                    options.append(Option(action, units, keys, {position: partial(_as, new)}))
        present = {"std_type": old.type, "parallel": old.parallel, **_length(old)}
        return Choice(self.labels[kind][row], options, present, is_final=False) if options else None

    def _tap_changer(self, row: int) -> Choice | None:
        """With its set point in the middle of the limits, or a quarter of their span beside it."""
        network, label = self.network, self.labels["trafo"][row]
        has_one = any(band[0] == row for band in self.own_taps.get("bands", ()))
        if "tap_changer" not in self.plan.actions or has_one or label.kind != "trafo":
            return None
        bus = self.feeder.elements[self.positions["trafo"][row]].buses[1]
        bounds, options = network.layout.bounds(network.limits), []
        for share in (0.5, 0.25, 0.75):
            middle_pu = float(
                np.interp(share, [0, 1], [bounds.lowest_pu[bus], bounds.highest_pu[bus]])
            )
            band = {"vm_min_pu": middle_pu - _BAND_PU, "vm_max_pu": middle_pu + _BAND_PU}
            keys = {"tap_changer": {key: round(value, 4) for key, value in band.items()}}
            options.append(Option("tap_changer", {share: self.plan.prices.tap_changer}, keys))
        return Choice(label, options, bus=bus)

    def splits(self, bus: int) -> Iterator[Choice]:
        """Those that would feed this bus by a new cable from its transformer."""
        way, busbar = [], bus
        for far, near, kind, row in self.way(bus):
            if kind.startswith("trafo"):
                break
            busbar = near
            if kind == "line" and row is not None:
                way.append((far, row, self.feeder.elements[self.positions["line"][row]].length_km))
        if "split" in self.plan.actions and len(way) > 1:
            reach_km = np.cumsum([km for _, _, km in reversed(way)])
            nearest = {1 + abs(reach_km[1:] - share * reach_km[-1]).argmin() for share in _SPLIT_AT}
            for number in sorted(nearest) if reach_km[-1] > 0 else ():
                far, row, _ = way[-1 - number]
                if choice := self.split(busbar, far, row, round(float(reach_km[number]), 6)):
                    yield choice

    def _split(self, busbar: int, far: int, row: int, length_km: float) -> Choice | None:
        """The new cable follows the old one's route, and has the wires of the line that opens."""
        feeder, buses, cut = self.feeder, self.network.layout.buses, self.positions["line"][row]
        wires, options = feeder.elements[cut].conductors, []
        if not ((wires[0] == wires[1]).all() and {1, 2, 3} <= set(wires[0].tolist())):
            return None
        ends, label = (int(self.joined[busbar]), int(self.joined[far])), self.labels["line"][row]
        for offer in self.catalog.offers["line"]:
            if not (one := self.catalog.typed("line", row, offer.std_type)):
                continue
            one = with_length(feeder, one, length_km)._replace(buses=ends)
            for count in (1, 2) if "parallel" in self.plan.actions else (1,):
                keys = {"from_bus": buses[busbar].number, "to_bus": buses[far].number}
                more = {"length_km": length_km, "std_type": offer.std_type}
                named = {"name": f"split at {label.name or label.number}"}
                edits: dict[int, Edit] = {
                    cut: _opened,
                    len(feeder.elements): partial(_as, in_parallel(feeder, one, count)),
                }
                units = {(offer.std_type, count): count * offer.price * length_km}
                entry = keys | more | named | ({"parallel": count} if count > 1 else {})
                options.append(Option("split", units, entry, edits))
        if not options:
            return None
        feeder.elements.append(_opened(feeder.elements[cut]._replace(buses=ends)))
        self.positions["line"].append(len(feeder.elements) - 1)
        self.labels["line"].append(Label("line", -1, str(options[0].keys["name"])))
        return Choice(label, options)

    def _moves(self) -> Iterator[Choice]:
        """A customer whose bus lacks a phase moves with its service line, and all who are on it."""
        network, letters = self.network, self.letters
        if network.home_phases is None:
            return
        buses = network.layout.positions(network.home_buses).tolist()
        on_wire: dict[tuple[int, int, str, int | None], list[int]] = {}
        for home, bus in enumerate(buses):
            old = PHASES[network.home_phases[home] % TO_EARTH]
            if len(letters[bus]) == 1:
                top = next((own for own in self.way(bus) if len(letters[own[1]]) > 1), None)
                if top and top[2] == "line":
                    on_wire.setdefault(top, []).append(home)
            elif len(old) == 1 and home in self._customers:
                to_earth = int(network.home_phases[home]) & TO_EARTH
                moves: Any = {
                    new: ({}, {home: PHASES.index(new) + to_earth}) for new in letters[bus]
                }
                yield self._move(home, bus, {new: own for new, own in moves.items() if new != old})
        for (far, near, _, row), homes in on_wire.items():
            if row is not None and all(home in self._customers for home in homes):
                position, wire = self.positions["line"][row], PHASES.index(letters[far])
                others = (new for new in letters[near] if new != letters[far])
                edit = partial(_reconnected, int(self.joined[near]), wire)
                edits: Any = {
                    new: ({position: partial(edit, PHASES.index(new))}, {}) for new in others
                }
                yield self._move(homes[0], near, edits)

    def _move(self, home: int, bus: int, by_phase: dict[str, Any]) -> Choice:
        name, price = self._customers[home], self.plan.prices.rephase
        options = [
            Option("rephase", {new: price}, {"customer": name, "phase": new}, *own)
            for new, own in by_phase.items()
        ]
        return Choice(Label("customer", int(self.network.home_buses[home]), name), options, bus=bus)


def _as(new: Element, old: Element) -> Element:
    return new


def _opened(line: Element) -> Element:
    return line._replace(is_closed=False)


def _reconnected(bus: int, old: int, new: int, line: Element) -> Element:
    """Its far end keeps the name of its phase, which changes no voltage."""
    is_moved = (np.array(line.buses)[:, None] == bus) & (line.conductors == old)
    return line._replace(conductors=np.where(is_moved, new, line.conductors))


def _length(element: Element) -> dict[str, float]:
    return {"length_km": element.length_km} if element.kind == "line" else {}


def _is_through(line: Element) -> bool:
    """Whether no switch has opened one of its ends."""
    return bool(line.siemens.diagonal(line.conductors.shape[1]).any())


def _strength(element: Element) -> float:
    """A line's conductance, or a transformer's rating."""
    if element.kind == "trafo":
        return rated_a(element)
    wires = element.conductors.shape[1]
    return float(1 / np.linalg.pinv(-element.siemens[:wires, wires:]).real.diagonal().max())


def _is_better(new: Element, old: Element) -> bool:
    is_stiffer = abs(new.siemens).max() > 1.001 * abs(old.siemens).max()
    return bool(
        is_stiffer or _strength(new) > 1.001 * _strength(old) or rated_a(new) > rated_a(old)
    )

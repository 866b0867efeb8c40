"""What each option would do to the watched limits of a year, by the compensation method.

An option changes the admittances between a few nodes. With the loads' currents held, the voltages
that follow are exact, and take no new factorisation.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from flexcell.planning.choices import Choice, Option, State, ordered
from flexcell.planning.trials import Limit, Year, feeder_in
from flexcell_sims.arrays import Complexes, Floats, Ints
from flexcell_sims.grid.feeder import Element
from flexcell_sims.grid.linear import Linear, Reading
from flexcell_sims.grid.phase_case import rated_a
from flexcell_sims.grid.std_types import TAP_STEP_PCT, TAP_STEPS

_MOST_HALVINGS, _UNSOLVED_BUSES = 20, 5
_NO_READING = np.zeros(1, np.int64), np.zeros(1, complex)


class Effects:
    """Around one state. Each array has a value for each watched limit and step, in percent."""

    def __init__(self, year: Year, state: State, pairs: Iterable[tuple[Limit, int]] = ()) -> None:
        """Without `pairs` of a limit and a step, it takes those that the year watches."""
        self._year, self._options, self._state = year, year.options, dict(state)
        self._ordered = ordered(state)
        self._replay, self._feeder = (
            year.replay(state, with_taps=False),
            feeder_in(year.options, state),
        )
        self._linear = Linear(self._replay.model.built.case)
        self._idle_v = self._solved(np.zeros(len(year.loads.buses)))
        self._watch_unsolved()
        pairs = list(pairs or year.watched)
        self.limits, steps = [limit for limit, _ in pairs], [step for _, step in pairs]
        self._sides = np.array([limit.side for limit in self.limits], np.int64)
        distinct, columns = np.unique(np.array(steps, np.int64), return_inverse=True)
        rises = np.flatnonzero(self._sides == 2)
        # A rise is the difference of two readings, of which the second has no generators.
        self._kva = year.loads.kva[distinct]
        if len(rises):
            self._kva = np.vstack([self._kva, year.loads.consumed_kva[distinct]])
        self._columns = np.append(columns, len(distinct) + columns[rises])
        self._of_limit = np.append(np.arange(len(self.limits)), rises)
        self._signs = np.append(np.sign(self._sides), -np.ones(len(rises)))
        self._signs *= [100 if self.limits[n].kind == "bus" else 1 for n in self._of_limit]
        self._node_v = (
            np.array([self._solved(kva) for kva in self._kva]).reshape(-1, self._linear.size).T
        )
        self._own: dict[int, list[int]] = {}
        """The readings of each watched element, by its position."""
        readings = [self._reading(number) for number in range(len(self._of_limit))]
        self._rows = self._linear.matrix(readings or [_NO_READING])[: len(readings)]
        self._values = (self._rows @ self._node_v)[np.arange(len(readings)), self._columns]
        self.excess = self._summed(abs(self._values)) - [self._bound(own) for own in self.limits]
        if year.has_taps(state):
            self._take_taps(state, steps)

    def _solved(self, kva: Any) -> Complexes:
        """Beyond a collapse, the voltages of a lighter load are drawn out in a straight line."""
        solver: Any = self._replay.model.solver
        for halvings in range(_MOST_HALVINGS):
            if self._replay.flow(kva / 2**halvings).converged:
                break
        node_v: Complexes = solver.node_v()
        return node_v + (2**halvings - 1) * (node_v - self._idle_v) if halvings else node_v

    def _watch_unsolved(self) -> None:
        nodes, year = self._linear.case.nodes, self._year
        for step in year.unsolved:
            node_v = self._solved(year.loads.kva[step])
            moved, idle = ((v[nodes[:, :3]] - v[nodes[:, 3:]]) for v in (node_v, self._idle_v))
            change = np.where(nodes[:, :3] >= 0, (moved / np.where(idle, idle, 1)).real - 1, 0)
            order = np.argsort(-abs(change), axis=None, kind="stable")
            for flat in order[:_UNSOLVED_BUSES].tolist():
                side = 1 if change.flat[flat] > 0 else -1
                year.watched[Limit("bus", flat // 3, flat % 3, side), step] = None
        year.unsolved = []

    def _reading(self, number: int) -> Reading:
        limit, node_v = self.limits[self._of_limit[number]], self._node_v[:, self._columns[number]]
        if limit.kind == "bus":
            return self._linear.voltage(limit.row, limit.phase)
        position = self._options.positions[limit.kind][limit.row]
        self._own.setdefault(position, []).append(number)
        found = self._linear.loadings(self._feeder.elements[position])
        own = (reading for row, reading in found if row == limit.phase)
        return max(own, key=lambda one: abs(one[1] @ node_v[one[0]]), default=_NO_READING)

    def _bound(self, limit: Limit) -> float:
        bounds = self._replay.model.bounds
        if limit.kind != "bus":
            return bounds.loading_pct
        if limit.side == 2:
            return float((bounds.rise_pct or 0) * bounds.nominal_pu[limit.row])
        return float(100 * (bounds.highest_pu if limit.side > 0 else -bounds.lowest_pu)[limit.row])

    def _summed(self, sizes: Floats) -> Floats:
        return np.bincount(self._of_limit, self._signs * sizes, len(self.limits)).astype(np.float64)

    def _take_taps(self, state: State, steps: Iterable[int]) -> None:
        """The excess is the one that the trials have seen, with the taps where they stood."""
        for number, pair in enumerate(zip(self.limits, steps, strict=True)):
            self.excess[number] = self._year.excess_pct(state, *pair, self.excess[number])

    def of(self, choice: Choice) -> Floats:
        """With a row for leaving it as it was at first, and then one for each option."""
        options = [None, *choice.options]
        if choice.action == "tap_changer":
            sizes = [abs(self._values) * self._tapped(choice, option) for option in options]
            sums = np.array([self._summed(own) for own in sizes])
            return np.asarray(sums - sums[self._state.get(choice, -1) + 1])
        positions = sorted({position for own in choice.options for position in own.edits})
        variants = [self._elements(choice, option, positions) for option in options]
        present = [self._feeder.elements[position] for position in positions]
        nodes_of = self._linear.nodes
        touched = [nodes_of(own) for elements in variants for own in elements]
        if not positions:
            touched.append(self._linear.case.nodes[self._options.joined[choice.bus]].clip(0))
        nodes = np.union1d(np.concatenate(touched), [0])
        unit_a = np.zeros((self._linear.size, len(nodes)), complex)
        unit_a[nodes, np.arange(len(nodes))] = 1
        response_v = self._linear.response_v(unit_a)
        per_a, own_ohm, node_v = self._rows @ response_v, response_v[nodes], self._node_v[nodes]
        old_s, found = self._stamped(present, nodes), []
        for option, elements in zip(options, variants, strict=True):
            added_s = self._stamped(elements, nodes) - old_s
            drawn_a = added_s @ node_v if positions else self._moved_a(choice, option, nodes)
            if positions and choice.action == "rephase":
                drawn_a += self._turned_a(present[0], elements[0], nodes)
            drawn_a = np.linalg.solve(np.eye(len(nodes)) + added_s @ own_ohm, drawn_a)
            sizes_now = abs(self._values - (per_a * drawn_a.T[self._columns]).sum(axis=1))
            new_v = node_v - own_ohm @ drawn_a
            for position, element in zip(positions, elements, strict=True):
                for number in self._own.get(position, ()):
                    sizes_now[number] = self._own_loading(number, element, nodes, new_v)
            found.append(self._summed(sizes_now - abs(self._values)))
        return np.array(found)

    def _elements(
        self, choice: Choice, option: Option | None, positions: list[int]
    ) -> list[Element]:
        """Those at these positions, with this option in place of the present one."""
        near = [
            (own, number)
            for own, number in self._ordered
            if own is not choice and not own.options[number].edits.keys().isdisjoint(positions)
        ]
        edits = [
            own.options[number].edits if own is not choice else option.edits if option else {}
            for own, number in (ordered(frozenset([*near, (choice, 0)])) if near else [(choice, 0)])
        ]
        elements = []
        for position in positions:
            element = self._options.feeder.elements[position]
            for edit in filter(None, (own.get(position) for own in edits)):
                element = edit(element)
            elements.append(element)
        return elements

    def _stamped(self, elements: list[Element], nodes: Ints) -> Complexes:
        siemens = np.zeros((len(nodes), len(nodes)), complex)
        for element in (element for element in elements if element.is_closed):
            rows = np.searchsorted(nodes, self._linear.nodes(element))
            np.add.at(siemens, (rows[:, None], rows), element.siemens)
        return siemens

    def _own_loading(self, number: int, element: Element, nodes: Ints, new_v: Complexes) -> float:
        """Its excess is in percent of the present rating, and so adds to other works' effects."""
        phase, column = self.limits[self._of_limit[number]].phase, self._columns[number]
        readings = (own for row, own in self._linear.loadings(element) if row == phase)
        sizes = (abs(own @ new_v[np.searchsorted(nodes, at), column]) for at, own in readings)
        limit, bound = self.limits[self._of_limit[number]], self._replay.model.bounds.loading_pct
        present = self._feeder.elements[self._options.positions[limit.kind][limit.row]]
        growth = rated_a(element) / rated_a(present)
        return float(bound + (max(sizes, default=0) - bound) * (growth if growth < np.inf else 1))

    def _moved_a(self, choice: Choice, option: Option | None, nodes: Ints) -> Complexes:
        """What the nodes draw more if a home changes its phase at its own bus."""
        (home,), year = choice.options[0].moves, self._year
        members = np.flatnonzero(year.follows == home)
        first, now = (own.connections[members[0]] for own in (year.loads, self._replay.loads))
        kva, drawn_a = self._kva[:, members].sum(axis=1), np.zeros_like(self._node_v[nodes])
        at_bus = self._linear.case.nodes[year.loads.buses[members[0]]]
        for sign, connection in ((1, option.moves[home] if option else first), (-1, now)):
            ends = np.array([at_bus[connection % 4 - 1], at_bus[3] * (connection < 4)])
            current_a = sign * np.conj(1000 * kva / np.subtract(*self._node_v[ends]))
            drawn_a[np.searchsorted(nodes, ends)] += [current_a, -current_a]
        return drawn_a

    def _turned_a(self, line: Element, moved: Element, nodes: Ints) -> Complexes:
        """What a service line's far end draws more, as its currents turn with the new phase."""
        old, new = self._linear.nodes(line), self._linear.nodes(moved)
        drawn_a, wires = np.zeros_like(self._node_v[nodes]), line.conductors.shape[1]
        for wire in np.flatnonzero(old != new)[:1].tolist():
            turn = self._node_v[new[wire]] / self._node_v[old[wire]]
            far = np.arange(wires) + wires * (wire < wires)
            added_a = (1 - turn / abs(turn)) * (line.siemens[far] @ self._node_v[old])
            np.add.at(drawn_a, np.searchsorted(nodes, old[far]), added_a)
        return drawn_a

    def _tapped(self, choice: Choice, option: Option | None) -> Floats:
        """The factor on each reading behind a transformer, whose taps bring it into the band."""
        if not option:
            return np.ones(len(self._values))
        nodes, rated_v = self._linear.case.nodes[choice.bus], self._linear.case.rated_v[choice.bus]
        busbar_pu = abs(self._node_v[nodes[:3][nodes[:3] >= 0]] - self._node_v[nodes[3]]).mean(0)
        busbar_pu, (low_pu, high_pu) = busbar_pu / rated_v, option.keys["tap_changer"].values()
        ratios = 1 / (1 + TAP_STEP_PCT / 100 * np.arange(-TAP_STEPS, TAP_STEPS + 1))
        beyond = np.maximum(
            low_pu - busbar_pu * ratios[:, None], busbar_pu * ratios[:, None] - high_pu
        )
        ratio = ratios[(beyond.clip(0) + 1e-9 * abs(ratios - 1)[:, None]).argmin(axis=0)]
        ratio = np.tile(ratio[: len(ratio) // (1 + (self._sides == 2).any())], 2)[self._columns]
        options, trafo = self._options, self._options.labels["trafo"].index(choice.label)
        for number, limit in enumerate(self.limits[n] for n in self._of_limit):
            if ("trafo", trafo) not in (own[2:] for own in options.way(options.bus_of(limit))):
                ratio[number] = 1
            elif limit.kind != "bus":
                ratio[number] = 1 / ratio[number]
        return np.asarray(ratio)

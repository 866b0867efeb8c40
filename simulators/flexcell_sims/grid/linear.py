"""A feeder's voltages and currents as linear functions of the currents that are fed in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from flexcell_sims.arrays import Complexes, Floats, Ints
from flexcell_sims.grid.feeder import Element
from flexcell_sims.grid.phase_case import PhaseCase, gauge_of, rated_a
from flexcell_sims.grid.reduction import loops_at

Reading = tuple[Ints, Complexes]
"""Nodes, and the factors on their voltages that sum to a voltage in pu or a loading in percent."""


class Linear:
    """Voltages and currents have a row for each of the case's nodes. The first is the earth."""

    def __init__(self, case: PhaseCase) -> None:
        self.case, self.size = case, len(case.bus_of_node)
        entries = case.admittance[case.admittance["column"] < self.size]
        at = entries["row"].astype(np.int64) - 1, entries["column"].astype(np.int64) - 1
        self._factors = splu(csc_array((entries["value"], at), (self.size - 1,) * 2))
        pairs = zip(case.bus_of_node.tolist(), case.conductor_of_node.tolist(), strict=True)
        self._numbers = {pair: number for number, pair in enumerate(pairs)}

    def response_v(self, fed_a: Complexes) -> Complexes:
        """What each column of currents adds to the voltages."""
        return np.vstack([np.zeros_like(fed_a[:1]), self._factors.solve(fed_a[1:])])

    def nodes(self, element: Element) -> Ints:
        """For each row of its matrix. One without supply counts as the earth."""
        ends = zip(element.buses, element.conductors.tolist(), strict=True)
        return np.array(
            [self._numbers.get((bus, n), 0) for bus, own in ends for n in own], np.int64
        )

    def voltage(self, bus: int, phase: int) -> Reading:
        return self.case.nodes[bus, [phase, 3]], np.array([1, -1 + 0j]) / self.case.rated_v[bus]

    def loadings(self, element: Element) -> Iterator[tuple[int, Reading]]:
        """Of each conductor at each end that has a rating, with its row of `CURRENTS`."""
        nodes, wires = self.nodes(element), element.conductors.shape[1]
        for position, conductor in enumerate(element.conductors.ravel().tolist()):
            row, scale = gauge_of(element, position // wires, conductor)
            if scale and element.rated_a and element.is_closed:
                yield row, (nodes, element.siemens[position] * (100 * scale / rated_a(element)))

    def matrix(self, readings: list[Reading]) -> Any:
        """With a row for each."""
        nodes, factors = map(np.concatenate, zip(*readings, strict=True))
        starts = np.cumsum([0, *(len(own) for own, _ in readings)])
        return csr_array((factors, nodes, starts), (len(readings), self.size))

    def places(self, places: Ints, node_v: Complexes) -> tuple[Any, Any]:
        """Two matrices, with a row for each place. The first gives its voltage relative to that in
        `node_v`. The second has the currents that are fed in if it draws a kW there."""
        loops = loops_at(self.case, places)
        loops = loops[loops["w_per_kw"] > 0]
        across_v = node_v[loops["node"]] - node_v[loops["back"]]
        at = np.tile(loops["place"], 2), np.append(loops["node"], loops["back"])
        share: Floats = np.append(loops["w_per_kw"], -loops["w_per_kw"]) / 1000
        relative = csr_array((share / np.tile(across_v, 2), at), (len(places), self.size))
        return relative, -1000 * relative.conj()

"""The flows that come about when the leaves do not do what their controllers expected."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, Inputs
from flexcell_sims.cells.metrics import READINGS, Metrics
from flexcell_sims.cells.tree import Node, edges, of_carrier

_NOISE_KW = 1e-9


class ActualFlows(Entity):
    """Neighbours exchange what was planned. What a leaf draws beyond its plan comes from above."""

    params = ("nodes",)
    attrs = (*devices.POWERS, "planned_kw", "flow_kw", *READINGS)

    def setup(self, nodes: Sequence[Mapping[str, Any]]) -> None:
        tree = of_carrier([Node(**node) for node in nodes])
        position = {node.name: n for n, node in enumerate(tree)}
        self._parents = [(n, position[node.parent]) for n, node in enumerate(tree) if n][::-1]
        self._leaves = [n for n, node in enumerate(tree) if node.member is not None]
        self._members = [node.member for node in tree if node.member is not None]
        self._metrics, self._edges = Metrics(tree), len(edges(tree))

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        planned_kw, net_kw = (
            inputs.flat("planned_kw"),
            devices.net_kw(inputs.several(devices.POWERS)),
        )
        more_kw = np.zeros(len(planned_kw))
        more_kw[self._leaves] = net_kw[self._members] - planned_kw[self._leaves]
        for node, parent in self._parents:
            more_kw[parent] += more_kw[node]
        flows_kw = planned_kw + more_kw
        flows_kw[np.abs(flows_kw) < _NOISE_KW] = 0
        return {"flow_kw": flows_kw, **self._metrics.read(flows_kw[: self._edges])}

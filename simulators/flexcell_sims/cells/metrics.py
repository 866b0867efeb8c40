"""What passes each controller in a step, with the paper's measures (a), (b) and (c)."""

from collections.abc import Sequence

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.cells.tree import OUTSIDE, Node, edges

READINGS = (
    *("from_parent_kw", "from_neighbors_kw", "to_neighbors_kw"),
    *("hc_power_kw", "local_import_pct", "local_export_pct", "unresolved_kw"),
)


def controller_names(nodes: Sequence[Node]) -> list[str]:
    return [node.name for node in nodes if node.kind != "leaf"]


class Metrics:
    def __init__(self, nodes: Sequence[Node]) -> None:
        position = {node.name: n for n, node in enumerate(nodes)} | {OUTSIDE: len(nodes)}
        self._ends = np.array([[position[name] for name in edge] for edge in edges(nodes)]).T
        self._count = len(nodes)
        self._controllers = np.array([position[name] for name in controller_names(nodes)])
        controllers = [nodes[n] for n in self._controllers]
        self._if_hierarchical = _ones([node.kind == "hierarchical" for node in controllers])
        self._if_linked = _ones([bool(node.neighbors) for node in controllers])
        self._if_root = _ones([node.parent == OUTSIDE for node in controllers])

    def read(self, flows_kw: Floats) -> dict[str, Floats]:
        """From the flow on each edge. A reading is NaN at a controller that it does not fit."""
        (sources, targets), count = self._ends, self._count
        forward_kw, backward_kw = flows_kw.clip(0), (-flows_kw).clip(0)

        def total(edges: slice, at_targets: Floats, at_sources: Floats) -> Floats:
            ends = np.append(targets[edges], sources[edges])
            power_kw = np.append(at_targets[edges], at_sources[edges])
            return np.asarray(np.bincount(ends, power_kw, count + 1)[self._controllers], np.float64)

        parent_kw = flows_kw[self._controllers]
        from_kw = total(slice(count, None), forward_kw, backward_kw)
        to_kw = total(slice(count, None), backward_kw, forward_kw)
        with np.errstate(invalid="ignore"):
            import_pct = 100 * from_kw / (from_kw + parent_kw.clip(0))  # (12a)
            export_pct = 100 * to_kw / (to_kw + (-parent_kw).clip(0))  # (12b)
        return {
            "from_parent_kw": parent_kw,
            "from_neighbors_kw": from_kw * self._if_linked,
            "to_neighbors_kw": to_kw * self._if_linked,
            "hc_power_kw": total(slice(count), forward_kw, backward_kw) * self._if_hierarchical,
            "local_import_pct": import_pct * self._if_linked,
            "local_export_pct": export_pct * self._if_linked,
            "unresolved_kw": parent_kw * self._if_root,
        }


def _ones(flags: list[bool]) -> Floats:
    return np.where(flags, 1.0, np.nan)

"""A converter, which is a leaf in the tree of each of its carriers."""

from flexcell_sims.cells.cell import SLACK_KW
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.tree import Node


class Converter:
    """Its powers are those of its input."""

    def __init__(self, node: Node, min_kw: float, max_kw: float, step_h: float) -> None:
        self.name, self.min_kw, self.max_kw, self._step_h = node.name, min_kw, max_kw, step_h
        self.ports = node.ports
        self.leaves = {carrier: Leaf(node.name, 0.0) for carrier in node.ports}
        self.power_kw = 0.0

    def offer(self, carrier: str, low_kw: float, high_kw: float) -> None:
        """Let that carrier's controllers choose a power between these."""
        factor = self.ports[carrier]
        if low_kw > SLACK_KW:
            low_kw = max(low_kw, self.min_kw)
        one_kw, other_kw = sorted((factor * low_kw * (low_kw > SLACK_KW), factor * high_kw))
        self.leaves[carrier].span(one_kw, other_kw, abs(factor) * self.min_kw, self._step_h)

    def follow(self, carrier: str) -> None:
        """Run as they have chosen."""
        self.run(self.leaves[carrier].flow_kw / self.ports[carrier])

    def run(self, power_kw: float) -> None:
        self.power_kw = power_kw if power_kw > SLACK_KW else 0.0
        for carrier, leaf in self.leaves.items():
            leaf.min_kw = 0.0
            leaf.measure(self.ports[carrier] * self.power_kw, 0.0, 0.0, 0.0, 0.0)

"""A home with a car or a heat pump. To the tree it is one leaf."""

from collections.abc import Sequence

from flexcell_sims.cells.cell import NOTHING_KW
from flexcell_sims.cells.controllers import Hierarchical
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.strategies import greedy


class Home(Hierarchical):
    """A surplus goes to the loads and then to the battery. The battery gives before a car does."""

    def __init__(self, battery: Leaf, loads: Sequence[Leaf]) -> None:
        super().__init__(battery.name, greedy, skips=False)
        battery.name += "/battery"
        self._orders = {1: [*loads, battery], -1: [battery, *loads]}
        for leaf in self._orders[1]:
            self.children.append(leaf)
            leaf.parent = self
            leaf.askers.append(self)

    def start(self) -> None:
        self.add_up()
        self.request(0.0)

    def _answer(self, flow_kw: float) -> None:
        """Devices that run the other way stop first, so that none feeds another."""
        sign = 1 if flow_kw > self.flow_kw else -1
        for leaf in reversed(self._orders[-sign]):
            if (against_kw := -sign * leaf.store_kw) > NOTHING_KW:
                leaf.request(leaf.flow_kw + sign * min(against_kw, abs(flow_kw - self.flow_kw)))
                self.add_up()
        greedy(self._orders[sign], flow_kw)
        self.add_up()

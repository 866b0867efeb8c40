"""Share a step's power out over a station's edges.

Every supplier, edge and consumer has a budget for the step. A route is the budgets that a flow
draws on, and it carries the least that is left of them.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

from flexcell_sims.hybrid.graph import CONSUMERS, RENEWABLES, SUPPLIERS

Route = tuple[Hashable, ...]

RECEIVED, SENT = ("link", "in"), ("link", "out")


class Budgets:
    def __init__(self, limits_kw: dict[Hashable, float]) -> None:
        self.left_kw = limits_kw
        self.used_kw = dict.fromkeys(limits_kw, 0.0)

    def push(self, routes: Iterable[Route]) -> float:
        """Fill each route in turn, and return what they carry together."""
        left, used, total_kw = self.left_kw, self.used_kw, 0.0
        for route in routes:
            if (power_kw := min(map(left.__getitem__, route))) > 0:
                total_kw += power_kw
                for key in route:
                    left[key] -= power_kw
                    used[key] += power_kw
        return total_kw

    def trial(self, routes: Iterable[Route]) -> float:
        return Budgets(dict(self.left_kw)).push(routes)


class Routes:
    """A device has the budgets ("gives", NAME) and ("takes", NAME), and an edge its position."""

    def __init__(self, kinds: Mapping[str, str], edges: Sequence[tuple[str, str]]) -> None:
        self._kinds = kinds
        self._edges = {ends: position for position, ends in enumerate(edges)}
        self._battery = next((name for name, kind in kinds.items() if kind == "battery"), None)
        self.all = list(self._between(SUPPLIERS, CONSUMERS))
        self.to_loads = list(self._between(SUPPLIERS, ("load",)))
        self.renewable = list(self._between(RENEWABLES, ("load", "battery")))
        # The link ends on the battery's bus.
        self.sending = [
            (("gives", name), *way, SENT)
            for name in self._named((*RENEWABLES, "battery"))
            for way in self._direct(name, self._battery)
        ]
        self.receiving = [
            (RECEIVED, *way, ("takes", name))
            for name in self._named(("load", "battery"))
            for way in self._direct(self._battery, name)
        ]

    def _named(self, kinds: Sequence[str]) -> list[str]:
        return [name for kind in kinds for name, its in self._kinds.items() if its == kind]

    def _between(self, suppliers: Sequence[str], consumers: Sequence[str]) -> Iterator[Route]:
        bus = self._battery
        for target in self._named(consumers):
            for source in (name for name in self._named(suppliers) if name != target):
                ways = self._direct(source, target)
                if bus not in (source, target):
                    ways += [
                        a + b for a in self._direct(source, bus) for b in self._direct(bus, target)
                    ]
                yield from ((("gives", source), *way, ("takes", target)) for way in ways)

    def _direct(self, source: str | None, target: str | None) -> list[tuple[int, ...]]:
        if source is None or target is None:
            return []
        if source == target:
            return [()]
        return [(self._edges[source, target],)] if (source, target) in self._edges else []

"""Check that the supply reaches a network's customers, and say where it ends."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.layout import Element, Layout

OpenedBy = Mapping[tuple[str, int], int]
"""The entry of `grid.changes` that has opened an element."""

_MOST_NAMED = 3


def check_supply(
    layout: Layout,
    lost: Sequence[tuple[str, int]],
    total: int,
    what: str,
    opened_by: OpenedBy,
    *,
    is_strict: bool = True,
) -> list[str]:
    """`lost` has the name and the bus of each without supply. Returns warnings.

    Raises `KeyProblemError` if they are most, as a study of what little is left would look like one
    of all. Unless it `is_strict`, it does so only if a change is the cause.
    """
    if not lost:
        return []
    islands = _Islands(layout)
    counts = Counter(islands.of[bus] for _, bus in lost if bus in islands.of)
    cut: dict[int, list[str]] = defaultdict(list)
    for name, bus in lost:
        keys = (element[:2] for element in islands.open_ways(islands.of.get(bus)))
        if positions := [opened_by[key] for key in keys if key in opened_by]:
            cut[max(positions)].append(name)
    by_changes = sum(map(len, cut.values()))
    if 2 * (len(lost) if is_strict else by_changes) <= total:
        return [
            f"grid.changes.{position} leaves {len(names):,} of the {total:,} {what} without "
            f"supply: {listed(names)}. To keep them, close another line, or add one."
            for position, names in cut.items()
        ]
    share = f"{len(lost):,} of its {total:,} {what}"
    if 2 * (len(lost) - by_changes) <= total or not is_strict:
        problem = f"leaves the grid with no supply for {share}. Close another line, or add one."
        raise KeyProblemError(("grid", "changes", max(cut, key=lambda n: len(cut[n]))), problem)
    cause = islands.cause(counts.most_common(1)[0][0]) if counts else ""
    raise KeyProblemError(
        ("grid",),
        f"has no supply for {share}: {listed(name for name, _ in lost)}. {cause}Look for a "
        "misspelt bus, or an open or missing line or transformer, on the way to them.",
    )


class _Islands:
    """The parts without supply. Open lines within them count as joining."""

    def __init__(self, layout: Layout) -> None:
        self._buses = {bus.number: bus for bus in layout.buses}
        dead = {bus for bus, kv in zip(self._buses, layout.vn_kv, strict=True) if not kv > 0}
        self._links = [
            (element, row["from_bus"], row["to_bus"], row["is_closed"])
            for element, row in layout.rows[len(layout.buses) :]
        ]
        joins = defaultdict(list)
        for _, start, end, _ in self._links:
            joins[start].append(end)
            joins[end].append(start)
        self.of: dict[int, int] = {}
        """For each bus without supply, the first bus of its part."""
        for first in sorted(dead):
            waiting = [first]
            while waiting:
                if (bus := waiting.pop()) in dead and bus not in self.of:
                    self.of[bus] = first
                    waiting += joins[bus]
        self._ways: dict[int | None, list[Element]] = defaultdict(list)
        for element, start, end, is_closed in self._links:
            if not is_closed and (start in dead) != (end in dead):
                self._ways[self.of.get(start, self.of.get(end))].append(element)

    def open_ways(self, island: int | None) -> list[Element]:
        """What would bring it the supply."""
        return self._ways[island]

    def cause(self, island: int) -> str:
        """An open line may be meant so. A bus that nothing leads to is therefore named too."""
        ways = self.open_ways(island)
        told = f"The supply ends at the open {listed(map(str, ways[:_MOST_NAMED]))}. " * bool(ways)
        entered = {end for _, _, end, _ in self._links}
        entered |= {start for element, start, _, _ in self._links if element in ways}
        starts = {
            start: element
            for element, start, _, _ in self._links
            if self.of.get(start) == island and start not in entered
        }
        if not 0 < len(starts) <= _MOST_NAMED:
            return told
        supplied = [str(own.name) for bus, own in self._buses.items() if bus not in self.of]
        texts = []
        for bus, element in starts.items():
            name = self._buses[bus].name
            close = get_close_matches(name, supplied, 1, 0.8) if name else []
            like = f' (the supply reaches "{close[0]}")' if close else ""
            texts.append(f"{self._buses[bus]}, where {element} starts{like}")
        return f"Nothing leads to {', nor to '.join(texts)}. {told}"

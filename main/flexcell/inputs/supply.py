"""Check that the supply reaches a network's customers, and say where it ends."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from difflib import SequenceMatcher, get_close_matches

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.layout import Element, Layout

OpenedBy = Mapping[tuple[str, int], int]
"""The entry of `grid.changes` that has opened an element."""

_MOST_NAMED, _MOST_TRIED, _LEAST_LIKENESS = 3, 200, 0.8


def check_supply(
    layout: Layout,
    lost: Sequence[tuple[str, int]],
    total: int,
    what: str,
    opened_by: OpenedBy,
    served: Container[int],
    *,
    is_strict: bool = True,
) -> list[str]:
    """`lost` has the name and the bus of each without supply, and `served` the customers' buses.

    Returns warnings. Raises `KeyProblemError` if most are lost, as a study of what is left would
    look like one of all. Unless it `is_strict`, it does so only if a change is the cause.
    """
    if not lost:
        return []
    islands = _Islands(layout)
    cut: dict[int, list[str]] = defaultdict(list)
    counts: Counter[int] = Counter()
    for name, bus in lost:
        keys = (element[:2] for element in islands.open_ways(islands.of.get(bus)))
        if positions := [opened_by[key] for key in keys if key in opened_by]:
            cut[max(positions)].append(name)
        elif is_strict and bus in islands.of:
            counts[islands.of[bus]] += 1
    cause = islands.cause(counts.most_common(1)[0][0], served) if counts else ""
    by_changes = sum(map(len, cut.values()))
    if 2 * (len(lost) if is_strict else by_changes) <= total:
        return [
            f"grid.changes.{position} leaves {len(names):,} of the {total:,} {what} without "
            f"supply: {listed(names)}. To keep them, close another line, or add one."
            for position, names in cut.items()
        ] + [f"Some {what} have no supply. {cause}Check that part of the grid."] * bool(cause)
    share = f"{len(lost):,} of its {total:,} {what}"
    if 2 * (len(lost) - by_changes) <= total or not is_strict:
        problem = f"leaves the grid with no supply for {share}. Close another line, or add one."
        raise KeyProblemError(("grid", "changes", max(cut, key=lambda n: len(cut[n]))), problem)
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

    def cause(self, island: int, served: Container[int]) -> str:
        """An open line may be meant so. What may be misspelt is therefore named too."""
        ways = self.open_ways(island)
        told = f"The supply ends at the open {listed(map(str, ways[:_MOST_NAMED]))}. " * bool(ways)
        inside = [bus for bus, own in self.of.items() if own == island]
        supplied = [bus for bus in self._buses if bus not in self.of]
        at_bus = defaultdict(list)
        for element, start, end, _ in self._links:
            at_bus[start].append(element)
            at_bus[end].append(element)
        entered = {end for _, _, end, _ in self._links}
        starts = [bus for bus in inside if bus not in entered]
        # A misspelt name makes a bus with one line and no customer, on either side of the gap.
        odd = {bus for bus, own in at_bus.items() if len(own) == 1 and bus not in served}
        odd |= at_bus.keys() & starts
        guesses = [
            (*self._nearest(bus, others), bus)
            for side, others in ((inside, supplied), (supplied, inside))
            for bus in [bus for bus in side if bus in odd][:_MOST_TRIED]
        ]
        guesses = [own for own in guesses if own[0] == max(guesses)[0] > 0]
        if 0 < len(guesses) <= _MOST_NAMED:
            texts = (
                f'{at_bus[bus][0]} has the bus "{self._buses[bus].name}", which may mean "{name}"'
                for _, name, bus in guesses
            )
            return f"At the edge of the supply, {', and '.join(texts)}. {told}"
        if not told and 0 < len(starts) <= _MOST_NAMED:
            return f"No line leads to {', nor to '.join(str(self._buses[b]) for b in starts)}. "
        return told

    def _nearest(self, bus: int, others: Sequence[int]) -> tuple[float, str]:
        """How alike the most similar of their names is, from 0 to 1, and that name."""
        name = self._buses[bus].name or ""
        names = filter(None, (self._buses[other].name for other in others))
        close = get_close_matches(name, names, 1, _LEAST_LIKENESS)
        return (SequenceMatcher(None, name, close[0]).ratio(), close[0]) if close else (0, "")

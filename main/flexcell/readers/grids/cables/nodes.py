"""The nodes that the branches name, and where the other rows belong among them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from flexcell.errors import listed
from flexcell.readers.grids.cables.branches import Branch
from flexcell.readers.grids.cables.records import Record
from flexcell.readers.grids.cables.rows import Rows


def parts_of(nodes: Iterable[str], joined: Iterable[tuple[str, str]]) -> dict[str, str]:
    """For each node, the first one of the connected part that it is in."""
    neighbours: dict[str, list[str]] = {node: [] for node in nodes}
    for start, end in joined:
        neighbours[start].append(end)
        neighbours[end].append(start)
    part: dict[str, str] = {}
    for first in neighbours:
        waiting = [first]
        while waiting:
            if (node := waiting.pop()) not in part:
                part[node] = first
                waiting += neighbours[node]
    return part


def similar(name: str, others: Iterable[str]) -> str:
    """A question with the likeliest of them, or nothing."""
    by_key = {_key(other).lstrip("0"): other for other in others}
    close = get_close_matches(_key(name).lstrip("0"), by_key, n=1, cutoff=0.75)
    return f' Did you mean "{by_key[close[0]]}"?' if close else ""


class Nodes:
    """Names that differ in case or spaces are one node, if the network falls apart otherwise."""

    def __init__(self, branches: Sequence[Branch]) -> None:
        first: dict[str, Record] = {}
        for branch in branches:
            for node in branch.ends:
                first.setdefault(node, branch.record)
        part = parts_of(first, (branch.ends for branch in branches))
        spellings: dict[str, list[str]] = {}
        for node, record in first.items():
            others = spellings.setdefault(_key(node), [])
            for other in (other for other in others if part[other] == part[node]):
                raise record.fault(
                    f'the node "{node}" is nearly "{other}" at {first[other].place}. Spell them '
                    "alike if they are one node, and else rename one."
                )
            others.append(node)
        self._by_key = {key: own[0] for key, own in spellings.items()}
        self._respelled: dict[str, str] = {}
        self.names = list(self._by_key.values())

    def find(self, record: Record, name: str) -> str | None:
        found = self._by_key.get(_key(name))
        if found and found != name:
            self._respelled.setdefault(name, f'"{name}" at {record.place} as "{found}"')
        return found

    def get(self, record: Record, name: str, what: str) -> str:
        if found := self.find(record, name):
            return found
        raise record.fault(
            f'{what} is at the node "{name}", which no cable has.{similar(name, self.names)} '
            "Correct the node, or add its cable."
        )

    def places(self, rows: Rows, warnings: list[str]) -> dict[str, tuple[float, float]]:
        found: dict[str, tuple[float, float]] = {}
        strays, moved = [], []
        for record, name, east, north in rows.points:
            if not (node := self.find(record, name)):
                strays.append(f'"{name}" at {record.place}')
            elif found.setdefault(node, (east, north)) != (east, north):
                moved.append(f'"{name}" at {record.place}')
        for record, name, east, north in rows.customer_points:
            found.setdefault(self.get(record, name, "this customer"), (east, north))
        if strays:
            warnings.append(f"No cable has these nodes, so they are left out: {listed(strays)}.")
        if moved:
            warnings.append(f"These nodes keep the coordinates of an earlier row: {listed(moved)}.")
        return found

    def warnings(self) -> list[str]:
        return [
            "Names of nodes that differ only in case, spaces or a final .0 are read as one: "
            f"{listed(self._respelled.values())}. Spell them alike, or rename one if they are two."
        ] * bool(self._respelled)


def _key(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"\s|[\u200b-\u200f]|(?<=\d)\.0$", "", folded)

"""The resources of a Green Button feed (NAESB ESPI), and which of them belong together.

A UsagePoint has MeterReadings. Each has a ReadingType, which gives the unit, and IntervalBlocks
with the readings. Atom links tie them together, and are often missing or wrong. The
library greenbutton-objects needs them all, and its parser expands entities.
"""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from flexcell.readers.faults import fault
from flexcell.readers.tables.xml_text import parse_xml

_KINDS = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock")


class Reading(NamedTuple):
    line: int
    number: int
    start: str
    duration: str
    value: str
    qualities: str
    """The codes of its ReadingQuality, parted by spaces."""


@dataclass(eq=False)
class Resource:
    position: int
    line: int
    links: dict[str, list[str]]
    """Those of its entry, by their relation."""
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)

    @property
    def address(self) -> str:
        return next(iter(self.links.get("self", ())), "")


class Block(NamedTuple):
    own: Resource
    point: Resource | None
    meter_reading: Resource | None
    reading_type: Resource | None
    is_tied_by_order: bool
    """Whether only the order of the file tells which of several types is its own."""


def read_blocks(path: Path, data: bytes) -> Iterator[Block]:
    feed = _Feed()
    parse_xml(path, data, feed.start, feed.end)
    points, readings, types, blocks = (feed.resources[kind] for kind in _KINDS)
    point_of, reading_of, type_of = _Owners(points), _Owners(readings), _Owners(types)
    in_turn = dict(zip(readings, types, strict=True)) if len(readings) == len(types) else {}
    types_differ = any(other.fields != types[0].fields for other in types)
    for block in (block for block in blocks if block.readings):
        reading = reading_of.linked(block) or reading_of.above(block)
        point = point_of.linked(reading or block) or point_of.linked(block)
        linked = type_of.named(reading or block) or type_of.named(block)
        kind = linked or (in_turn.get(reading) if reading else None)
        if not kind and types_differ and types[0].position > blocks[0].position:
            problem = "no link tells which ReadingType is this block's. Download one kind of data."
            raise fault(path, block.line, problem)
        kind = kind or type_of.above(block) or next(iter(types), None)
        point = point or point_of.above(reading or block)
        yield Block(block, point, reading, kind, types_differ and not linked)


class _Owners:
    """Finds among resources of one kind that which another belongs to."""

    def __init__(self, resources: list[Resource]) -> None:
        self._resources = resources
        self._by_link: dict[str, dict[str, list[Resource]]] = {"self": {}, "related": {}}
        for resource in resources:
            for relation, by_address in self._by_link.items():
                for address in resource.links.get(relation, ()):
                    by_address.setdefault(address, []).append(resource)

    def linked(self, child: Resource) -> Resource | None:
        """A parent links to its child or to the child's collection, or its address leads theirs."""
        for address in child.links.get("self", []) + child.links.get("up", []):
            for _ in range(5):
                for by_address in self._by_link.values():
                    if found := by_address.get(address):
                        return _last_above(found, child) or found[0]
                address = address.rpartition("/")[0]
        return None

    def named(self, other: Resource) -> Resource | None:
        """An address that several have names none of them, unless they are alike."""
        for address in other.links.get("related", ()):
            found = self._by_link["self"].get(address, [])
            if found and all(twin.fields == found[0].fields for twin in found[:100]):
                return found[0]
        return None

    def above(self, other: Resource) -> Resource | None:
        return _last_above(self._resources, other)


def _last_above(resources: list[Resource], other: Resource) -> Resource | None:
    count = bisect(resources, other.position, key=lambda resource: resource.position)
    return resources[count - 1] if count else None


class _Feed:
    """Keeps the innermost elements' text for each resource and reading, and passes all else."""

    def __init__(self) -> None:
        self.resources: dict[str, list[Resource]] = {kind: [] for kind in _KINDS}
        self._links: dict[str, list[str]] = {}
        self._open: list[Resource] = []
        self._fields: dict[str, str] = {}
        self._position = self._line = self._count = 0

    def start(self, name: str, attributes: dict[str, str], line: int) -> None:
        if name == "IntervalReading":
            self._fields, self._line = {}, line
        elif name in self.resources:
            self._position += 1
            self._open.append(resource := Resource(self._position, line, self._links))
            self.resources[name].append(resource)
            self._fields = resource.fields
        elif name == "entry":
            self._links = {}
        elif name == "link" and (address := attributes.get("href", "").strip("/ ")):
            # One feed may write an address both in full and from its resource on.
            address = address.rpartition("/resource/")[2]
            self._links.setdefault(attributes.get("rel", ""), []).append(address)

    def end(self, name: str, text: str) -> None:
        if name == "IntervalReading" and self._open:
            self._count += 1
            get = self._fields.get
            parts = get("start", ""), get("duration", ""), get("value", ""), get("quality", "")
            self._open[-1].readings.append(Reading(self._line, self._count, *parts))
            self._fields = self._open[-1].fields
        elif name in self.resources:
            self._open.pop()
            self._fields = self._open[-1].fields if self._open else {}
        elif name == "quality":
            self._fields[name] = f"{self._fields.get(name, '')} {text.strip()}"
        elif name not in self._fields:
            self._fields[name] = text.strip()

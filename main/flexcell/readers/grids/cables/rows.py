"""Tell what each row describes. One row may be a cable, and also a customer at its end."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flexcell.errors import listed
from flexcell.readers.grids.cables.headers import PLACES, plain
from flexcell.readers.grids.cables.records import Listing, Record

_SUPPLY = {"source", "supply", "slack", "extgrid", "grid", "einspeisung", "quelle", "netz"}
_CUSTOMER = {"customer", "load", "consumer", "house", "home", "household", "kunde", "last"}
_CUSTOMER |= {"hausanschluss"}
_BRANCH = {"cable", "line", "kabel", "leitung", "transformer", "trafo"}
_POWERS = ("kw", "kwh")


class AtNode(NamedTuple):
    record: Record
    node: str
    name: str = ""


class Point(NamedTuple):
    record: Record
    node: str
    east: float
    north: float


@dataclass
class Rows:
    branches: list[Record] = field(default_factory=list)
    types: list[Record] = field(default_factory=list)
    customers: list[AtNode] = field(default_factory=list)
    supplies: list[AtNode] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    customer_points: list[Point] = field(default_factory=list)
    """A customer's own place stands for its node's only if that has none."""


def sort_rows(listings: Sequence[Listing], warnings: list[str]) -> Rows:
    rows = Rows()
    phased: list[str] = []
    for listing in listings:
        pairs = ((own.peek("node"), own.peek("to")) for own in listing if own.peek("from"))
        is_aligned = all(plain(node) in ("", plain(end)) for node, end in pairs)
        before = len(rows.customers)
        for record in listing:
            if not _sort(record, rows, is_aligned) and record.has("customer"):
                phased += [record.place] * (0 < len(plain(record.peek("phase"))) < 3)
        is_vague = not listing.columns.keys() & {"customer", "phase", "kind", *_POWERS}
        if rows.customers[before:] and is_vague:
            warnings.append(
                f"Each node in the list at {rows.customers[before].record.place} is taken to have "
                'a customer. Add a column "customer" to say so, or else remove the nodes.'
            )
    if phased:
        warnings.append(
            f"These rows have a phase but no customer, so it is not used: {listed(phased)}. "
            "Every cable has three phases. Add the customer's name if there is one."
        )
    return rows


def _sort(record: Record, rows: Rows, is_aligned: bool) -> bool:
    """Whether it has a customer. `is_aligned` says that each row's node is its cable's end."""
    start, end, node = record.text("from"), record.text("to"), record.text("node")
    is_supply = not record.peek("customer") and _says(record, _SUPPLY)
    is_customer = not (start and end) and _says(record, _CUSTOMER)
    _says(record, _BRANCH)  # The column then counts as used.
    has_cable = bool(start and end) or bool(record.has("from") and record.peek("length"))
    is_branch = has_cable or bool((start or end) and not is_supply and not is_customer)
    if not has_cable and record.peek("customer") and not record.peek("type") and not node:
        is_branch = False
    if is_branch and plain(record.peek("type")) in _SUPPLY:
        raise record.fault("a supply is at one node. Keep only that on its row, and no length.")
    if is_branch:
        rows.branches.append(record)
    elif not node:
        node = start or end or _named_node(record)
    own_node = start if is_branch else (start or end or node)
    is_marked = _mark_supply(record, own_node, is_supply, rows)
    name = None if is_supply else _customer(record, is_branch)
    if is_customer and name is None:
        name = record.text("name")
    if name is not None:
        if not (at := node or end * is_aligned):
            raise record.fault(f'the customer "{name}" has no node. Give it, or remove the row.')
        rows.customers.append(AtNode(record, at, name))
    has_point = _add_points(record, node or end, name is not None and not is_branch, rows)
    is_of_node = name is not None or is_marked or has_point
    if not is_branch and (record.peek("r") or (record.peek("ampacity") and not is_of_node)):
        rows.types.append(record)
    elif not (is_branch or is_of_node or node):
        raise record.fault("this row has no cable, customer or type. Complete or remove it.")
    elif node and not is_of_node and record.has("customer") and node != end:
        raise record.fault(f'the node "{node}" has no customer. Give its name, or remove the node.')
    return name is not None


def _says(record: Record, words: set[str]) -> bool:
    """Whether its kind or its type is one of these."""
    roles = [role for role in ("kind", "type") if plain(record.peek(role)) in words]
    record.listing.used.update(roles)
    return bool(roles)


def _named_node(record: Record) -> str:
    """A list of nodes may call them by `name`."""
    is_of_nodes = record.has("east") or record.has("supply")
    return record.text("name") if is_of_nodes and not record.has("node") else ""


def _mark_supply(record: Record, node: str, is_supply: bool, rows: Rows) -> bool:
    """A column for it says yes, or repeats the node. Other words there are about something else."""
    if record.peek("customer") and not record.peek(
        "from"
    ):  # It may be a customer's kind of supply.
        return False
    cell, flag = record.peek("supply"), record.flag("supply")
    if cell and flag is None and cell in map(record.peek, ("from", "to", "node")):
        node, flag = cell, True
    if flag is not None:
        record.text("supply")
    if not (is_supply or flag):
        return False
    if not (node := node or record.text("name")):
        raise record.fault("this supply has no node. Give it, or remove the row.")
    rows.supplies.append(AtNode(record, node))
    return True


def _customer(record: Record, is_branch: bool) -> str | None:
    """Its name, which is empty if the table has no names. None if the row has no customer."""
    if name := record.text("customer"):
        return name
    has_node = bool(record.peek("node"))
    has_power = any(record.peek(role) and record.number(role) for role in _POWERS)
    if record.has("customer"):
        if has_power:
            raise record.fault("this row has a power but no customer. Give the customer's name.")
        return None
    is_of_nodes = record.has("east") or record.has("supply") or record.has("kind")
    if has_power or (has_node and (record.peek("phase") or not is_of_nodes)):
        return "" if is_branch else record.text("name")
    if has_node and record.has("phase") and not record.has("from"):
        return record.text("name") or None
    return None


def _add_points(record: Record, node: str, is_of_customer: bool, rows: Rows) -> bool:
    """Whether it has any."""
    found = False
    for roles, at in zip(PLACES, (node, record.peek("from"), record.peek("to")), strict=True):
        if not at or not all(map(record.has, roles)):
            continue
        east, north = map(record.number, roles)
        if east is not None and north is not None:
            points = rows.customer_points if is_of_customer else rows.points
            points.append(Point(record, at, east, north))
            found = True
        elif east is not None or north is not None:
            raise record.fault(f'the node "{at}" has only one coordinate. Give both, or none.')
    return found

"""The cables, switches and transformers that rows describe."""

from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Literal, NamedTuple

from flexcell.errors import listed
from flexcell.readers.grids.cables.catalogue import Catalogue, Parameters
from flexcell.readers.grids.cables.headers import SWITCHES, plain
from flexcell.readers.grids.cables.records import Record

_CLOSED = {"closed", "close", "nc", "on", "inservice", "active", "geschlossen", "zu", "ein"}
_CLOSED |= {"normallyclosed", "inbetrieb", "energized", "energised", "existing"}
_OPEN = {"open", "opened", "normallyopen", "nop", "off", "outofservice", "inactive", "offen", "aus"}
_OPEN |= {"ausserbetrieb", "geoffnet"}
_MOST_LOW_VOLTAGE_KM, _MOST_KM, _LEAST_USUAL_KM = 5.0, 500.0, 0.001
_MOST_PARALLEL = 100


class Branch(NamedTuple):
    record: Record
    kind: Literal["line", "switch", "trafo"]
    ends: tuple[str, str]
    name: str
    """Empty if the table has none."""
    is_closed: bool
    parallel: int
    std_type: str | None
    parameters: Parameters
    length_km: float = 0.0

    @property
    def label(self) -> str:
        return self.name or "-".join(self.ends)


def read_branch(record: Record, catalogue: Catalogue) -> Branch:
    for role in ("from", "to"):
        if not record.text(role):
            title = record.listing.title(role) if record.has(role) else f'"{role}"'
            raise record.fault(f"this cable has no node under {title}. Give it, or remove the row.")
    ends = record.text("from"), record.text("to")
    common = ends, record.text("name"), _is_closed(record), _parallel(record)
    if plain(record.text("type")) in SWITCHES:
        return Branch(record, "switch", *common, None, {})
    if catalogue.is_transformer(record.text("type")):
        return Branch(record, "trafo", *common, *catalogue.transformer(record))
    if (length_m := record.number("length")) is None:
        where = f"under {record.listing.title('length')}" if record.has("length") else ""
        raise record.fault(f"this cable has no length. Give it {where or 'in a column length_m'}.")
    if length_m <= 0:
        remedy = 'Correct it, or give the row the type "switch" if it only joins two nodes.'
        raise record.cell_fault("length", f"is no length above 0. {remedy}")
    length_km = length_m / 1000
    return Branch(record, "line", *common, *catalogue.cable(record, length_km), length_km)


def _is_closed(record: Record) -> bool:
    for role in ("open", "closed", "status"):
        if not (word := plain(record.text(role))):
            continue
        if word in _OPEN | _CLOSED:
            return word in _CLOSED
        if (flag := record.flag(role)) is None:
            raise record.cell_fault(role, 'is no status. Write "open" or "closed".')
        return flag != (role == "open")
    if record.has("closed") and record.peek("length"):  # A cross may mark only the closed ones.
        title = record.listing.title("closed")
        raise record.fault(f"this cable has nothing under {title}. Write yes or no.")
    return True


def _parallel(record: Record) -> int:
    if (count := record.number("parallel")) is None:
        return 1
    if count % 1 or not 1 <= count <= _MOST_PARALLEL:
        raise record.cell_fault("parallel", "is no count of cables. Give 1 for a single one.")
    return int(count)


def without_repeats(
    branches: Sequence[Branch], serving: set[Record], warnings: list[str]
) -> list[Branch]:
    """A cable has a row for each customer at its end, if those rows are `serving` one."""
    kept: list[Branch] = []
    by_ends: dict[frozenset[str], list[Branch]] = {}
    beside = []
    for branch in branches:
        if branch.ends[0] == branch.ends[1]:
            raise branch.record.fault(f'both ends are "{branch.ends[0]}". Correct one of them.')
        others = by_ends.setdefault(frozenset(branch.ends), [])
        twin = next((other for other in others if other.name == branch.name), None)
        if twin and twin[3:] == branch[3:]:
            if {twin.record, branch.record} <= serving:
                continue
            raise branch.record.fault(
                f'"{branch.label}" is also at {twin.record.place}. Remove one. If they are laid '
                "in parallel, give each a name of its own, or one row a column parallel."
            )
        beside += [f'"{branch.label}" at {branch.record.place}'] * bool(twin)
        others.append(branch)
        kept.append(branch)
    if beside:
        warnings.append(
            f"These join the same nodes as an earlier row, and are taken to lie in parallel with "
            f"it: {listed(beside)}. Give each a name of its own to silence this."
        )
    counts = Counter(branch.name for branch in kept if branch.name)
    if shared := [f'"{name}"' for name, count in counts.items() if count > 1]:
        warnings.append(
            f"Several cables have the same name: {listed(shared)}. Only their index tells them "
            "apart. Give each a name of its own."
        )
    return kept


def check_lengths(lines: Sequence[Branch], kv_of: dict[str, float]) -> None:
    """Lengths in another unit than they seem to be would be a thousand times off."""
    remedy = "Correct it, or name the column for its unit: length_m or length_km."
    by_unit: dict[tuple[object, str], list[Branch]] = {}
    for line in lines:
        kv = kv_of[line.ends[0]]
        if line.length_km > (_MOST_LOW_VOLTAGE_KM if kv <= 1 else _MOST_KM):
            problem = f"is {line.length_km:,g} km, which is too long for a cable of {kv:g} kV."
            raise line.record.cell_fault("length", f"{problem} {remedy}")
        sheet = line.record.listing.sheet
        by_unit.setdefault((sheet.name, line.record.unit("length")), []).append(line)
    for (_, unit), own in by_unit.items():
        lengths = [line.length_km for line in own]
        if (max(lengths) if unit else median(lengths)) < _LEAST_USUAL_KM:
            shortest = min(own, key=lambda line: line.length_km)
            problem = f"is {1000 * shortest.length_km:g} m, and {'all' if unit else 'most'} cables"
            problem += " would be shorter than a metre."
            raise shortest.record.cell_fault("length", f"{problem} {remedy}")

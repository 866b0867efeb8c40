"""The phases of a list's customers, as the first seven of `flexcell_sims.grid.phases.PHASES`."""

import re
from collections.abc import Sequence

from flexcell.readers.grids.cables.headers import plain
from flexcell.readers.grids.cables.records import Record

_ALPHABETS = ("abc", "123", "rst", "ryb", "rwb", "uvw")
_COLOURS = {"red": "r", "yellow": "y", "white": "w", "blue": "b"}
_ALL = re.compile(r"(3|three|drei)(p|ph|phases?|phasig)|three|all|alle|drehstrom|balanced")
_NUMBERED = re.compile(r"l[123](l?[123]){0,2}")
_BETWEEN = re.compile(r"\w+ ?- ?\w+")
_REMEDY = "Write a, b, c or L1, L2, L3, and abc or nothing for all three."


def read_phases(records: Sequence[Record], warnings: list[str]) -> list[str]:
    """Of the customers of one list, which share a notation: B is blue beside R and Y."""
    keys = [_key(record.text("phase")) for record in records]
    alphabets = list(_ALPHABETS)
    for record, key in zip(records, keys, strict=True):
        if not _is_clear(key):
            fitting = [own for own in _ALPHABETS if len(set(key) & set(own)) == len(key)]
            if not fitting:
                raise record.cell_fault("phase", f"is no phase. {_REMEDY}")
            if not (alphabets := [own for own in alphabets if own in fitting]):
                raise record.cell_fault("phase", f"is written unlike the phases above. {_REMEDY}")
    if (stated := set(keys) - {""}) and stated <= {"1", "3"}:
        record = next(record for record, key in zip(records, keys, strict=True) if key)
        raise record.cell_fault("phase", f"may be a phase, or a count of phases. {_REMEDY}")
    if stated <= set("123") and stated and plain(records[0].listing.title("phase"))[-1] in "sn":
        warnings.append(
            f"The numbers under {records[0].listing.title('phase')} at {records[0].place} are "
            "read as L1, L2 and L3, and not as counts of phases. Write them so to silence this."
        )
    phases = [_phases(key, alphabets[0]) for key in keys]
    for record, own in zip(records, phases, strict=True):
        if len(own) == 2 and _BETWEEN.fullmatch(record.peek("phase")):
            warnings.append(
                f'Phases such as "{record.peek("phase")}" at {record.place} are read as two phases '
                "against the neutral, not as a load between them. Leave out the dash to say so."
            )
            break
    return phases


def _key(cell: str) -> str:
    """Without the neutral, as in L1-N."""
    key = plain(re.sub(r"(?<=\d)[.,]0$", "", cell).replace("~", "ph")).removeprefix("phase")
    if _ALL.fullmatch(key.removesuffix("n")) or not cell:
        return "abc" * bool(cell)
    key = re.sub("|".join(_COLOURS), lambda colour: _COLOURS[colour[0]], key)
    return re.sub("(?<=.)(pen|npe|n)$", "", key) or cell


def _is_clear(key: str) -> bool:
    """Whether it means the same beside any other cells."""
    is_numbered = _NUMBERED.fullmatch(key) and len(set(key) - {"l"}) == len(key.replace("l", ""))
    return not key or bool(is_numbered) or any(sorted(key) == sorted(own) for own in _ALPHABETS)


def _phases(key: str, alphabet: str) -> str:
    signs = key.replace("l", "")
    if len(signs) in (0, 3):
        return "abc"
    order = "123" if key.startswith("l") else alphabet
    return "".join(sorted("abc"[order.index(sign)] for sign in signs))

"""Parse JSON within limits, and find the line of each value."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.tables.encoding import as_utf8, check_megabytes
from flexcell_sims.arrays import Ints

MOST_MB = 250
MOST_VALUES = 20_000_000
MOST_DEPTH = 100

_BLOCK = 1 << 20
_BLANK = re.compile(r"\s*")
# What the outline keeps of the text. Any other character stands for a part of a value.
_KINDS = bytes(c if c in b'[],"\n' else {123: 91, 125: 93}.get(c, 48) for c in range(256))
_OPEN, _CLOSE, _COMMA, _QUOTE, _BREAK = b'[],"\n'


class Spot(NamedTuple):
    """Where a value stands: the position of the bracket or comma before it, and its depth."""

    position: int
    depth: int


class Outline:
    """The brackets and commas outside strings. Python's parser tells no positions."""

    def __init__(self, path: Path, data: bytes) -> None:
        if b"\\" in data:
            data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
        marks, depths, breaks, tops = [], [], [], []
        depth = quotes = count = start = 0
        for first in range(0, len(data), _BLOCK):
            block = data[first : first + _BLOCK].translate(_KINDS, b" \t")
            text = np.frombuffer(block, np.uint8)
            at = np.flatnonzero(text != ord("0")).astype(np.int32)
            kind, at = text[at], at + start
            breaks.append(at[kind == _BREAK])
            outside = (quotes + np.cumsum(kind == _QUOTE)) % 2 == 0
            opens = outside & (kind == _OPEN)
            level = depth + np.cumsum(opens.astype(np.int8) - (outside & (kind == _CLOSE)))
            wanted = opens | (outside & (kind == _COMMA))
            marks.append(at[wanted])
            depths.append(level[wanted].astype(np.int8))
            tops.append(at[opens & (level == 1)] - 1)
            count += len(marks[-1])
            _check(path, int(level.max(initial=0)), count)
            depth = int(level[-1]) if len(level) else depth
            quotes, start = quotes + block.count(b'"'), start + len(block)
        self._marks, self._depths, self._breaks, self.tops = (
            np.concatenate([*parts, np.zeros(0, np.int8)])
            for parts in (marks, depths, breaks, tops)
        )
        self._at_depth: dict[int, Ints] = {-1: self.tops}
        self._last_of_run = np.flatnonzero(np.diff(self._breaks, append=-1) != 1)

    def children(self, spot: Spot, count: int) -> Ints:
        """The positions of the first values in the list or object at `spot`."""
        if spot.depth not in self._at_depth:
            self._at_depth[spot.depth] = self._marks[self._depths == spot.depth + 1]
        marks = self._at_depth[spot.depth]
        first = int(marks.searchsorted(marks.dtype.type(spot.position), side="right"))
        return marks[first : first + count]

    def lines(self, positions: Ints) -> Ints:
        """On which the values after these positions start."""
        above: Ints = self._breaks.searchsorted(positions + 1, side="right")
        if len(self._breaks):
            is_below = self._breaks[above - 1] == positions + 1
            runs = self._last_of_run.searchsorted(above[is_below] - 1)
            above[is_below] = self._last_of_run[runs] + 1
        return above + 1


class Document(NamedTuple):
    value: Any
    spot: Spot
    outline: Outline


def load_document(path: Path, data: bytes) -> Document:
    check_megabytes(path, data, MOST_MB, "JSON")
    data, _ = as_utf8(path, data)
    outline = Outline(path, data)
    text, end = data.decode(), 0
    values: list[Any] = []
    decoder = json.JSONDecoder(object_pairs_hook=_object, strict=False)
    try:
        while (blank := _BLANK.match(text, end)) and (blank.end() < len(text) or not values):
            if values and not text.startswith(("[", "{"), blank.end()):
                raise json.JSONDecodeError("Text after the end", text, blank.end())
            value, end = decoder.raw_decode(text, blank.end())
            values.append(value)
    except json.JSONDecodeError as error:
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            raise fault(path, error.lineno, "the JSON is cut off. Download it again.") from None
        reason = error.msg.removesuffix(" at").lower()
        problem = f"this is no valid JSON at column {error.colno} ({reason}). Correct it."
        raise fault(path, error.lineno, problem) from None
    except ValueError:
        raise fault(path, None, "a number has thousands of digits. Correct it.") from None
    if len(values) > 1:
        return Document(values, Spot(-2, -1), outline)
    return Document(values[0], Spot(-1, 0), outline)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Local times as keys repeat in autumn. A key's repeat is kept, and padded to tell it apart."""
    found = dict(pairs)
    if len(found) < len(pairs):
        found = {}
        for position, (key, value) in enumerate(pairs):
            padding = f"{position:b}".replace("0", " ").replace("1", "\t") if key in found else ""
            found[key + padding] = value
    return found


def _check(path: Path, depth: int, values: int) -> None:
    if depth > MOST_DEPTH:
        problem = f"this JSON is nested more than {MOST_DEPTH} deep. Save its series as CSV."
        raise fault(path, None, problem)
    if values > MOST_VALUES:
        problem = f"this JSON has more than {MOST_VALUES:,} values. Export a shorter period."
        raise fault(path, None, problem)

"""Conditions for `where` that part the series which a file mixes."""

import re

import numpy as np

from flexcell.readers.advice import Remedy
from flexcell.readers.measured.columns import fitting
from flexcell.readers.measured.points import Points
from flexcell.readers.measured.times import time_columns
from flexcell.readers.tables.cells import distinct
from flexcell.readers.tables.numerals import is_number
from flexcell_sims.arrays import Bools, Floats

_MOST_COLUMNS = 4


def telling_apart(points: Points, one: int, other: int, sentence: str) -> list[Remedy]:
    """For each column in which two points differ, conditions that hold for just one of them.

    "Offtake*" comes before "Offtake Night", which would be only a part of its series.
    """
    table, found = points.table, []
    for column in set(range(min(table.width, 50))) - set(time_columns(table, None)):
        pair = table.cells(column, points.rows[[one, other]]).to_pylist()
        if pair[0] != pair[1] and not any(is_number(c) and not c.isdecimal() for c in pair):
            count = len(distinct(table.cells(column), 1000))
            if count <= len(table) / 2 and pair[0] != f"{points.values[one]:g}":
                found.append((is_number(pair[0]), count, column, pair))
    stamps_s = np.unique(points.wall_s)
    ranked: list[tuple[int, Remedy]] = []
    for *_, column, pair in sorted(found)[:_MOST_COLUMNS]:
        cells = table.cells(column, points.rows)
        name = table.key(column) if "=" not in table.names[column] else column + 1
        wide = [
            pattern if fitting(cells, pattern).sum() > fitting(cells, cell).sum() else cell
            for cell, pattern in zip(pair, _patterns(*pair), strict=True)
        ]
        for patterns in dict.fromkeys((tuple(wide), tuple(pair))):
            sizes = {p: _size(points, fitting(cells, p), stamps_s) for p in patterns if p}
            whole = [f"{name}={pattern}" for pattern, size in sizes.items() if size]
            ranked.append((sum(sizes.values()), Remedy("where", whole, sentence)))
    return [remedy for _, remedy in sorted(ranked, key=lambda pair: -pair[0])]


def _patterns(one: str, other: str) -> list[str]:
    """Each from its first word that differs from the other's, with * for the rest."""
    words = [re.findall(r"[^\W_]+|[\W_]+", cell) for cell in (one, other)]
    same = next((n for n, (a, b) in enumerate(zip(*words, strict=False)) if a != b), None)
    if same is None:
        return [one, other]
    return ["*" * (same > 0) + own[same] + "*" * (len(own) > same + 1) for own in words]


def _size(points: Points, wanted: Bools, stamps_s: Floats) -> int:
    """How many of the file's stamps these points have.

    It is 0 if they are no series but some rows of one, such as its estimates.
    """
    own_s = np.unique(points.wall_s[wanted])
    if len(own_s) < 2 or len(stamps_s) == len(points):  # Logs of changes share no stamps.
        return len(own_s) if len(own_s) > 1 else 0
    within = np.count_nonzero((stamps_s >= own_s[0]) & (stamps_s <= own_s[-1]))
    is_log = len(np.unique(np.diff(own_s))) > max(len(own_s) / 4, 10)
    return len(own_s) if is_log or len(own_s) >= max(0.75 * within, 0.1 * len(stamps_s)) else 0

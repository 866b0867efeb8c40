"""Conditions for `where` that part the series which a file mixes.

A column may tell two rows apart without telling two series apart: a tariff's rate, a status, or a
meter's reading. A condition on it would drop a part of the one series that there is.
"""

import re

import numpy as np
import pyarrow.compute as pc

from flexcell.readers.advice import Remedy
from flexcell.readers.measured.columns import fitting
from flexcell.readers.measured.points import Points
from flexcell.readers.measured.times import time_columns
from flexcell.readers.tables.cells import Texts, distinct, matching
from flexcell.readers.tables.quality import FLAG_NAME, words_of
from flexcell_sims.arrays import Bools

_MOST_COLUMNS = 4
_MOST_LABELS = 20
_NUMBERS_SERIES = re.compile(
    r"\b(id|\w*nr|no|\w*number|\w*nummer|serial|ean|mpan|nmi|obis|code|type|typ|direction|phase)\b"
    r"|\b(meter|za?e?hler|\w*punkt|channel|kanal|sensor|device|register|site|home|house|node)$"
)
_PART = re.compile(
    r"[hn]t|h[pc]|(t|l|tari\w+|phase) ?\d|day|night|tag|nacht|dag|dal|piek|normal|low|high"
    r"|(on|off)? ?peak|shoulder"
)
_SUM_OF_PARTS = (
    " Each is only a part of the energy, as tariff registers and phases are. For all of it, give "
    "the home a list of sources, one for each part."
)
_RATES_ROWS = re.compile(r"tarif|\b(rate|period|mode|tou|band)\b")


def telling_apart(points: Points, one: int, other: int, sentence: str) -> list[Remedy]:
    """For each column in which two points differ, conditions that pick the whole series of one.

    "Offtake*" comes before "Offtake Night", which would be only a part of its series.
    """
    table, found = points.table, []
    for column in set(range(min(table.width, 50))) - set(time_columns(table, None)):
        pair = table.cells(column, points.rows[[one, other]]).to_pylist()
        if pair[0] != pair[1] and not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in pair):
            count = len(distinct(table.cells(column), 1000))
            if count <= len(table) / 2:
                found.append((pair[0].isdecimal(), count, column, pair))
    points = points.take(np.argsort(points.wall_s, kind="stable"))
    ranked: list[tuple[int, Remedy]] = []
    for *_, column, pair in sorted(found)[:_MOST_COLUMNS]:
        cells, words = table.cells(column, points.rows), words_of(table.names[column])
        name = table.key(column) if "=" not in table.names[column] else column + 1
        wide = [
            pattern if fitting(cells, pattern).sum() > fitting(cells, cell).sum() else cell
            for cell, pattern in zip(pair, _patterns(*pair), strict=True)
        ]
        for patterns in dict.fromkeys((tuple(wide), tuple(pair))):
            whole: dict[str, int] = {}
            for own, rival in (patterns, patterns[::-1]):
                ways, rest = {f"={own}": fitting(cells, own)}, ~fitting(cells, rival)
                is_single = len(np.unique(points.wall_s[rest])) > 0.9 * rest.sum()
                if is_single and not _is_measured(cells, words):  # such as all but the export
                    ways[f"!={rival}"] = rest
                sizes = {way: _size(points, cells, words, rows) for way, rows in ways.items()}
                if own and rival and (way := next(filter(sizes.get, sizes), None)):
                    whole[f"{name}{way}"] = sizes[way]
            are_parts = all(_PART.fullmatch(words_of(own)) for own in patterns)
            remedy = Remedy("where", list(whole), sentence + _SUM_OF_PARTS * are_parts)
            ranked.append((sum(whole.values()), remedy))
    return [remedy for _, remedy in sorted(ranked, key=lambda pair: -pair[0])]


def _patterns(one: str, other: str) -> list[str]:
    """Each from its first word that differs from the other's, with * for the rest."""
    words = [re.findall(r"[^\W_]+|[\W_]+", cell) for cell in (one, other)]
    same = next((n for n, (a, b) in enumerate(zip(*words, strict=False)) if a != b), None)
    if same is None:
        return [one, other]
    return ["*" * (same > 0) + own[same] + "*" * (len(own) > same + 1) for own in words]


def _size(points: Points, labels: Texts, name: str, wanted: Bools) -> int:
    """How many stamps these points have, or 0 if they are no whole series. They are in order."""
    own_s, rest_s = (np.unique(points.wall_s[rows]) for rows in (wanted, ~wanted))
    fewer = min(len(own_s), len(rest_s))
    if len(own_s) < 2 or not fewer:
        return 0
    if 2 * len(np.intersect1d(own_s, rest_s, assume_unique=True)) <= fewer:
        return len(own_s) * _are_two_logs(points, labels, name, wanted)
    is_flat = len(np.unique(points.values[wanted])) == 1
    if _is_measured(labels, name) and (is_flat or len(own_s) < 0.9 * len(rest_s)):
        return 0
    is_log = len(np.unique(np.diff(own_s))) > max(len(own_s) / 4, 10)
    stamps_s = np.union1d(own_s, rest_s)
    within = np.count_nonzero((stamps_s >= own_s[0]) & (stamps_s <= own_s[-1]))
    if not is_log and len(own_s) < max(0.75 * within, 0.1 * len(stamps_s)):
        return 0
    if FLAG_NAME.search(name) and len(own_s) < len(stamps_s):
        return 0
    for label in distinct(labels.filter(~wanted), _MOST_LABELS) if not is_log else ():
        others_s = points.wall_s[np.asarray(pc.equal(labels, label))]
        if np.isin(others_s, own_s).mean() < 0.1:  # They go on where these points leave off.
            return 0
    return len(own_s)


def _is_measured(labels: Texts, name: str) -> bool:
    """Whether these are numbers under a name that does not say that they number anything."""
    return bool(matching(labels, r"^[-+]?\d+( ?[km]?wh?)?$").all()) and not (
        _NUMBERS_SERIES.search(name)
    )


def _are_two_logs(points: Points, labels: Texts, name: str, wanted: Bools) -> bool:
    """Logs share no stamps. They take turns all the time, and the values of each change."""
    if _is_measured(labels, name) or FLAG_NAME.search(name) or _RATES_ROWS.search(name):
        return False
    if points.length_s is not None:
        overlap = points.length_s[:-1] > np.diff(points.wall_s) + 1e-3
        if 2 * overlap.sum() < min(wanted.sum(), (~wanted).sum()):
            return False
    parts = [points.values[rows & ~np.isnan(points.values)] for rows in (wanted, ~wanted)]
    turns = int(np.count_nonzero(np.diff(wanted)))
    return 2 * turns > min(map(len, parts)) and all(
        4 * np.count_nonzero(np.diff(part)) > len(part) for part in parts
    )

"""Columns that rate the values beside them, such as a status, and whose values each rates."""

import re
from typing import NamedTuple

import numpy as np

from flexcell.readers.measured.times import time_columns
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import mostly
from flexcell.readers.tables.numerals import is_missing, is_number
from flexcell.readers.tables.quality import (
    DEVICE,
    FLAG_NAME,
    NO,
    YES,
    Quality,
    quality_of,
    words_of,
)
from flexcell_sims.arrays import Ints

_MOST_CODES = 200
_MOST_NUMBERED_CODES = 8
_LETTERS = {"a": Quality.GOOD, "v": Quality.GOOD, "n": Quality.INVALID} | dict.fromkeys(
    "efs", Quality.ESTIMATED
)
"""Of Australia's meter data, which portals keep in their plain tables."""


class Flag(NamedTuple):
    column: int
    codes: list[str]
    qualities: list[Quality]
    """Of each code."""
    of_row: Ints
    """Each row's code."""

    def rows_with(self, *wanted: Quality) -> Ints:
        codes = [n for n, quality in enumerate(self.qualities) if quality in wanted]
        return np.flatnonzero(np.isin(self.of_row, codes)) if codes else np.zeros(0, np.int64)


def flags_in(table: Table) -> dict[int, Flag]:
    """By their columns."""

    def find() -> dict[int, Flag]:
        others = sorted(set(range(table.width)) - set(time_columns(table, None)))
        return {column: flag for column in others if (flag := _flag(table, column))}

    return table.remember("flags", find)


def flags_of(table: Table, values: list[int]) -> dict[int, list[Flag]]:
    """For each of these columns of values, which are in order.

    A flag rates the columns that it names. Flags that alternate with values rate their neighbour.
    Any other rates the whole row.
    """
    found: dict[int, list[Flag]] = {column: [] for column in values}
    flags = [flag for flag in flags_in(table).values() if flag.column not in found]
    names = [set(words_of(table.names[column]).split()) for column in values]
    side = 1 if flags and flags[0].column < values[0] else -1
    alternate = sum(flag.column + side in found for flag in flags) > 1
    for flag in flags:
        words, rated = set(words_of(table.names[flag.column]).split()), values
        shared = [len(words & name) for name in names]
        if (most := max(shared)) > min(shared):
            rated = [n for n, count in zip(values, shared, strict=True) if count == most]
        elif alternate:
            rated = [n for n in values if (n - flag.column) * side > 0][::side][:1] or values
        for column in rated:
            found[column].append(flag)
    return found


def _flag(table: Table, column: int) -> Flag | None:
    name, sample = words_of(table.names[column]), table.sample(column)[:30]
    is_named, asks = bool(FLAG_NAME.search(name)), quality_of(name) if name else Quality.UNKNOWN
    is_numeric = mostly(is_number, [cell for cell in sample if not is_missing(cell)])
    if is_numeric and not (is_named or asks != Quality.UNKNOWN):
        return None
    if len(set(table.sample(column))) > (_MOST_NUMBERED_CODES if is_numeric else _MOST_CODES / 2):
        return None
    encoded = table.cells(column).dictionary_encode()
    if len(encoded.dictionary) > (_MOST_NUMBERED_CODES if is_numeric else _MOST_CODES):
        return None
    codes: list[str] = encoded.dictionary.to_pylist()
    words = [words_of(code.removesuffix(".0")) for code in codes]
    plain = [word for word, code in zip(words, codes, strict=True) if not is_missing(code)]
    if asks != Quality.UNKNOWN and _is_question(name) and set(plain) <= {*YES, *NO}:
        bad, quality = (NO, Quality.INVALID) if asks == Quality.GOOD else (YES, asks)
        qualities = [quality if word in bad else _of_text(word, False) for word in words]
    elif is_numeric and not (is_named and name != "state" and all(map(str.isdecimal, plain))):
        return None  # The column "state" of a sensor's history holds its values.
    elif is_named and "a" in words and all(re.fullmatch(r"[aefnsv]\d*", word) for word in plain):
        qualities = [_LETTERS.get(word[:1], Quality.GOOD) for word in words]
    else:
        is_device = any(map(DEVICE.search, [name, *words]))
        is_rating = is_named and not is_device
        qualities = [_of_text(code, is_rating) for code in codes]
        if not is_rating and len(set(qualities)) == 1:  # A word in every row is a name.
            return None
    return Flag(column, codes, qualities, encoded.indices.to_numpy())


def _is_question(name: str) -> bool:
    """As "is valid" is. A column of ones and zeros named "actual kw" holds values."""
    return not re.search(r"\b([km]?wh?|actual|real|normal|measured|read|echt\w*|gemessen)\b", name)


def _of_text(cell: str, is_rating: bool) -> Quality:
    """In a column of remarks or of a device's states, only a short and plain verdict counts."""
    quality = quality_of(cell)
    is_plain = quality in (Quality.INVALID, Quality.ESTIMATED) and len(words_of(cell).split()) < 4
    return quality if is_rating or is_plain else Quality.GOOD

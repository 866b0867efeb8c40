"""Find the lists of times and values in a JSON document, wherever they stand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from flexcell.readers.tables.forms import is_clock, is_dated, is_digit_time
from flexcell.readers.tables.json_text import MOST_VALUES, Document, Spot
from flexcell.readers.tables.table import check_size
from flexcell_sims.arrays import Ints

Columns = dict[str, Sequence[Any]]
Fields = dict[str, Any]
"""Plain values by their keys. Nested keys are joined by dots, and positions count from 1."""

_FEW = 12
"""A list within a record is taken apart if it has no more values, as one for each phase has."""
_SAMPLE = 20
_NAME_KEYS = ("columns", "header", "headers", "fields", "labels")


@dataclass(frozen=True)
class TimedList:
    keys: tuple[str, ...]
    """The way to it, without positions and dates."""
    columns: Columns
    times: list[str]
    """The names of the columns with times."""
    positions: Ints
    """Of each row, in the document's outline."""
    beside: tuple[Fields, ...]
    """What the objects around it state, from the outermost to the nearest."""
    left_out: tuple[str, ...] = ()
    """The series beside it that have another length."""


def timed_lists(path: Path, document: Document) -> Iterator[TimedList]:
    def walk(
        node: Any, spot: Spot, keys: tuple[str, ...], beside: tuple[Fields, ...], names: list[str]
    ) -> Iterator[TimedList]:
        positions = document.outline.children(spot, len(node))
        is_object = isinstance(node, dict)
        if is_object and not _has_timed_keys(node):
            beside = (*beside, _fields(node))
            names = next((node[key] for key in _NAME_KEYS if _is_names(node.get(key))), names)
            if found := _side_by_side(node, names):
                index, columns = found
                rows = len(next(iter(columns.values())))
                used = {name.split(".")[0] for name in columns}
                others = tuple(k for k in node if k not in used and _is_uneven(node[k], rows))
                inner = document.outline.children(Spot(positions[index], spot.depth + 1), rows)
                yield TimedList(keys, columns, _times(columns), inner, beside, others)
                return
        elif _is_rows(node):
            columns = _columns(path, node, keys[-1] if keys else "value", names)
            rows = len(next(iter(columns.values())))
            yield TimedList(keys, columns, _times(columns), positions[-rows:], beside)
            return
        pairs = node.items() if is_object else (("", child) for child in node)
        for position, (key, child) in zip(positions, pairs, strict=True):
            if child and isinstance(child, dict | list):
                is_day = bool(key) and _is_time(key)
                own_keys = (*keys, key) if key and not is_day else keys
                around = (*beside, {"date": key}) if is_day else beside
                yield from walk(child, Spot(position, spot.depth + 1), own_keys, around, names)

    if document.value:
        yield from walk(document.value, document.spot, (), (), [])


def text_of(value: Any) -> str:
    if type(value) is str:
        return value if value.isascii() else value.encode(errors="replace").decode()
    if value is None or isinstance(value, dict | list):
        return ""
    return str(value).lower().removesuffix(".0")


def _is_time(value: Any) -> bool:
    cell = text_of(value).strip()
    return len(cell) > 3 and any(test(cell) for test in (is_dated, is_digit_time, is_clock))


def _is_timed(values: Sequence[Any]) -> bool:
    sample = [value for value in values[:_SAMPLE] if value is not None]
    return 2 * sum(map(_is_time, sample)) >= max(len(sample), 1)


def _times(columns: Columns) -> list[str]:
    return [name for name, values in columns.items() if _is_timed(values)]


def _has_timed_keys(node: dict[str, Any]) -> bool:
    return _is_timed(list(islice(node, _SAMPLE)))


def _is_names(value: Any) -> bool:
    is_texts = isinstance(value, list) and all(isinstance(name, str) for name in value)
    return is_texts and bool(value) and not _is_timed(value)


def _is_rows(node: list[Any] | dict[str, Any]) -> bool:
    """Whether each entry is one time with its values, and holds no series of its own."""
    is_object = isinstance(node, dict)
    sample = list(islice(node.values() if isinstance(node, dict) else node, _SAMPLE))
    nested = [entry for entry in sample if isinstance(entry, dict | list)]
    if any(map(_holds_series, nested)):
        return False
    return is_object or any(any(map(_is_time, _fields(entry).values())) for entry in nested)


def _holds_series(node: Any) -> bool:
    """A list of several entries with a time each, at any depth."""
    children = list(islice(node.values() if isinstance(node, dict) else node, 50))
    nested = [child for child in children if isinstance(child, dict | list)]
    if isinstance(node, dict):
        is_series = len(node) > 1 and _has_timed_keys(node)
    else:
        timed = [any(map(_is_time, _fields(child).values())) for child in nested[:2]]
        is_series = timed == [True, True] or (len(node) > _FEW and _is_timed(node))
    return is_series or any(map(_holds_series, nested))


def _fields(node: Any, prefix: str = "") -> Fields:
    fields = {}
    for key, value in node.items() if isinstance(node, dict) else enumerate(node, 1):
        if not isinstance(value, dict | list):
            fields[f"{prefix}{key}"] = value
        elif len(value) <= _FEW or (isinstance(value, dict) and not _has_timed_keys(value)):
            fields |= _fields(value, f"{prefix}{key}.")
    return fields


def _columns(path: Path, node: Any, own_name: str, names: list[str]) -> Columns:
    """Of records, of rows such as [time, value], or of values that have their time as a key."""
    entries = list(node.values()) if isinstance(node, dict) else node
    if isinstance(node, list) and len(node) > 1 and _is_names(node[0]):
        names, *entries = entries
    records = [_fields(e) if isinstance(e, dict | list) else _alone(own_name, e) for e in entries]
    keys = dict.fromkeys(key for record in records for key in record)
    check_size(path, len(records), len(keys), 5 * MOST_VALUES)
    if not isinstance(entries[0], list) or not len(keys) == len(names) == len(set(names)):
        names = list(keys)
    columns: Columns = {"time": list(node)} if isinstance(node, dict) else {}
    for key, name in zip(keys, names, strict=True):
        columns[name + " " * (name in columns)] = [record.get(key) for record in records]
    return columns


def _alone(name: str, value: Any) -> Fields:
    return {} if value is None else {name: value}


def _side_by_side(node: dict[str, Any], names: list[str]) -> tuple[int, Columns] | None:
    """A list of times beside lists of values. Gives the position of the first, and all by name."""
    lists = {key: _as_list(value) for key, value in node.items()}
    for index, (key, times) in enumerate(lists.items()):
        if len(times) > 1 and _is_timed(times):
            columns: Columns = {key: times} | dict(_lists_of(len(times), lists, node, names))
            return (index, columns) if len(columns) > len(_times(columns)) else None
    return None


def _is_uneven(node: Any, rows: int) -> bool:
    if isinstance(node, dict) and _holds_series(node):
        return True
    values = _as_list(node)
    is_numbers = all(value is None or type(value) in (int, float) for value in values[:_SAMPLE])
    return is_numbers and rows != len(values) > rows / 2


def _as_list(value: Any) -> list[Any]:
    """pandas writes a column as an object with the numbers of its rows as keys."""
    if isinstance(value, dict) and list(islice(value, 2)) == ["0", "1"]:
        return list(value.values())
    return value if isinstance(value, list) else []


def _lists_of(
    length: int, lists: dict[str, list[Any]], node: dict[str, Any], names: list[str]
) -> Iterator[tuple[str, Sequence[Any]]]:
    """Those of that length: in the object, in one within it, or in a list of named series."""
    for key, values in lists.items():
        kinds = set(map(type, values))
        if len(values) == length and not kinds & {dict, list} and values is not names:
            yield key, values
        elif kinds == {list} and len(values) == length and {*map(len, values)} == {len(names)}:
            yield from zip(names, zip(*values, strict=True), strict=True)
        elif kinds == {dict} or (not values and isinstance(node[key], dict)):
            for number, inner in enumerate(values or [node[key]], 1):
                own = {name: _as_list(value) for name, value in inner.items()}
                found = dict(_lists_of(length, own, inner, names))
                title = text_of(inner.get("name")) or (f"{key}.{number}" if values else key)
                for name, column in found.items():
                    yield title if values and len(found) == 1 else f"{title}.{name}", column

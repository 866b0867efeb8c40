"""The components in power-grid-model's JSON, with their attributes checked."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.faults import fault
from flexcell.readers.tables.json_text import load_document
from flexcell_sims.arrays import Bools, Floats, Ints

_READ = (
    "node", "line", "link", "transformer", "three_winding_transformer", "source", "shunt",
    "sym_load", "sym_gen", "asym_load", "asym_gen",
)  # fmt: skip
_NO_PART = re.compile(r"a?sym_\w+_sensor|fault")
_INPUT = "Name the file with the input data."
_MOST_INDEX = 10_000_000
"""pandapower makes arrays as long as the highest index."""


@dataclass
class Components:
    """Those of one kind."""

    path: Path
    kind: str
    rows: list[dict[str, Any]]
    index_of: dict[int, int]
    """For the ids of all kinds."""
    volts_of: dict[int, float]
    """For the nodes' ids."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def index(self) -> Ints:
        return np.array([self.index_of[row["id"]] for row in self.rows], np.int64)

    @property
    def names(self) -> list[str]:
        """The format has none, but files often add them."""
        return [str(row.get("name") or row["id"]) for row in self.rows]

    def only(self, wanted: Bools) -> "Components":
        rows = [row for row, is_wanted in zip(self.rows, wanted, strict=True) if is_wanted]
        return Components(self.path, self.kind, rows, self.index_of, self.volts_of)

    def named(self, wanted: Bools) -> list[str]:
        return [f"{self.kind} {row['id']}" for row in self.only(wanted).rows]

    def refuse(self, is_wrong: Bools, problem: str) -> None:
        if is_wrong.any():
            raise fault(self.path, None, f"{self.named(is_wrong)[0]} {problem}")

    def numbers(self, name: str, default: Floats | float | None = None) -> Floats:
        """Without a `default`, each needs a value."""
        values = np.array([self._number(row, name, row.get(name)) for row in self.rows])
        if default is None:
            self.refuse(~np.isfinite(values), f"has no {name}. Give it a number.")
            return values
        return np.where(np.isnan(values), default, values)

    def positive(self, name: str, default: float | None = None) -> Floats:
        values = self.numbers(name, default)
        self.refuse(values <= 0, f"has no {name} above 0. Correct it.")
        return values

    def by_phase(self, name: str) -> Floats:
        """NaN where a value lacks."""
        cells: list[Any] = [row.get(name) for row in self.rows]
        cells = [cell if isinstance(cell, list) else [cell] * 3 for cell in cells]
        is_odd = np.array([len(cell) != 3 for cell in cells], np.bool_)
        self.refuse(is_odd, f"needs three values of {name}. Give one for each phase.")
        pairs = zip(self.rows, cells, strict=True)
        return np.array([[self._number(row, name, cell) for cell in own] for row, own in pairs])

    def choices(self, name: str, allowed: Collection[int], default: float | None = None) -> Ints:
        values = self.numbers(name, default)
        problem = f"has an unknown {name}. Use one of {listed(map(str, allowed))}."
        self.refuse(~np.isin(values, list(allowed)), problem)
        return values.astype(np.int64)

    def is_on(self, name: str = "status") -> Bools:
        return np.asarray(self.choices(name, (0, 1)) == 1)

    def buses(self, name: str = "node") -> Ints:
        return np.array([self.index_of[node] for node in self._nodes(name)], np.int64)

    def rated_v(self, name: str = "node") -> Floats:
        return np.array([self.volts_of[node] for node in self._nodes(name)])

    def _nodes(self, name: str) -> list[Any]:
        nodes: list[Any] = self.numbers(name).tolist()
        is_stray = np.array([node not in self.volts_of for node in nodes], np.bool_)
        self.refuse(is_stray, f"has a {name} that is no node. Use a node's id.")
        return nodes

    def _number(self, row: dict[str, Any], name: str, cell: Any) -> float:
        if cell is None:
            return np.nan
        if cell in ("inf", "+inf", "-inf") or (isinstance(cell, int | float) and abs(cell) < 1e300):
            return float(cell)
        if isinstance(cell, float):  # Python's json writes NaN and Infinity.
            return cell
        problem = f"{self.kind} {row['id']} has {name} {str(cell)[:40]!r}. Give it a number."
        raise fault(self.path, None, problem)


def read_components(path: Path, data: bytes, warnings: list[str]) -> dict[str, Components]:
    """Each kind that is read, also if the file has none of it."""
    tables = _tables(path, load_document(path, data).value)
    ids: dict[int, str] = {}
    for kind, rows in tables.items():
        for position, row in enumerate(rows, 1):
            if type(own := row.get("id")) is not int:
                raise fault(
                    path, None, f"entry {position} of {kind} has no id. Give it an integer."
                )
            if own in ids:
                raise fault(path, None, f"{kind} {own} has the id of a {ids[own]}. Change one.")
            ids[own] = kind
        if kind not in _READ and (acting := [row["id"] for row in rows if _acts(row)]):
            problem = f"flexcell has no model for {kind} {listed(map(str, acting))}."
            remedy = "Replace it with a line or a transformer, or remove it."
            if "regulator" in kind:
                remedy = "Remove it. For taps that move, set grid.measures.tap_changer."
            raise fault(path, None, f"{problem} {remedy}")
    if not tables.get("node") or any("u_pu" in row for row in tables["node"]):
        what = "results" if tables.get("node") else "no nodes, as in update data"
        raise fault(path, None, f"this file of power-grid-model has {what}. {_INPUT}")
    index_of = {own: own for own in ids}
    if not 0 <= min(ids) <= max(ids) < _MOST_INDEX:
        index_of = {own: position for position, own in enumerate(ids)}
        warnings.append(
            f"{path.name} has ids outside 0 to {_MOST_INDEX:,}, so its elements are numbered in "
            "the file's order. Refer to them by their ids as names, in quotes."
        )
    volts_of: dict[int, float] = {}
    found = {k: Components(path, k, tables.get(k, []), index_of, volts_of) for k in _READ}
    nodes = found["node"]
    volts_of.update(zip((row["id"] for row in nodes.rows), nodes.positive("u_rated"), strict=True))
    return found


def _acts(row: dict[str, Any]) -> bool:
    states = [value for name, value in row.items() if "status" in name]
    return not states or any(state != 0 for state in states)


def _tables(path: Path, document: Any) -> dict[str, list[dict[str, Any]]]:
    """The older form has only what version 1.0 has under `data`."""
    attributes: Any = {}
    if isinstance(document, dict) and "data" in document:
        if (kind := document.get("type", "input")) != "input":
            raise fault(path, None, f"this is power-grid-model's {kind} data. {_INPUT}")
        if not str(version := document.get("version", "1.0")).startswith("1."):
            raise fault(path, None, f"the format's version {version} is unknown. Save it as 1.0.")
        document, attributes = document["data"], document.get("attributes") or {}
    if isinstance(document, list):
        raise fault(path, None, "this is a batch of power-grid-model. Save one set of input data.")
    if not isinstance(document, dict) or not isinstance(attributes, dict):
        raise _malformed(path, "data or attributes is no object")
    tables = {}
    for kind, rows in document.items():
        if not isinstance(rows, list):
            raise _malformed(path, f'"{kind}" is no list of components')
        if not _NO_PART.fullmatch(kind):
            tables[kind] = [_row(path, kind, row, attributes.get(kind)) for row in rows]
    return tables


def _row(path: Path, kind: str, row: Any, names: Any) -> dict[str, Any]:
    if isinstance(row, dict):
        return row
    if isinstance(row, list) and isinstance(names, list) and len(row) == len(names):
        return dict(zip(map(str, names), row, strict=True))
    raise _malformed(path, f"the {kind} {str(row)[:40]} does not fit the list of its attributes")


def _malformed(path: Path, problem: str) -> KeyProblemError:
    return fault(path, None, f"{problem}. Save it with power-grid-model's json_serialize_to_file.")

"""Networks saved by `pandapower.to_excel`, with a sheet for each table.

pandapower's own reader would construct the Python objects that cells name. This one takes only
numbers, truth values and text, and names the cell that someone has edited wrongly.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.faults import fault
from flexcell.readers.grids.grid_file import BUS_COLUMNS, NEEDED, GridFile
from flexcell.readers.grids.saved_json import objects_warnings
from flexcell.readers.tables.archive import unpacked
from flexcell.readers.tables.workbook import load_sheets

_NOT_FOR_POWER_FLOW = re.compile(r"res_.*|.*_(geodata|profiles|cost)|measurement|group|loadcases")
_TEXT_SETTINGS = ("version", "format_version", "name")
_NUMBER_SETTINGS = ("f_hz", "sn_mva", "sn_kva")
_TRUTHS = {True: True, False: False, "true": True, "false": False, "1": True, "0": False}
_CLASS = re.compile(r'"_class":\s*"(\w{1,60})"')


@dataclass(frozen=True)
class _Sheet:
    path: Path
    name: str
    columns: dict[str, tuple[Any, ...]]
    index: tuple[Any, ...]
    rows: list[int]
    """As Excel counts them."""

    def fault(self, position: int, column: str, problem: str) -> KeyProblemError:
        place = f'sheet "{self.name}", row {self.rows[position]}'
        return fault(self.path, None, f"in {place}, {column} {problem}")

    def records(self) -> list[dict[str, Any]]:
        """Each row's filled cells by their column."""
        return [
            {name: _plain(cell) for name, cell in zip(self.columns, row, strict=True) if cell != ""}
            for row in zip(*self.columns.values(), strict=True)
        ]


def from_excel(path: Path, data: bytes) -> GridFile:
    import pandapower as pp

    sheets = {
        name: _sheet(path, name, rows)
        for name, rows in _cells(path, data).items()
        if rows and not _NOT_FOR_POWER_FLOW.fullmatch(name)
    }
    if lacking := [name for name in ("bus", "parameters") if name not in sheets]:
        problem = f'the sheet "{lacking[0]}" is missing or empty.'
        raise fault(path, None, f"{problem} Save the network with pandapower.to_excel.")
    net = pp.create_empty_network()
    net.update(_settings(sheets.pop("parameters")))
    stated = _stated_types(sheets.pop("dtypes", None))
    objects, unused = [], []
    for name, sheet in sheets.items():
        if name.endswith("_std_types"):
            types = dict(zip(map(str, sheet.index), sheet.records(), strict=True))
            net.std_types.setdefault(name.removesuffix("_std_types"), {}).update(types)
        elif name == "user_pf_options":
            net.user_pf_options = next(iter(sheet.records()), {})
        elif (classes := _classes(sheet)) is not None:
            objects += classes
        elif not sheet.rows and name in net:
            continue
        elif hasattr(net.get(name), "dtypes") or (name in stated and name not in net):
            usual = {key: str(kind) for key, kind in getattr(net.get(name), "dtypes", {}).items()}
            net[name] = _frame(sheet, usual | stated.get(name, {}))
        else:
            unused.append(f'"{name}"')
    for sheet in (sheet for name, sheet in sheets.items() if name in NEEDED or name == "trafo3w"):
        _check_buses(sheet, net)
    try:
        pp.convert_format(net)
    except Exception as error:  # pandapower raises whatever the bad content happens to cause
        problem = f"it cannot be read ({error}). Save the network with pandapower.to_json."
        raise fault(path, None, problem) from None
    warnings = objects_warnings(path, objects)
    if unused:
        warnings.append(
            f"These sheets of {path.name} are no tables of pandapower's, and are left out: "
            f"{listed(unused)}."
        )
    return GridFile(net, "pandapower's Excel workbook", warnings)


def _cells(path: Path, data: bytes) -> dict[str, list[list[Any]]]:
    """Within the limits of any workbook. Their remedy, the last sentence, is meant for a series."""
    try:
        unpacked(path, data)
        return load_sheets(path, data, None)
    except KeyProblemError as problem:
        remedy = "Remove what lies outside its tables, or save it with pandapower.to_json."
        cause = problem.text.rpartition(". ")[0]
        raise KeyProblemError(("file",), f"{cause}. {remedy}") from None


def _sheet(path: Path, name: str, cells: list[list[Any]]) -> _Sheet:
    """The first filled row has the names, and the first column has the index."""
    filled = [number for number, row in enumerate(cells, 1) if row.count("") < len(row)]
    names, *body = [cells[number - 1] for number in filled] or [[""]]
    names = [str(cell).strip() for cell in names]
    if name in NEEDED and body and not set(names) & {"name", *NEEDED[name].split()}:
        problem = f'row {filled[0]} of the sheet "{name}" has none of pandapower\'s column names.'
        raise fault(path, None, f"{problem} Keep them as they were saved, and in the first row.")
    index, *columns = zip(*body, strict=True) if body else [()] * len(names)
    while len(names) > 1 and names[:2] == ["", ""] and set(index) == {""}:
        names, (index, *columns) = names[1:], columns
    if name in NEEDED and names[0] in ("name", "bus", "vn_kv"):
        problem = f'the sheet "{name}" lacks its first column, with the index of each element.'
        raise fault(path, None, f"{problem} Insert it, with an empty cell above the indices.")
    named = dict(zip(names[1:], columns, strict=True))
    named.pop("", None)
    return _Sheet(path, name, named, index, filled[1:])


def _settings(sheet: _Sheet) -> dict[str, Any]:
    """Old releases list them downwards."""
    if "parameter" in sheet.columns:
        given = dict(zip(sheet.index, sheet.columns["parameter"], strict=True))
    else:
        given = next(iter(sheet.records()), {})
    settings: dict[str, Any] = {key: str(given[key]) for key in _TEXT_SETTINGS if key in given}
    for key in (key for key in _NUMBER_SETTINGS if key in given or key == "f_hz"):
        if not isinstance(value := given.get(key), int | float) or not value > 0:
            problem = f'in sheet "parameters", {key} is no number above 0. Correct it.'
            raise fault(sheet.path, None, problem)
        settings[key] = float(value)
    return settings


def _stated_types(sheet: _Sheet | None) -> dict[str, dict[str, str]]:
    types: dict[str, dict[str, str]] = {}
    for row in sheet.records() if sheet else ():
        types.setdefault(str(row.get("element")), {})[str(row.get("column"))] = str(
            row.get("dtype")
        )
    return types


def _classes(sheet: _Sheet) -> list[str] | None:
    """Those of its rows, if it is a table of controllers or their like."""
    for column in ("object", "controller", "q_max_characteristic"):
        if column in sheet.columns and sheet.name not in NEEDED:
            found = (_CLASS.search(str(cell)) for cell in sheet.columns[column])
            return [match[1] if match else sheet.name for match in found]
    return None


def _frame(sheet: _Sheet, types: dict[str, str]) -> Any:
    import pandas as pd

    needed = {"in_service", *BUS_COLUMNS, *NEEDED.get(sheet.name, "").split()}
    columns = {}
    for name, cells in sheet.columns.items():
        if name in needed and "" in cells:
            raise sheet.fault(cells.index(""), name, "is empty. Fill it in, or remove the row.")
        if name != "geo":
            columns[name] = _column(sheet, name, cells, types.get(name, "object").lower())
        if name in needed and columns[name].dtype == float and not np.isfinite(columns[name]).all():
            position = int(np.isfinite(columns[name]).argmin())
            raise sheet.fault(position, name, f"is {cells[position]}. Give a finite number.")
    if "name" in types:
        columns.setdefault("name", np.full(len(sheet.rows), None))
    if "geo" in types:
        columns["geo"] = np.full(len(sheet.rows), None)
    if sheet.name not in NEEDED and not all(isinstance(cell, float | int) for cell in sheet.index):
        return pd.DataFrame(columns)
    if "" in sheet.index:
        raise sheet.fault(sheet.index.index(""), "the index", "is empty. Give an unused number.")
    index = pd.Index(_column(sheet, "the index", sheet.index, "int64"))
    if index.has_duplicates:
        position = int(index.duplicated().argmax())
        raise sheet.fault(position, "the index", f"is {index[position]} again. Give an unused one.")
    return pd.DataFrame(columns, index)


def _column(sheet: _Sheet, name: str, cells: tuple[Any, ...], kind: str) -> Any:
    if kind == "bool":
        return np.array(_converted(sheet, name, cells, _truth, "TRUE or FALSE"), np.bool_)
    if not kind.startswith(("float", "int", "uint")):
        return np.array([None if cell == "" else _plain(cell) for cell in cells], object)
    if kind.startswith("float"):
        return np.array(_converted(sheet, name, cells, _number, "a number"), np.float64)
    numbers = np.array(_converted(sheet, name, cells, _whole, "a whole number"), np.float64)
    return numbers if np.isnan(numbers).any() else numbers.astype(np.int64)


def _converted(
    sheet: _Sheet, name: str, cells: tuple[Any, ...], convert: Callable[[Any], Any], wanted: str
) -> list[Any]:
    values: list[Any] = []
    try:
        for cell in cells:
            values.append(convert(cell))
    except (KeyError, TypeError, ValueError):
        problem = f'is "{str(cells[len(values)])[:40]}". Give {wanted}.'
        raise sheet.fault(len(values), name, problem) from None
    return values


def _truth(cell: Any) -> bool:
    return cell != "" and _TRUTHS[cell.strip().lower() if isinstance(cell, str) else cell]


def _number(cell: Any) -> float:
    return np.nan if cell == "" else float(cell)


def _whole(cell: Any) -> float:
    number = _number(cell)
    if cell != "" and not (number.is_integer() and abs(number) < 2**53):
        raise ValueError(cell)
    return number


def _plain(cell: Any) -> Any:
    """Excel has no whole numbers, and makes dates of some names."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    return cell if isinstance(cell, str | int) else str(cell)


def _check_buses(sheet: _Sheet, net: Any) -> None:
    for name in (name for name in BUS_COLUMNS if name in sheet.columns and sheet.rows):
        buses = net[sheet.name][name]
        if (unknown := ~buses.isin(net.bus.index)).any():
            position = int(unknown.argmax())
            problem = f'is {buses.iloc[position]}, which the sheet "bus" lacks. Use an index of it.'
            raise sheet.fault(position, name, problem)

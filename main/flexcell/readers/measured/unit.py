"""A column's unit: from the source's key, its cells, the header, or a row or column of units."""

import re

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.measured.columns import value_columns
from flexcell.readers.measured.points import Notes
from flexcell.readers.measured.slots import find_slots
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import distinct, mostly
from flexcell.readers.tables.numbers import cell_units
from flexcell.units import Unit, parse_unit, units_in
from flexcell_sims.arrays import Floats


def find_unit(
    table: Table, column: int | None, given: str | None, notes: Notes
) -> tuple[Unit, Floats | float]:
    """The unit, and each row's factor to kW or kWh. A row for each day has no one `column`."""
    notes.warnings += [warning for warning in table.warnings if warning not in notes.warnings]
    slots = find_slots(table) if column is None else None
    columns = slots.columns if slots else [] if column is None else [column]
    if inside := {unit for n in columns for unit in cell_units(table, n)}:
        return _of_cells(table, inside, parse_unit(given or ""), notes)
    labels = table.labels(columns[0]) if columns else []
    stated = {unit for label in labels for unit in units_in(label)}
    beside = None if stated else _unit_column(table, column)
    if beside is not None:
        stated = set(filter(None, map(_unit_of, distinct(table.cells(beside), 20))))
    names = " or ".join(sorted(unit.name for unit in stated))
    if unit := parse_unit(given or ""):
        if stated and stated != {unit}:
            warning = f"{table.path.name} states {names}, but is read in {unit.name}, as unit says."
            notes.warnings.append(warning)
        return unit, unit.factor
    if beside is not None and (len(stated) == 1 or _convertible(stated)):
        return min(stated, key=lambda unit: unit.name), _factors(table, beside)
    if len(stated) == 1:
        return (unit := stated.pop()), unit.factor
    subject = table.path.name if column is None else f"the column {table.title(column)}"
    if stated:
        remedy = "unit with one of them" if beside is None else "where, to pick the rows of one"
        raise KeyProblemError((), f"could mean {names} for {subject}. Add {remedy}.")
    above = {u.name for row in table.header.preamble for cell in row for u in units_in(cell)}
    hint = f" The lines above the table mention {' and '.join(sorted(above))}." if above else ""
    raise KeyProblemError(
        (),
        f"has no unit for {subject}.{hint} Add unit: W, kW or MW for power, Wh, kWh or MWh for "
        "energy, a price's such as EUR/MWh, or g/kWh for carbon.",
    )


def _of_cells(
    table: Table, inside: set[Unit], given: Unit | None, notes: Notes
) -> tuple[Unit, float]:
    """Numbers with a unit beside them are read as kW or kWh already."""
    unit = max(inside, key=lambda unit: unit.factor)
    if not given or given in inside or (len(inside) > 1 and given.kind == unit.kind):
        return unit, 1.0
    names = " and ".join(sorted(unit.name for unit in inside))
    if len(inside) > 1:
        problem = f"is {given.name}, but the cells of {table.path.name} are in {names}. Remove it."
        raise KeyProblemError(("unit",), problem)
    warning = f"{table.path.name} states {names}, but is read in {given.name}, as unit says."
    notes.warnings.append(warning)
    return given, given.factor / unit.factor


def _unit_of(cell: str) -> Unit | None:
    """Of a cell such as "kWh" or "Import (kWh)"."""
    return parse_unit(cell[:-1].rpartition("(")[2] if cell.endswith(")") else cell)


def _convertible(units: set[Unit]) -> bool:
    return {unit.kind for unit in units} in ({"power"}, {"energy"})


def _unit_column(table: Table, column: int | None) -> int | None:
    """A column of units counts only if there is no doubt whose it is."""
    columns = (n for n in range(table.width) if mostly(_unit_of, table.sample(n)[:9]))
    found = table.remember("units", lambda: list(columns))
    if not found or column is None:
        return found[0] if len(found) == 1 else None
    name = table.names[column].casefold()
    for other in found:  # as in "consumption" and "consumptionUnit"
        if re.sub(r"[ ._]?units?$", "", table.names[other].casefold()) == name != "":
            return other
    values = value_columns(table, None)
    if len(found) == len(values) and column in values:
        return found[values.index(column)]
    return column + 1 if column + 1 in found and column + 2 not in values else None


def _factors(table: Table, column: int) -> Floats:
    """A row without a unit has the only one, or else no value."""
    encoded = table.cells(column).dictionary_encode()
    names, index = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    units = [_unit_of(name) for name in names]
    for number, name in enumerate(names):
        if not units[number] and name not in ("", table.names[column]):
            problem = "is no unit of power, energy or price. Add where, to leave out such rows."
            table.refuse_cells(column, np.flatnonzero(index == number), problem)
    factors = {unit.factor for unit in units if unit}
    default = factors.pop() if len(factors) == 1 else np.nan
    by_row: Floats = np.array([unit.factor if unit else default for unit in units])[index]
    return by_row

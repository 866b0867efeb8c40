"""Which rows and which columns a source means."""

import re
from collections import Counter

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.measured.flags import flags_in
from flexcell.readers.measured.keys import Columns
from flexcell.readers.measured.times import time_columns
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import Texts, distinct, folded, matching, texts
from flexcell.readers.tables.numerals import is_missing, is_number
from flexcell_sims.arrays import Bools

_MOST_SHOWN = 12
_FEWEST_SLOTS = 23
"""So many columns beside a date without a time of day may be the intervals of that day."""


def conditions(where: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (where,) if isinstance(where, str) else where or ()


def fitting(cells: Texts, pattern: str) -> Bools:
    """Whatever the spelling of a name: see `folded`."""
    parts = folded(texts([pattern]))[0].as_py().split("*")
    literal = ("".join(f"\\x{{{ord(c):x}}}" for c in part) for part in parts)
    encoded = cells.dictionary_encode()
    fits = matching(folded(encoded.dictionary), f"(?s)^{'.*'.join(literal)}$")
    return np.asarray(fits[encoded.indices.to_numpy()])


def select_rows(table: Table, where: str | tuple[str, ...] | None) -> Table:
    for condition in conditions(where):
        table = table.remember(("where", condition), lambda: _where(table, condition))  # noqa: B023
    return table


def _where(table: Table, condition: str) -> Table:
    name, _, pattern = condition.partition("=")
    is_negated = name.endswith("!") and name.strip() not in table.names
    try:
        cells = table.cells(table.find("where", name[: len(name) - is_negated]))
    except KeyProblemError as error:
        raise KeyProblemError(error.path, error.text.replace("is", "names", 1)) from None
    wanted = fitting(cells, pattern) != is_negated
    if not wanted.any():
        choices = ", ".join(f'"{cell}"' for cell in distinct(cells, _MOST_SHOWN))
        problem = f'is "{condition}", which fits no row of {table.path.name}.'
        raise KeyProblemError(("where",), f"{problem} Use a value such as {choices}.")
    return table.only(wanted)


def chosen_columns(
    table: Table, wanted: Columns | None, time_column: str | int | None
) -> list[int]:
    """Several are to be summed."""
    if wanted is not None:
        names = wanted if isinstance(wanted, tuple) else (wanted,)
        columns = [table.find("column", name) for name in names]
        column, count = Counter(columns).most_common(1)[0]
        if count > 1:
            problem = f"names {table.title(column)} of {table.path.name} twice. Name it once."
            raise KeyProblemError(("column",), problem)
        return columns
    candidates = value_columns(table, time_column)
    if not candidates:
        raise table.fault(0, "there are no numbers beside the times. Add a column of values.")
    if len(candidates) > 1:
        choices = listed(map(table.title, candidates))
        remedy = (
            "Add column with one of them. If they are parts of one series, such as tariff "
            "registers or phases, add all of those, and they are summed."
        )
        stamps = (cell for n in time_columns(table, time_column) for cell in table.sample(n))
        if len(candidates) >= _FEWEST_SLOTS and not any(
            re.search(r":(?!00)|[1-9]\d?:", s) for s in stamps
        ):
            remedy = (
                "If they are the intervals of a day, name them H1, H2 and so on in the "
                "file. If each is a series, add column with one of them."
            )
        raise KeyProblemError((), f"could mean {choices} in {table.path.name}. {remedy}")
    return candidates


def value_columns(table: Table, time_column: str | int | None) -> list[int]:
    def find() -> list[int]:
        times, flags = time_columns(table, time_column), flags_in(table)
        width = len(table.header.names) if table.header.names and table.separator else table.width
        found = [n for n in range(width) if n not in times and _holds_values(table, n)]
        return [n for n in found if n not in flags] or found

    return table.remember(("values", time_column), find)


def _holds_values(table: Table, column: int) -> bool:
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    cells = cells or [cell for cell in distinct(table.cells(column), 9) if not is_missing(cell)]
    numbers = [cell for cell in cells if is_number(cell)]
    is_row_number = not table.names[column] and cells[:3] in (["0", "1", "2"], ["1", "2", "3"])
    is_id = len(set(cells)) == 1 and cells[0].isdecimal() and len(cells[0]) >= 8
    return 2 * len(numbers) >= max(len(cells), 1) and not (is_id or (is_row_number and column == 0))


def matching_columns(table: Table, pattern: str, time_column: str | int | None) -> dict[str, int]:
    """The columns whose names fit, by what stands for the `*`."""
    before, _, after = " ".join(pattern.split()).partition("*")
    fits = re.compile(f"{re.escape(before)}(.+){re.escape(after)}", re.IGNORECASE)
    times = {*time_columns(table, time_column), *flags_in(table)}
    found = [(m[1], n) for n, name in enumerate(table.names) if (m := fits.fullmatch(name))]
    found = [(part, n) for part, n in found if n not in times]
    said = f'is "{pattern}", which fits'
    if not found:
        names = listed(f'"{name}"' for name in table.names if name)
        problem = f"{said} no column of {table.path.name}. Write it for some of {names}."
        raise KeyProblemError(("columns",), problem)
    part, count = Counter(part for part, _ in found).most_common(1)[0]
    if count > 1:
        problem = f'{said} {count} columns named "{before}{part}{after}". Rename all but one.'
        raise KeyProblemError(("columns",), problem)
    return dict(found)

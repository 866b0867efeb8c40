"""The weather in a table that has a date in each row."""

from collections.abc import Mapping

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.measured.rows import data_rows
from flexcell.readers.measured.times import read_times
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.numbers import read_numbers
from flexcell_sims.arrays import Floats, Ints


def dated_rows(table: Table, names: Mapping[str, str]) -> tuple[Floats, Ints, dict[str, Floats]]:
    """Each row's stamp and line, and the quantities whose column `names` finds."""
    present = {name.lower(): column for column, name in enumerate(table.names)}
    columns = {key: present[name.lower()] for key, name in names.items() if name.lower() in present}
    if not columns:
        problem = f"there is none of the columns {', '.join(names.values())}. Keep their names."
        raise fault(table.path, table.header.line, problem)
    first = next(iter(columns.values()))
    times = read_times(table, first, None, None, Zone.named("UTC"))
    timed = ~np.isnan(times.wall_s)
    rows = data_rows(table, timed, times.columns, first)
    values = {key: read_numbers(rows, column).values for key, column in columns.items()}
    return times.wall_s[timed], rows.lines, values

"""Parquet files."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexcell.readers.faults import fault
from flexcell.readers.tables.layout import Header
from flexcell.readers.tables.table import Table, check_size
from flexcell.textfile import MOST_DATA_MB

MOST_ROWS = 50_000_000


def read_parquet(path: Path, data: bytes) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_size(path, about.num_rows, about.num_columns)
        size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        if about.num_rows > MOST_ROWS or size > MOST_DATA_MB * 10**6:
            problem = (
                f"it unpacks to more than {MOST_ROWS:,} rows or {MOST_DATA_MB:,} MB. Split it."
            )
            raise fault(path, None, problem)
        content = file.read()
        columns = [_plain(column.combine_chunks()) for column in content.columns]
    except (pa.ArrowException, OSError) as error:
        raise fault(path, None, f"this Parquet file is damaged ({error}). Save it again.") from None
    if not len(content):
        raise fault(path, None, "there are no rows. Give a table with data.")
    names = ["" if name.startswith("__index_level_") else name for name in content.column_names]
    return Table(path, "Parquet", Header(names), columns, 1 + np.arange(len(content)))


def _plain(column: Any) -> Any:
    """A column that can be cast to text."""
    kind = column.type
    if pa.types.is_timestamp(kind) and kind.tz:
        in_utc = column.cast(pa.timestamp(kind.unit)).cast(pa.string())
        return pc.binary_join_element_wise(in_utc, "Z", "")
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowException:  # such as a list, which no series can be
        return pa.nulls(len(column), pa.string())

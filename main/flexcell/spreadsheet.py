"""The one writer of CSV files. No text in them is run as a formula when a spreadsheet opens one."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import pyarrow as pa

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff0b\uff0d\uff1d\uff20]")
"""Some spreadsheets also take the full-width signs."""
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def as_csv(table: pa.Table | pd.DataFrame, *, header: bool = True) -> bytes:
    """Each library writes its own kind of table. An index is left out, so make it a column."""
    if not isinstance(table, pa.Table):
        texts = table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"])
        cells = table.astype(dict.fromkeys(texts, object))
        for name in texts:
            cells.loc[:, name] = list(map(as_cell, texts[name]))
        cells = cells.rename(columns=as_cell)
        # With this ending, a lone carriage return is quoted too, and so starts no row.
        return cells.to_csv(index=False, header=header, lineterminator="\r\n").encode()
    from pyarrow import csv

    cells = pa.table(list(map(_guarded, table.columns)), list(map(as_cell, table.column_names)))
    csv.write_csv(cells, sink := pa.BufferOutputStream(), csv.WriteOptions(include_header=header))
    return bytes(sink.getvalue())


def as_cell(value: Any) -> Any:
    """Such text gets an apostrophe before it. Numbers stay as they are, also in text."""
    is_formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if is_formula else value


def _guarded(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    if pa.types.is_primitive(column.type) or pa.types.is_null(column.type):
        return column
    coded = column.cast(pa.string()).combine_chunks().dictionary_encode()
    texts = pa.array(map(as_cell, coded.dictionary.to_pylist()), pa.string())
    return texts.take(coded.indices)

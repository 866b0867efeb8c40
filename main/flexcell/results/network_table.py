"""The table `network`: the buses and what joins them, each with its worst values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs.layout import Element, Layout
from flexcell_sims.arrays import Floats

LABELS = [("element", pa.string()), ("index", pa.int64()), ("name", pa.string())]
_FIXED = pa.schema(
    [
        *LABELS,
        *((name, pa.float64()) for name in ("vn_kv", "x", "y")),
        ("is_supply", pa.bool_()),
        *((name, pa.int64()) for name in ("from_bus", "to_bus")),
        ("length_km", pa.float64()),
        ("is_closed", pa.bool_()),
        *((name, pa.string()) for name in ("phases", "type")),
        *((name, pa.int64()) for name in ("parallel", "customers")),
    ]
)
_FIRST = (*_FIXED.names[:11], "vm_min_pu", "vm_max_pu", "loading_max_pct")
"""The columns that every release has, in their order."""
_FILLERS = {"is_supply": False, "from_bus": -1, "to_bus": -1, "is_closed": True, "parallel": 1}
"""What the columns that cannot hold a NaN have where they do not apply."""


class NetworkTable:
    def __init__(self, layout: Layout, served: Mapping[Element, int]) -> None:
        rows = [
            labels(element) | _FILLERS | columns | {"customers": served[element]}
            for element, columns in layout.rows
        ]
        for row, phases in zip(rows, layout.phases, strict=False):
            row["phases"] = phases
        self._fixed = pa.Table.from_pylist(rows, _FIXED)
        self._positions = [
            np.array([places.get(element, -1) for element, _ in layout.rows])
            for elements in (layout.buses, layout.branches)
            for places in [{element: place for place, element in enumerate(elements)}]
        ]

    def with_values(self, *of_buses_and_branches: Mapping[str, Floats]) -> pa.Table:
        table = self._fixed
        for columns, positions in zip(of_buses_and_branches, self._positions, strict=True):
            for name, values in columns.items():
                table = table.append_column(name, pa.array(np.append(values, np.nan)[positions]))
        return table.select([*_FIRST, *(name for name in table.column_names if name not in _FIRST)])


def labels(element: Element) -> dict[str, Any]:
    return {"element": element.kind, "index": element.number, "name": element.name}

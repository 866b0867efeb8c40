"""Other equipment in a `Feeder`, by pandapower's names for its tables and columns."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from flexcell_sims.grid.feeder import Element, Feeder


def change(feeder: Feeder, table: str, column: str, values: Mapping[int, Any]) -> None:
    """Set a column for the elements of these indices."""
    rows = [row for row, element in enumerate(feeder.elements) if element.kind == table]
    if unknown := values.keys() - range(len(rows)):
        raise ValueError(f"The network has no {table} {min(unknown)}. Check the index.")
    for index, value in values.items():
        feeder.elements[rows[index]] = _CHANGES[table, column](feeder.elements[rows[index]], value)


def _tapped(trafo: Element, pct: float) -> Element:
    """With so much more turns on its high side."""
    scale = np.ones(trafo.conductors.shape)
    scale[0] /= 1 + pct / 100
    return trafo._replace(siemens=trafo.siemens * np.outer(scale, scale))


_CHANGES: dict[tuple[str, str], Callable[[Element, Any], Element]] = {("trafo", "tap_pct"): _tapped}

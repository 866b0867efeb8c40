"""Other equipment in a `Feeder`, by pandapower's names for its tables and columns."""

from collections.abc import Callable, Mapping
from typing import Any

from flexcell_sims.grid import feeder_lines, feeder_trafos
from flexcell_sims.grid.feeder import Element, Feeder
from flexcell_sims.grid.std_types import ChangeError


def change(feeder: Feeder, table: str, column: str, values: Mapping[int, Any]) -> None:
    """Set a column for the elements of these indices, as `table_changes.change` does."""
    rows = [row for row, element in enumerate(feeder.elements) if element.kind == table]
    if (table, column) == ("line", "new"):
        if list(values) != list(range(len(rows), len(rows) + len(values))):
            raise ChangeError(f"The next line is {len(rows)}. Give the new one that index.")
        feeder.elements.extend([feeder_lines.new_line(feeder, **line) for line in values.values()])
        return
    if (table, column) not in _CHANGES:
        known = ", ".join(map(".".join, _CHANGES))
        raise ChangeError(f"A feeder has no {table}.{column}. Use one of {known}.")
    if unknown := values.keys() - range(len(rows)):
        raise ChangeError(f"The network has no {table} {min(unknown)}. Check the index.")
    for index, value in values.items():
        row = rows[index]
        feeder.elements[row] = _CHANGES[table, column](feeder, feeder.elements[row], value)


def in_parallel(feeder: Feeder, element: Element, count: int) -> Element:
    factor = count / element.parallel
    return element._replace(
        siemens=factor * element.siemens,
        rated_a=tuple(factor * amperes for amperes in element.rated_a),
        parallel=int(count),
    )


def _switched(feeder: Feeder, element: Element, in_service: bool) -> Element:
    return element._replace(is_closed=bool(in_service))


def _rated(feeder: Feeder, line: Element, max_i_ka: float) -> Element:
    return line._replace(rated_a=(1000 * max_i_ka * line.parallel,) * 2)


_CHANGES: dict[tuple[str, str], Callable[[Feeder, Element, Any], Element]] = {
    ("line", "length_km"): feeder_lines.with_length,
    ("line", "std_type"): feeder_lines.with_type,
    ("line", "max_i_ka"): _rated,
    ("line", "parallel"): in_parallel,
    ("line", "in_service"): _switched,
    ("trafo", "std_type"): feeder_trafos.with_type,
    ("trafo", "sn_mva"): feeder_trafos.with_rating,
    ("trafo", "tap_pos"): feeder_trafos.at_tap,
    ("trafo", "tap_pct"): feeder_trafos.tapped,
    ("trafo", "parallel"): in_parallel,
    ("trafo", "in_service"): _switched,
}

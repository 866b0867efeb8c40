"""A strategy for energy cells: the cell with the most to give, or the most room, goes first."""

from collections.abc import Sequence

from flexcell_sims.cells.cell import Cell


def share(cells: Sequence[Cell], flow_kw: float) -> None:
    rest_kw = flow_kw - sum(cell.flow_kw for cell in cells)
    sign = 1 if rest_kw > 0 else -1
    for cell in sorted(cells, key=lambda cell: -cell.offer(sign).energy_kwh):
        before_kw = cell.flow_kw
        rest_kw -= cell.request(before_kw + rest_kw) - before_kw

"""How a controller shares a flow among its children or its neighbours. Each is asked once."""

from collections.abc import Callable, Sequence
from itertools import accumulate

from flexcell_sims.cells.cell import NOTHING_KW, SLACK_KW, Cell, Strategy


def greedy(cells: Sequence[Cell], flow_kw: float) -> None:
    """Each in turn is asked for all that is missing."""
    rest_kw = flow_kw - sum([cell.flow_kw for cell in cells])
    for cell in cells:
        before_kw = cell.flow_kw
        rest_kw -= cell.request(before_kw + rest_kw) - before_kw
        if abs(rest_kw) <= NOTHING_KW:
            break


def equal_request_1(cells: Sequence[Cell], flow_kw: float) -> None:
    """What is missing is split by the buffers of those who can take so little."""
    rest_kw = flow_kw - sum([cell.flow_kw for cell in cells])
    offers = [cell.offer(1 if rest_kw > 0 else -1) for cell in cells]
    weights = [offer.buffer_kw * (offer.r_min_kw < abs(rest_kw) + SLACK_KW) for offer in offers]
    for cell, share in zip(cells, _shares(weights), strict=True):
        before_kw = cell.flow_kw
        rest_kw -= cell.request(before_kw + share * rest_kw) - before_kw


def equal_request_2(cells: Sequence[Cell], flow_kw: float) -> None:
    """The whole flow is split anew, by the largest flow of each."""
    _split_anew(cells, flow_kw, Cell.r_max_kw)


def equal_soc(cells: Sequence[Cell], flow_kw: float) -> None:
    """The whole flow is split anew, by the free capacity or the charge of each."""
    _split_anew(cells, flow_kw, lambda cell, sign: cell.offer(sign).energy_kwh)


STRATEGIES: dict[str, Strategy] = {
    strategy.__name__: strategy
    for strategy in (greedy, equal_request_1, equal_request_2, equal_soc)
}
ONE_WAY = (greedy, equal_request_1)
"""These ask each cell for a part of what is missing, and never for more or for the opposite."""
ANEW = (equal_request_2, equal_soc)


def _split_anew(
    cells: Sequence[Cell], flow_kw: float, weight: Callable[[Cell, int], float]
) -> None:
    """Those without weight go first and are asked for 0, which shows what they cannot avoid."""
    sign = 1 if flow_kw > sum(map(_unavoidable_kw, cells)) else -1
    weighted, weights = [], []
    for cell in cells:
        if (size := weight(cell, sign)) > NOTHING_KW:
            weighted.append(cell)
            weights.append(size)
        else:
            flow_kw -= cell.request(0.0)
    for cell, share in zip(weighted, _shares(weights), strict=True):
        flow_kw -= cell.request(share * flow_kw)


def _unavoidable_kw(cell: Cell) -> float:
    """The possible flow that is closest to 0."""
    sign = 1 if cell.flow_kw > 0 else -1
    return sign * max(sign * cell.flow_kw - cell.offer(-sign).buffer_kw, 0.0)


def _shares(weights: list[float]) -> list[float]:
    """Each one's share of what those before it have left. Without any weight, that is all."""
    ahead = list(accumulate(reversed(weights)))[::-1]
    return [weight / rest if rest else 1.0 for weight, rest in zip(weights, ahead, strict=True)]

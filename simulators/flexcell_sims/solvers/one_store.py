"""The least bill of a home with one store, at any prices, by dynamic programming."""

from collections.abc import Sequence

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Out, records
from flexcell_sims.compiling import kernel
from flexcell_sims.solvers.cost_to_go import Step, final_curve, step_path
from flexcell_sims.solvers.nonconvex import go_back_exactly, new_work
from flexcell_sims.solvers.reservoirs import Reservoir
from flexcell_sims.tariff import Tariff

_CURVE_ROWS = 512
_THINNING = 1e-9
"""Relative to what a step can cost on average, by how much each curve may err."""
_PIECE_STEPS = 500
"""Ctrl-C is noticed between two pieces."""


def least_bill_of_one(
    demand_kw: Floats, store: Reservoir, tariff: Tariff, step_h: float
) -> tuple[float, float]:
    """The bill, and the most that it errs by. There may be no demand charge and no backup."""
    *limits, gain, drain = store.limits
    steps = records(Step, len(demand_kw), demand_kw=demand_kw, export_kw=np.inf, import_kw=np.inf)
    for name, values in zip(store.limits._fields, limits, strict=False):
        steps[name] = values
    steps["gain_h"], steps["drain_h"] = gain * step_h, drain * step_h
    steps["buy"], steps["sell"] = tariff.buy * step_h, tariff.sell * step_h
    steps["wear"] = tariff.wear_per_kwh * step_h * store.is_battery
    prices, range_kw = abs(steps["buy"]) + abs(steps["sell"]), steps["max_kw"] - steps["min_kw"]
    tolerance = _THINNING * float(np.mean(prices * range_kw)) + 1e-15
    outflow_kwh = store.outflow_kwh + np.zeros(len(steps))
    curves, work, error = np.empty((3, _CURVE_ROWS, 2)), new_work(_CURVE_ROWS), 0.0
    for end in range(len(steps), 0, -_PIECE_STEPS):
        given = steps, outflow_kwh, store.kept, tolerance
        error += _go_back(max(end - _PIECE_STEPS, 0), end, *given, curves, work)
    return float(curves[0, 0, 1]), error


@kernel
def _go_back(
    first: int, end: int, steps: Sequence[Step], outflow_kwh: Floats, kept: float,
    tolerance: float, curves: Out[Cube], work: Out[Cube],
) -> float:  # fmt: skip
    """The curve before step `t` is at the position `t % 2`. Gives the error that these add."""
    error = 0.0
    if end == len(steps):
        final_curve(steps[-1], 0.0, curves[end % 2])
    for t in range(end - 1, first - 1, -1):
        low, high = (steps[t - 1].floor_kwh, steps[t - 1].ceiling_kwh) if t else (0.0, 0.0)
        range_kwh = kept * low - outflow_kwh[t], kept * high - outflow_kwh[t]
        path, before = curves[2, : step_path(steps[t], curves[2])], curves[t % 2]
        error += go_back_exactly(path, curves[1 - t % 2], range_kwh, tolerance, before, work)
        before[0, 0], row = (before[0, 0] + outflow_kwh[t]) / kept, 1
        while before[row, 0] > 0:
            before[row, 0] /= kept
            before[row, 1] *= kept
            row += 1
    return error

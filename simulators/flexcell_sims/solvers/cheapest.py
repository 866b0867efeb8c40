"""Each store's plan for the least bill, allowing for the errors of past forecasts.

docs/methods.md gives the method.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Ints, Out, Strided, Table, records
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.solvers.cost_to_go import (
    CURVE_ROWS,
    STEP_PIECES,
    Step,
    best_power,
    gained_kwh,
    go_back,
    new_curves,
    take_limits,
)
from flexcell_sims.solvers.nonconvex import new_work
from flexcell_sims.solvers.scenarios import NO_BAND, NO_EXPORT_LIMIT, Band, Errors
from flexcell_sims.solvers.scratch import STORE_ROWS, copy_row, store_in, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.tariff import Tariff
from flexcell_sims.threads import over_rows

_NUDGE_KW = 1e-6
"""The step over which the bill's slope against a month's peak is taken."""
_MOST_TRIALS = 12
_NO_WORK = np.empty((0, 0, 2))


class Homes(NamedTuple):
    """Those of the stores, with a row for each."""

    load_kw: Strided[Table]
    pv_kw: Strided[Table]
    peak_kw: Strided[Floats]
    """This month's so far."""
    export_kw: Strided[Table] = NO_EXPORT_LIMIT
    from_grid: bool = True
    """Otherwise a store takes no more than its PV."""


def cheapest(
    homes: Homes, errors: Errors, stores: Stores, tariff: Tariff, worth: float, step_h: float,
    is_certain: bool = False, band: Band = NO_BAND,
) -> Floats:  # fmt: skip
    """Each store's power per step. The first is best over all scenarios, the rest for the forecast.

    `worth` is that of a kWh which a store could give after the last step. Only if the forecast
    `is_certain` does it pay to plan exactly at odd prices, which takes several times as long.
    """
    (count, steps), scenarios = homes.load_kw.shape, len(errors.at) + 1
    power_kw = np.zeros((count, steps))
    tariff = Tariff(tariff.buy.reshape(-1, steps), tariff.sell.reshape(-1, steps), *tariff[2:])

    def scratch() -> _Scratch:
        return _Scratch(
            np.empty((STORE_ROWS + 3, steps)),
            records(Step, (scenarios, steps)),
            new_curves(scenarios, steps),
            np.empty(scenarios * CURVE_ROWS + STEP_PIECES + 1),
            new_work(CURVE_ROWS) if is_certain and tariff.is_odd else _NO_WORK,
        )

    given = homes, band, errors, stores, _Terms(tariff, worth, step_h)
    over_rows(_plan_rows, count, scratch, *given, power_kw)
    return power_kw


class _Terms(NamedTuple):
    tariff: Tariff
    worth: float
    step_h: float


class _Scratch(NamedTuple):
    rows: Out[Table]
    steps: Out[Sequence[Sequence[Step]]]
    """By scenario and step."""
    curves: Out[Cube]
    found: Out[Floats]
    work: Out[Cube]


@helper
def _decide(home: _Scratch, worth: float, work: Floats) -> tuple[float, float]:
    """The first step's power, and the expected bill. `worth` is that of a stored kWh at the end."""
    count = len(home.steps)
    for n in range(count):
        go_back(home.steps[n], n, count, worth, home.curves, work)
    return best_power(home.steps[0][0], 0.0, home.curves[:count], home.found)


@helper
def _pay_for(home: _Scratch, first: int, end: int, peak_kw: float) -> None:
    for n in range(len(home.steps)):
        for t in range(first, end):
            home.steps[n][t].peak_kw = peak_kw


@helper
def _bill_at(home: _Scratch, worth: float, first: int, end: int, peak_kw: float) -> float:
    """With this peak paid for in the month of these steps. It is convex, as it gets no `work`."""
    _pay_for(home, first, end, peak_kw)
    return _decide(home, worth, home.work[:0])[1] + home.steps[0][0].demand_charge * peak_kw


@helper
def _choose_peak(home: _Scratch, worth: float, first: int, end: int) -> None:
    """Raise a month's peak to where the bill is least. That is convex, so its tangents close in."""
    low_kw = high_kw = home.steps[0][first].peak_kw
    demand_charge = home.steps[0][0].demand_charge
    for n in range(len(home.steps)):
        for t in range(first, end):
            high_kw = max(high_kw, home.steps[n][t].demand_kw + home.steps[n][t].supply_kw)
    # Above the most that can flow, a higher peak only costs its charge.
    low_bill, low_slope, high_bill, high_slope = 0.0, 0.0, np.nan, demand_charge
    best_kw, peak_kw, least = low_kw, low_kw, np.inf
    for trial in range(_MOST_TRIALS if high_kw > low_kw else 0):
        bill = _bill_at(home, worth, first, end, peak_kw)
        if bill < least:
            best_kw, least = peak_kw, bill
        if trial and bill <= low_bill + low_slope * (peak_kw - low_kw) + high_slope * _NUDGE_KW:
            break
        slope = (_bill_at(home, worth, first, end, peak_kw + _NUDGE_KW) - bill) / _NUDGE_KW
        if slope < -_NUDGE_KW * demand_charge:
            low_kw, low_bill, low_slope = peak_kw, bill, slope
        elif trial:
            high_kw, high_bill, high_slope = peak_kw, bill, max(slope, 0.0)
        else:
            break
        if not trial:
            high_bill = _bill_at(home, worth, first, end, high_kw)
        gap = high_bill - low_bill - high_slope * (high_kw - low_kw)
        peak_kw = min(max(low_kw + gap / (low_slope - high_slope), low_kw), high_kw)
    _pay_for(home, first, end, best_kw)


@helper
def _plan(home: _Scratch, worth: float, months: Ints, power_kw: Floats) -> None:
    end, count, steps = len(months), len(home.steps), home.steps[0]
    for first in range(end - 1, -1, -1):
        if steps[0].demand_charge and (first == 0 or months[first - 1] != months[first]):
            _choose_peak(home, worth, first, end)
            end = first
    power_kw[0] = _decide(home, worth, home.work)[0]
    level_kwh = gained_kwh(steps[0], power_kw[0])
    for t in range(1, len(months)):
        curve = home.curves[count + t : count + t + 1]
        power_kw[t] = best_power(steps[t], level_kwh, curve, home.found)[0]
        level_kwh += gained_kwh(steps[t], power_kw[t])


@kernel
def _plan_rows(
    first: int, end: int, scratch: _Scratch, homes: Homes, band: Band, errors: Errors,
    stores: Stores, terms: _Terms, power_kw: Out[Table],
) -> None:  # fmt: skip
    tariff, worth, step_h = terms
    rows, months, past_kw = scratch.rows, tariff.months, errors.past_kw
    store, buy, sell, export_kw = store_in(rows), rows[-3], rows[-2], rows[-1]
    for row in range(first, end):
        take_store(stores, row, step_h, store)
        copy_row(homes.export_kw, row, 1.0, export_kw)
        for n in range(len(scratch.steps)):
            copy_row(tariff.buy, n, step_h, buy)
            copy_row(tariff.sell, n, step_h, sell)
            for t in range(len(months)):
                step, load, pv = scratch.steps[n][t], homes.load_kw[row, t], homes.pv_kw[row, t]
                if n:
                    past, weight = errors.at[n - 1, t] + errors.shift, errors.weights[t]
                    past -= past_kw.shape[2] if past >= past_kw.shape[2] else 0
                    load = max(load + weight * past_kw[row, 0, past], min(load, 0.0))
                    pv = max(pv + weight * past_kw[row, 1, past], min(pv, 0.0))
                step.supply_kw = np.inf if homes.from_grid else max(pv, 0.0)
                step.demand_kw, step.export_kw = load - pv, export_kw[t]
                step.import_kw, step.penalty = np.inf, band.penalty * step_h
                if len(band.lowest_kw):
                    step.export_kw = min(export_kw[t], -band.lowest_kw[row, n, t])
                    step.import_kw = max(band.highest_kw[row, n, t], -step.export_kw)
                step.buy, step.sell, step.wear = buy[t], sell[t], tariff.wear_per_kwh * step_h
                step.peak_kw = homes.peak_kw[row] if months[t] == months[0] else 0.0
                step.demand_charge = tariff.demand_charge_per_kw
            take_limits(store, scratch.steps[n])
        _plan(scratch, worth * step_h / store.drain_h[-1], months, power_kw[row])

"""Each store's plan for the least bill, allowing for the errors of past forecasts.

docs/tariffs.md gives the method.
"""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.compiling import BOOL, FLOAT, INT, given, helper, kernel, written
from flexcell_sims.solvers.cost_to_go import (
    CURVE_ROWS,
    STEP_PIECES,
    Step,
    best_power,
    final_curve,
    gained_kwh,
    step_back,
)
from flexcell_sims.solvers.kernel import COLUMN, SCRATCH_ROWS, STORES, TABLE, copy_row, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.tariff import Tariff
from flexcell_sims.threads import on_all_cores

_NUDGE_KW = 1e-6
"""The step over which the bill's slope against a month's peak is taken."""
_MOST_TRIALS = 12
NO_EXPORT_LIMIT = np.full((1, 1), np.inf)


class Errors(NamedTuple):
    """What each scenario adds to the forecasts of load and PV."""

    past_kw: Floats
    """By store, quantity and past step."""
    at: Ints
    shift: int
    """For each scenario and step ahead, the past step to take is `at` plus `shift`, in a ring."""
    weights: Floats
    """For each step ahead."""

    @classmethod
    def none(cls) -> "Errors":
        return cls(np.empty((0, 2, 0)), np.empty((0, 0), np.int64), 0, np.empty(0))


def cheapest(
    load_kw: Floats,
    pv_kw: Floats,
    errors: Errors,
    stores: Stores,
    from_grid: bool,
    terms: Tariff,
    peaks_kw: Floats,
    worth: float,
    step_h: float,
    export_kw: Floats = NO_EXPORT_LIMIT,
) -> Floats:
    """Each store's power per step. The first is best over all scenarios, the rest for the forecast.

    Unless `from_grid`, a store takes no more than its PV. `peaks_kw` are this month's so far.
    `worth` is that of a kWh which a store could give after the last step. `export_kw` is a table
    of the limits at the stores' meters.
    """
    (count, steps), scenarios = load_kw.shape, len(errors.at) + 1
    power_kw = np.zeros((count, steps))
    prices = terms.buy.reshape(-1, steps), terms.sell.reshape(-1, steps), *terms[2:5]
    homes = load_kw, pv_kw, export_kw
    problem = *homes, *errors, *stores, from_grid, *prices, peaks_kw, worth, step_h

    def work(first: int, end: int) -> None:
        scratch = np.empty((SCRATCH_ROWS, steps)), np.empty((scenarios, 6, steps))
        curves = np.empty((scenarios + steps + 3, CURVE_ROWS, 2))
        found = np.empty(scenarios * CURVE_ROWS + STEP_PIECES + 1)
        _plan_rows(first, end, *problem, *scratch, curves, found, power_kw)

    on_all_cores(work, count)
    return power_kw


class _Home(NamedTuple):
    store: Floats
    """As `take_store` fills it. Its last row is the peak that is paid for at each step."""
    scenarios: Floats
    """For each, the demand, the most power, the least energy, both prices and the export limit."""
    curves: Floats
    """Each scenario's after the first step, the forecast's after each step, and three spare."""
    found: Floats
    wear: float
    demand_charge: float
    worth: float


@helper
def _step(home: _Home, n: int, t: int) -> Step:
    """Its power is cut to what its range of energy allows, which tightens the convex hull."""
    store, own = home.store, home.scenarios
    gain_h, drain_h, min_kw, max_kw = store[5, t], store[6, t], store[1, t], own[n, 1, t]
    if t:
        min_kw = max(min_kw, min(own[n, 2, t] - store[4, t - 1], 0.0) / drain_h)
        max_kw = min(max_kw, max(store[4, t] - own[n, 2, t - 1], 0.0) / gain_h)
    return Step(
        own[n, 0, t], min_kw, max(min_kw, max_kw), gain_h, drain_h,
        own[n, 3, t], own[n, 4, t], home.wear, store[-1, t], home.demand_charge, own[n, 5, t],
    )  # fmt: skip


@helper
def _decide(home: _Home) -> tuple[float, float]:
    """The first step's power, and the expected bill."""
    count, last = len(home.scenarios), home.store.shape[1] - 1
    curves, spare = home.curves, count + last + 1
    for n in range(count):
        # Only the forecast's curves are kept for its plan. The others take turns in two rows.
        after = n if last == 0 else spare + last % 2 if n else count + last
        final_curve(home.scenarios[n, 2, last], home.store[4, last], home.worth, curves[after])
        for t in range(last - 1, -1, -1):
            before = n if t == 0 else spare + t % 2 if n else count + t
            limits_kwh = home.scenarios[n, 2, t], home.store[4, t]
            step_back(_step(home, n, t + 1), curves[after], *limits_kwh, curves[-1], curves[before])
            after = before
    return best_power(_step(home, 0, 0), 0.0, curves[:count], home.found)


@helper
def _bill_at(home: _Home, first: int, end: int, peak_kw: float) -> float:
    """With this peak paid for in the month of these steps."""
    for t in range(first, end):
        home.store[-1, t] = peak_kw
    return _decide(home)[1] + home.demand_charge * peak_kw


@helper
def _choose_peak(home: _Home, first: int, end: int) -> None:
    """Raise a month's peak to where the bill is least. That is convex, so its tangents close in."""
    low_kw = high_kw = home.store[-1, first]
    for n in range(len(home.scenarios)):
        for t in range(first, end):
            high_kw = max(high_kw, home.scenarios[n, 0, t] + home.scenarios[n, 1, t])
    # Above the most that can flow, a higher peak only costs its charge.
    low_bill, low_slope, high_bill, high_slope = 0.0, 0.0, np.nan, home.demand_charge
    best_kw, peak_kw, least = low_kw, low_kw, np.inf
    for trial in range(_MOST_TRIALS if high_kw > low_kw else 0):
        bill = _bill_at(home, first, end, peak_kw)
        if bill < least:
            best_kw, least = peak_kw, bill
        if trial and bill <= low_bill + low_slope * (peak_kw - low_kw) + high_slope * _NUDGE_KW:
            break
        slope = (_bill_at(home, first, end, peak_kw + _NUDGE_KW) - bill) / _NUDGE_KW
        if slope < -_NUDGE_KW * home.demand_charge:
            low_kw, low_bill, low_slope = peak_kw, bill, slope
        elif trial:
            high_kw, high_bill, high_slope = peak_kw, bill, max(slope, 0.0)
        else:
            break
        if not trial:
            high_bill = _bill_at(home, first, end, high_kw)
        gap = high_bill - low_bill - high_slope * (high_kw - low_kw)
        peak_kw = min(max(low_kw + gap / (low_slope - high_slope), low_kw), high_kw)
    for t in range(first, end):
        home.store[-1, t] = best_kw


@helper
def _plan(home: _Home, months: Ints, power_kw: Floats) -> None:
    end = len(months)
    for first in range(end - 1, -1, -1):
        if home.demand_charge and (first == 0 or months[first - 1] != months[first]):
            _choose_peak(home, first, end)
            end = first
    power_kw[0] = _decide(home)[0]
    level_kwh, count = gained_kwh(_step(home, 0, 0), power_kw[0]), len(home.scenarios)
    for t in range(1, len(months)):
        step, curve = _step(home, 0, t), home.curves[count + t : count + t + 1]
        power_kw[t] = best_power(step, level_kwh, curve, home.found)[0]
        level_kwh += gained_kwh(step, power_kw[t])


@kernel(
    INT, INT, TABLE, TABLE, TABLE, given(float, 3), given(int, 2), INT, COLUMN, *STORES, BOOL,
    TABLE, TABLE, given(int, 1, "A"), FLOAT, FLOAT, COLUMN, FLOAT, FLOAT,
    written(float, 2), *[written(float, 3)] * 2, written(float), written(float, 2),
)  # fmt: skip
def _plan_rows(
    first: int, end: int, load_kw: Floats, pv_kw: Floats, export_kw: Floats,
    past_kw: Floats, at: Ints, shift: int, weights: Floats,
    min_kw: Floats, max_kw: Floats, floor: Floats, ceiling: Floats, gain: Floats, drain: Floats,
    from_grid: bool, buy: Floats, sell: Floats, months: Ints, demand_charge: float, wear: float,
    peaks_kw: Floats, worth: float, step_h: float,
    store: Floats, scenarios: Floats, curves: Floats, found: Floats, power_kw: Floats,
) -> None:  # fmt: skip
    for row in range(first, end):
        take_store((min_kw, max_kw, floor, ceiling, gain, drain), row, step_h, store)
        for t in range(len(months)):
            store[-1, t] = peaks_kw[row] if months[t] == months[0] else 0.0
        for n in range(len(scenarios)):
            copy_row(buy, n, step_h, scenarios[n, 3])
            copy_row(sell, n, step_h, scenarios[n, 4])
            copy_row(export_kw, row, 1.0, scenarios[n, 5])
            reach_kwh = 0.0
            for t in range(len(months)):
                load, pv = load_kw[row, t], pv_kw[row, t]
                if n:
                    past = at[n - 1, t] + shift
                    past -= past_kw.shape[2] if past >= past_kw.shape[2] else 0
                    load = max(load + weights[t] * past_kw[row, 0, past], min(load, 0.0))
                    pv = max(pv + weights[t] * past_kw[row, 1, past], min(pv, 0.0))
                most_kw = store[2, t] if from_grid else min(store[2, t], max(pv, 0.0))
                reach_kwh = min(reach_kwh + most_kw * store[5, t], store[4, t])
                scenarios[n, 0, t], scenarios[n, 1, t] = load - pv, most_kw
                scenarios[n, 2, t] = min(store[3, t], reach_kwh)
        stored_worth = worth * step_h / store[6, -1]
        home = _Home(store, scenarios, curves, found, wear * step_h, demand_charge, stored_worth)
        _plan(home, months, power_kw[row])

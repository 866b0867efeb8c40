"""The cars' steps and limits, compiled.

Energy is counted in kWh at the meter, from the charge with which the car arrived. All sessions
that end within a step must be filled in it. Only one that outlasts the step is flexible.
"""

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.compiling import BOOL, FLOAT, given, helper, kernel, written

POWER, LEAST, DISCHARGE, DEPTH, DRAIN = range(5)
"""The columns of `cars`."""
PLUG_IN, PLUG_OUT, LEVEL, TARGET, EXCESS = range(5)
"""The columns of `sessions`. `EXCESS` is what one asks beyond its charger's reach."""
NEXT, END = range(2)
"""The columns of `spans`: a car's first session that is not over, and the one after its last."""

ROUNDING_KWH = 1e-9
_HOUR_S = 3600.0


@helper
def _plugged_h(sessions: Floats, n: int, start_s: float, end_s: float) -> float:
    plugged_s: float = min(sessions[n, PLUG_OUT], end_s) - max(sessions[n, PLUG_IN], start_s)
    return plugged_s / _HOUR_S


@helper
def _latest_kwh(sessions: Floats, n: int, power_kw: float, time_s: float) -> float:
    """The lowest level from which full power still reaches the target."""
    left_h = max(sessions[n, PLUG_OUT] - time_s, 0.0) / _HOUR_S
    level_kwh: float = sessions[n, TARGET] - power_kw * left_h
    return level_kwh


@helper
def _may_discharge(sessions: Floats, n: int, start_s: float, end_s: float) -> bool:
    """Only in a step that lies within the session, so that no step both draws and gives."""
    return bool(sessions[n, PLUG_IN] <= start_s and sessions[n, PLUG_OUT] > end_s)


@helper
def _range_kwh(
    cars: Floats, car: int, sessions: Floats, n: int, start_s: float, end_s: float
) -> tuple[float, float, float]:
    """The least and the most that a session draws in a step, and the least if it draws at all."""
    hours, level_kwh = _plugged_h(sessions, n, start_s, end_s), sessions[n, LEVEL]
    most_kwh = max(min(cars[car, POWER] * hours, sessions[n, TARGET] - level_kwh), 0.0)
    on_kwh = min(cars[car, LEAST] * hours, most_kwh)
    due_kwh = _latest_kwh(sessions, n, cars[car, POWER], end_s) - level_kwh
    if due_kwh > ROUNDING_KWH:
        return min(max(due_kwh, on_kwh), most_kwh), most_kwh, on_kwh
    if not _may_discharge(sessions, n, start_s, end_s):
        return 0.0, most_kwh, on_kwh
    spare_kwh = min(-due_kwh, level_kwh + cars[car, DEPTH]) / cars[car, DRAIN]
    given_kwh = max(min(spare_kwh, cars[car, DISCHARGE] * hours), 0.0)
    if given_kwh < cars[car, LEAST] * hours - ROUNDING_KWH:
        given_kwh = 0.0
    return 0.0 - given_kwh, most_kwh, on_kwh


@helper
def _run(
    cars: Floats,
    car: int,
    sessions: Floats,
    spans: Ints,
    start_s: float,
    end_s: float,
    asked_kwh: float,
    allowed_kwh: float,
) -> tuple[float, float]:
    """One car's step. Gives what it draws, and the charge that is now known to be missed."""
    drawn_kwh = unmet_kwh = 0.0
    for n in range(spans[car, NEXT], spans[car, END]):
        if sessions[n, PLUG_IN] >= end_s:
            break
        least_kwh, most_kwh, on_kwh = _range_kwh(cars, car, sessions, n, start_s, end_s)
        kwh = min(max(asked_kwh - drawn_kwh, least_kwh), most_kwh)
        if kwh < 0:
            on_kwh = cars[car, LEAST] * (end_s - start_s) / _HOUR_S
        # Always rounding down would put off a planner's thin schedule until all cars must charge.
        if on_kwh / 2 < abs(kwh) < on_kwh:
            kwh = on_kwh if kwh > 0 else max(-on_kwh, least_kwh)
        kwh = min(kwh, allowed_kwh - drawn_kwh)
        if abs(kwh) < on_kwh - ROUNDING_KWH:
            kwh = 0.0
        drawn_kwh += kwh
        sessions[n, LEVEL] += kwh if kwh > 0 else kwh * cars[car, DRAIN]
        lost_kwh = _latest_kwh(sessions, n, cars[car, POWER], end_s) - sessions[n, LEVEL]
        if lost_kwh > 2 * ROUNDING_KWH:
            sessions[n, TARGET] -= lost_kwh
            unmet_kwh += lost_kwh
        unmet_kwh += sessions[n, EXCESS]
        sessions[n, EXCESS] = 0.0
    return drawn_kwh, unmet_kwh


@kernel(
    given(np.float64, 2),
    written(np.float64, 2),
    written(np.float64, 2),
    written(np.int64, 2),
    FLOAT,
    FLOAT,
    given(np.float64, 1, "A"),
    given(np.float64, 1, "A"),
    written(np.float64, 2),
)
def step(
    cars: Floats,
    sessions: Floats,
    twins: Floats,
    spans: Ints,
    start_s: float,
    step_s: float,
    setpoint_kw: Floats,
    limit_kw: Floats,
    found: Floats,
) -> None:
    """`found` gets the power, that of the uncontrolled `twins`, and unmet and deferred energy."""
    end_s, step_h = start_s + step_s, step_s / _HOUR_S
    for car in range(len(cars)):
        asked_kwh = np.inf if np.isnan(setpoint_kw[car]) else setpoint_kw[car] * step_h
        allowed_kwh = np.inf if np.isnan(limit_kw[car]) else max(limit_kw[car], 0.0) * step_h
        kwh, unmet_kwh = _run(cars, car, sessions, spans, start_s, end_s, asked_kwh, allowed_kwh)
        twin_kwh, _ = _run(cars, car, twins, spans, start_s, end_s, np.inf, np.inf)
        found[0, car], found[1, car], found[2, car] = kwh / step_h, twin_kwh / step_h, unmet_kwh
        while spans[car, NEXT] < spans[car, END] and sessions[spans[car, NEXT], PLUG_OUT] <= end_s:
            spans[car, NEXT] += 1
        found[3, car], n = 0.0, spans[car, NEXT]
        if n < spans[car, END]:
            need_kwh = sessions[n, TARGET] - sessions[n, LEVEL]
            found[3, car] = max(need_kwh - (twins[n, TARGET] - twins[n, LEVEL]), 0.0)


@helper
def _add_session(
    cars: Floats,
    car: int,
    sessions: Floats,
    n: int,
    now_s: float,
    step_s: float,
    before_kwh: float,
    tables: Floats,
) -> int:
    """Write its steps into the tables, on top of the energy `before_kwh` of earlier sessions.

    Gives the step after its last.
    """
    power_kw, drain, level_kwh = cars[car, POWER], cars[car, DRAIN], sessions[n, LEVEL]
    need_kwh = max(sessions[n, TARGET] - level_kwh, 0.0)
    deepest_kwh, per_h = -cars[car, DEPTH] - level_kwh, _HOUR_S / step_s
    floor_kwh = ceiling_kwh = 0.0
    first = int(max(sessions[n, PLUG_IN] - now_s, 0.0) // step_s)
    for column in range(first, tables.shape[2]):
        start_s = now_s + column * step_s
        end_s = start_s + step_s
        reach_kwh = power_kw * _plugged_h(sessions, n, start_s, end_s)
        due_kwh = max(_latest_kwh(sessions, n, power_kw, end_s) - level_kwh, deepest_kwh)
        given_kwh = 0.0
        if len(tables) > 3 and _may_discharge(sessions, n, start_s, end_s):
            given_kwh = max(min(cars[car, DISCHARGE] / per_h, (ceiling_kwh - due_kwh) / drain), 0.0)
            tables[3, car, column] = 0.0 - given_kwh * per_h
        ceiling_kwh = min(ceiling_kwh + reach_kwh, need_kwh)
        tables[0, car, column] += min(reach_kwh, ceiling_kwh - floor_kwh) * per_h
        floor_kwh = min(max(floor_kwh - given_kwh * drain, due_kwh), ceiling_kwh)
        is_last = sessions[n, PLUG_OUT] <= end_s
        tables[1, car, column] = before_kwh + (ceiling_kwh if is_last else floor_kwh)
        tables[2, car, column] = before_kwh + ceiling_kwh
        if is_last:
            return column + 1
    return int(tables.shape[2])


@helper
def _hold(tables: Floats, car: int, first: int, end: int, energy_kwh: float) -> None:
    for column in range(first, end):
        tables[1, car, column] = energy_kwh
        tables[2, car, column] = energy_kwh


@kernel(
    given(np.float64, 2),
    given(np.float64, 2),
    given(np.int64, 2),
    FLOAT,
    FLOAT,
    BOOL,
    written(np.float64, 2),
    written(np.float64, 3),
)
def limits(
    cars: Floats,
    sessions: Floats,
    spans: Ints,
    now_s: float,
    step_s: float,
    foresight: bool,
    range_kw: Floats,
    tables: Floats,
) -> None:
    """`range_kw` gets the lowest and the highest power of the step that starts now.

    `tables` gets `max_kw`, `floor_kwh`, `ceiling_kwh` and, if it has a fourth, `min_kw`. Both
    arrays must come as zeros.
    """
    steps, step_h = tables.shape[2], step_s / _HOUR_S
    known_s = now_s + step_s * (max(steps, 1) if foresight else 1)
    for car in range(len(cars)):
        least_kwh = most_kwh = before_kwh = 0.0
        done = 0
        for n in range(spans[car, NEXT], spans[car, END]):
            if sessions[n, PLUG_IN] >= known_s:
                break
            if sessions[n, PLUG_IN] < now_s + step_s:
                low_kwh, high_kwh, _ = _range_kwh(cars, car, sessions, n, now_s, now_s + step_s)
                least_kwh, most_kwh = least_kwh + low_kwh, most_kwh + high_kwh
            if steps:
                _hold(tables, car, done, int((sessions[n, PLUG_IN] - now_s) // step_s), before_kwh)
                done = _add_session(cars, car, sessions, n, now_s, step_s, before_kwh, tables)
                before_kwh = tables[2, car, done - 1]
        if before_kwh:
            _hold(tables, car, done, steps, before_kwh)
        range_kw[0, car], range_kw[1, car] = least_kwh / step_h, most_kwh / step_h

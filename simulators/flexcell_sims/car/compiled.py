"""The cars' steps and limits, compiled.

Energy is counted in kWh at the meter, from the charge with which the car arrived. All sessions
that end within a step must be filled in it. Only one that outlasts the step is flexible.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel

ROUNDING_KWH = 1e-9
_HOUR_S = 3600.0


class Car:
    power_kw: float
    min_power_kw: float
    discharge_kw: float
    depth_kwh: float
    drain: float
    first: int
    end: int
    """Its first session that is not over, and the one after its last."""


class Session:
    plug_in_s: float
    plug_out_s: float
    level_kwh: float
    target_kwh: float
    excess_kwh: float
    """What it asks beyond its charger's reach."""


class _Tables(NamedTuple):
    """Those of `Stores`. Only a car that discharges has its `min_kw` written."""

    max_kw: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    min_kw: Floats


@helper
def _plugged_h(session: Session, start_s: float, end_s: float) -> float:
    return (min(session.plug_out_s, end_s) - max(session.plug_in_s, start_s)) / _HOUR_S


@helper
def _latest_kwh(car: Car, session: Session, time_s: float) -> float:
    """The lowest level from which full power still reaches the target."""
    return session.target_kwh - car.power_kw * (max(session.plug_out_s - time_s, 0.0) / _HOUR_S)


@helper
def _may_discharge(session: Session, start_s: float, end_s: float) -> bool:
    """Only in a step that lies within the session, so that no step both draws and gives."""
    return session.plug_in_s <= start_s and session.plug_out_s > end_s


@helper
def _range_kwh(
    car: Car, session: Session, start_s: float, end_s: float
) -> tuple[float, float, float]:
    """The least and the most that a session draws in a step, and the least if it draws at all."""
    hours, level_kwh = _plugged_h(session, start_s, end_s), session.level_kwh
    most_kwh = max(min(car.power_kw * hours, session.target_kwh - level_kwh), 0.0)
    on_kwh = min(car.min_power_kw * hours, most_kwh)
    due_kwh = _latest_kwh(car, session, end_s) - level_kwh
    if due_kwh > ROUNDING_KWH:
        return min(max(due_kwh, on_kwh), most_kwh), most_kwh, on_kwh
    if not _may_discharge(session, start_s, end_s):
        return 0.0, most_kwh, on_kwh
    spare_kwh = min(-due_kwh, level_kwh + car.depth_kwh) / car.drain
    given_kwh = max(min(spare_kwh, car.discharge_kw * hours), 0.0)
    if given_kwh < car.min_power_kw * hours - ROUNDING_KWH:
        given_kwh = 0.0
    return 0.0 - given_kwh, most_kwh, on_kwh


@helper
def _run(
    car: Car, sessions: Sequence[Session], start_s: float, end_s: float,
    asked_kwh: float, allowed_kwh: float,
) -> tuple[float, float]:  # fmt: skip
    """One car's step. Gives what it draws, and the charge that is now known to be missed."""
    drawn_kwh = unmet_kwh = 0.0
    for session in sessions[car.first : car.end]:
        if session.plug_in_s >= end_s:
            break
        least_kwh, most_kwh, on_kwh = _range_kwh(car, session, start_s, end_s)
        kwh = min(max(asked_kwh - drawn_kwh, least_kwh), most_kwh)
        if kwh < 0:
            on_kwh = car.min_power_kw * (end_s - start_s) / _HOUR_S
        # Always rounding down would put off a planner's thin schedule until all cars must charge.
        if on_kwh / 2 < abs(kwh) < on_kwh:
            kwh = on_kwh if kwh > 0 else max(-on_kwh, least_kwh)
        kwh = min(kwh, allowed_kwh - drawn_kwh)
        if abs(kwh) < on_kwh - ROUNDING_KWH:
            kwh = 0.0
        drawn_kwh += kwh
        session.level_kwh += kwh if kwh > 0 else kwh * car.drain
        lost_kwh = _latest_kwh(car, session, end_s) - session.level_kwh
        if lost_kwh > 2 * ROUNDING_KWH:
            session.target_kwh -= lost_kwh
            unmet_kwh += lost_kwh
        unmet_kwh += session.excess_kwh
        session.excess_kwh = 0.0
    return drawn_kwh, unmet_kwh


@kernel
def step(
    cars: Out[Sequence[Car]], sessions: Out[Sequence[Session]], twins: Out[Sequence[Session]],
    start_s: float, step_s: float, setpoint_kw: Strided[Floats], limit_kw: Strided[Floats],
    found: Out[Table],
) -> None:  # fmt: skip
    """`found` gets the power, that of the uncontrolled `twins`, and unmet and deferred energy."""
    end_s, step_h = start_s + step_s, step_s / _HOUR_S
    power_kw, uncontrolled_kw, unmet_kwh, deferred_kwh = found[0], found[1], found[2], found[3]
    for n, car in enumerate(cars):
        asked_kwh = np.inf if np.isnan(setpoint_kw[n]) else setpoint_kw[n] * step_h
        allowed_kwh = np.inf if np.isnan(limit_kw[n]) else max(limit_kw[n], 0.0) * step_h
        kwh, unmet_kwh[n] = _run(car, sessions, start_s, end_s, asked_kwh, allowed_kwh)
        twin_kwh, _ = _run(car, twins, start_s, end_s, np.inf, np.inf)
        power_kw[n], uncontrolled_kw[n], deferred_kwh[n] = kwh / step_h, twin_kwh / step_h, 0.0
        while car.first < car.end and sessions[car.first].plug_out_s <= end_s:
            car.first += 1
        if car.first < car.end:
            session, twin = sessions[car.first], twins[car.first]
            need_kwh = session.target_kwh - session.level_kwh
            deferred_kwh[n] = max(need_kwh - (twin.target_kwh - twin.level_kwh), 0.0)


@helper
def _add_session(
    car: Car, session: Session, now_s: float, step_s: float, before_kwh: float,
    tables: _Tables, row: int,
) -> int:  # fmt: skip
    """Write its steps into the tables, on top of the energy `before_kwh` of earlier sessions.

    Gives the step after its last.
    """
    need_kwh, steps = max(session.target_kwh - session.level_kwh, 0.0), tables.max_kw.shape[1]
    deepest_kwh, per_h = -car.depth_kwh - session.level_kwh, _HOUR_S / step_s
    floor_kwh = ceiling_kwh = 0.0
    for t in range(int(max(session.plug_in_s - now_s, 0.0) // step_s), steps):
        start_s = now_s + t * step_s
        end_s = start_s + step_s
        reach_kwh = car.power_kw * _plugged_h(session, start_s, end_s)
        due_kwh = max(_latest_kwh(car, session, end_s) - session.level_kwh, deepest_kwh)
        given_kwh = 0.0
        if car.discharge_kw > 0 and _may_discharge(session, start_s, end_s):
            given_kwh = max(min(car.discharge_kw / per_h, (ceiling_kwh - due_kwh) / car.drain), 0.0)
            tables.min_kw[row, t] = 0.0 - given_kwh * per_h
        ceiling_kwh = min(ceiling_kwh + reach_kwh, need_kwh)
        tables.max_kw[row, t] += min(reach_kwh, ceiling_kwh - floor_kwh) * per_h
        floor_kwh = min(max(floor_kwh - given_kwh * car.drain, due_kwh), ceiling_kwh)
        is_last = session.plug_out_s <= end_s
        tables.floor_kwh[row, t] = before_kwh + (ceiling_kwh if is_last else floor_kwh)
        tables.ceiling_kwh[row, t] = before_kwh + ceiling_kwh
        if is_last:
            return t + 1
    return int(steps)


@helper
def _hold(tables: _Tables, row: int, first: int, end: int, energy_kwh: float) -> None:
    for t in range(first, end):
        tables.floor_kwh[row, t] = tables.ceiling_kwh[row, t] = energy_kwh


@kernel
def limits(
    cars: Sequence[Car], sessions: Sequence[Session], now_s: float, step_s: float, foresight: bool,
    range_kw: Out[Table], found: Out[Cube],
) -> None:  # fmt: skip
    """`range_kw` gets the lowest and the highest power of the step that starts now.

    `found` must come as zeros, and gets the `_Tables`. It needs the last only if a car discharges.
    """
    tables = _Tables(found[0], found[1], found[2], found[-1])
    steps, step_h = tables.max_kw.shape[1], step_s / _HOUR_S
    known_s = now_s + step_s * (max(steps, 1) if foresight else 1)
    for row, car in enumerate(cars):
        least_kwh = most_kwh = before_kwh = 0.0
        done = 0
        for session in sessions[car.first : car.end]:
            if session.plug_in_s >= known_s:
                break
            if session.plug_in_s < now_s + step_s:
                low_kwh, high_kwh, _ = _range_kwh(car, session, now_s, now_s + step_s)
                least_kwh, most_kwh = least_kwh + low_kwh, most_kwh + high_kwh
            if steps:
                _hold(tables, row, done, int((session.plug_in_s - now_s) // step_s), before_kwh)
                done = _add_session(car, session, now_s, step_s, before_kwh, tables, row)
                before_kwh = tables.ceiling_kwh[row, done - 1]
        if before_kwh:
            _hold(tables, row, done, steps, before_kwh)
        range_kw[0, row], range_kw[1, row] = least_kwh / step_h, most_kwh / step_h

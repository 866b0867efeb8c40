"""What the heat pumps offer to a controller: a range of power now, and a store for the horizon.

A store has no leak. So heat that comes later counts for more, by what early heat would have lost.
"""

import math

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import BOOL, FLOAT, INT, given, helper, kernel, written
from flexcell_sims.heat_pump.outlook import AIR, USE
from flexcell_sims.heat_pump.ratings import (
    BAND,
    BUILDING_CURVE,
    KEPT,
    POWER,
    REFILL,
    RESERVE_SHARE,
    TANK,
    TANK_CURVE,
    WATER,
)
from flexcell_sims.heat_pump.stepping import (
    HAS_ROOM,
    IN_BUILDING,
    IN_TANK,
    LEAST,
    MOST,
    MOST_GROWTH,
    WANTED,
    filled,
    loss_kw,
    needs,
    one_step,
)

_TABLE, _WRITTEN = given(np.float64, 2), written(np.float64, 2)


@helper
def _needs_heat(pump: Floats, building: float, air_c: Floats) -> bool:
    for step in range(len(air_c)):
        building = pump[KEPT] * building - loss_kw(pump, air_c[step])
        if building < 0:
            return True
    return False


@helper
def _store(
    pump: Floats, state: Floats, outlook: Floats, use: Floats, used: float, has_room: bool,
    step_h: float, floor_kwh: Floats, ceiling_kwh: Floats, gain: Floats, backup_kw: Floats,
) -> bool:  # fmt: skip
    """Follow the laziest and the earliest course. It gives whether any backup is expected.

    The laziest has all the power that it asks for, so that a shortfall must be made up before.
    """
    per_building, per_tank = outlook[int(pump[BUILDING_CURVE])], outlook[int(pump[TANK_CURVE])]
    per_heat = per_building if has_room else per_tank
    kept, power_kw, full, water = pump[KEPT], pump[POWER], pump[TANK], pump[WATER]
    per_kept = 1 / max(kept, 1 / MOST_GROWTH) if has_room else 1.0
    band, reserve = pump[BAND] if has_room else 0.0, RESERVE_SHARE * full
    lazy = early = state[IN_BUILDING]
    lazy_tank = early_tank = state[IN_TANK]
    lack = max(reserve - max(lazy_tank - water * used, 0.0), 0.0)
    growth, least_kwh, most_kwh, all_backup_kw = 1.0, 0.0, 0.0, 0.0
    for step in range(len(gain)):
        loss, drawn = loss_kw(pump, outlook[AIR, step]), water * (use[step] if step else used)
        of_building, of_tank = per_building[step], per_tank[step]
        lazy, lazy_tank = kept * lazy - loss, lazy_tank - drawn
        lack = lack * (1 - pump[REFILL]) if lack > 1e-12 else 0.0
        lazy_kw = max(-lazy, 0.0) * of_building + max(reserve - lack - lazy_tank, 0.0) * of_tank
        lazy, lazy_tank = max(lazy, 0.0), max(lazy_tank, reserve - lack)

        early, early_tank, heater_kw = kept * early - loss, early_tank - drawn, 0.0
        early_kw = max(band - early, 0.0) * of_building + (full - early_tank) * of_tank
        if early_kw <= power_kw:
            early, early_tank = max(early, band), full
        else:
            early, early_tank, early_kw, heater_kw = needs(
                pump, early, early_tank, of_building, of_tank, math.inf
            )
            early, left_kw = filled(early, band, of_building, max(power_kw - early_kw, 0.0))
            early_tank, left_kw = filled(early_tank, full, of_tank, left_kw)
            # The heater spares the compressor only its heat, and unserved water stays unserved.
            lazy_kw += heater_kw * (1 - of_building) + min(early_tank, 0.0) * of_tank
            early_kw, early_tank = power_kw + heater_kw, max(early_tank, 0.0)
            all_backup_kw += heater_kw

        weight = growth * per_heat[0] / per_heat[step]
        growth = min(growth * per_kept, MOST_GROWTH)
        least_kwh += weight * step_h * lazy_kw
        most_kwh += weight * step_h * early_kw
        floor_kwh[step], ceiling_kwh[step] = min(least_kwh, most_kwh), most_kwh
        gain[step], backup_kw[step] = weight, heater_kw
    for step in range(len(gain) - 1, 0, -1):
        before_kwh = floor_kwh[step] - gain[step] * step_h * (power_kw + backup_kw[step])
        if before_kwh > floor_kwh[step - 1]:
            floor_kwh[step - 1] = min(before_kwh, ceiling_kwh[step - 1])
    return all_backup_kw > 0


@kernel(
    _TABLE, _TABLE, _TABLE, _TABLE, INT, BOOL, FLOAT, _WRITTEN, written(np.float64, 3), _WRITTEN
)
def offer(
    pumps: Floats, states: Floats, outlook: Floats, drawn: Floats, column: int, foresight: bool,
    step_h: float, offers: Floats, tables: Floats, backup_kw: Floats,
) -> bool:  # fmt: skip
    """`tables` gets the floors, the ceilings and the gains, unless it has no steps.

    It gives whether any pump expects to need its backup heater.
    """
    plans, has_backup = tables.shape[2] > 0, False
    for n in range(len(pumps)):
        pump, state, used = pumps[n], states[n], drawn[n, column]
        use = drawn[n, column:] if foresight else outlook[USE]
        has_room = not plans or _needs_heat(pump, state[IN_BUILDING], outlook[AIR])
        offers[HAS_ROOM, n] = has_room
        for row, setpoint_kw in ((WANTED, math.nan), (LEAST, 0.0), (MOST, math.inf)):
            found = one_step(pump, state, outlook, use, used, setpoint_kw, math.inf, has_room)
            offers[row, n] = found[2]
        if plans:
            has_backup |= _store(
                pump, state, outlook, use, used, has_room, step_h,
                tables[0, n], tables[1, n], tables[2, n], backup_kw[n],
            )  # fmt: skip
    return has_backup

"""What the heat pumps offer to a controller: a range of power now, and a store for the horizon.

A store has no leak. So heat that comes later counts for more, by what early heat would have lost.
"""

import math
from collections.abc import Sequence

from flexcell_sims.arrays import Cube, Floats, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.heat_pump.outlook import Ahead, ahead_of
from flexcell_sims.heat_pump.ratings import RESERVE_SHARE, Pump
from flexcell_sims.heat_pump.stepping import (
    HAS_ROOM,
    LEAST,
    MOST,
    MOST_GROWTH,
    WANTED,
    State,
    filled,
    needs,
    one_step,
    unheated,
)


@helper
def _needs_heat(pump: Pump, building: float, air_c: Floats) -> bool:
    for step in range(len(air_c)):
        building = unheated(pump, building, air_c[step])
        if building < 0:
            return True
    return False


@helper
def _store(
    pump: Pump, state: State, ahead: Ahead, has_room: bool, step_h: float,
    floor_kwh: Floats, ceiling_kwh: Floats, gain: Floats, backup_kw: Floats,
) -> bool:  # fmt: skip
    """Follow the laziest and the earliest course. It gives whether any backup is expected.

    The laziest has all the power that it asks for, so that a shortfall must be made up before.
    """
    per_building, per_tank, air_c, use, used = ahead
    per_heat = per_building if has_room else per_tank
    power_kw, full, water = pump.power_kw, pump.tank_kw, pump.water_kw
    per_kept = 1 / max(pump.kept, 1 / MOST_GROWTH) if has_room else 1.0
    band, reserve = pump.band_kw if has_room else 0.0, RESERVE_SHARE * full
    lazy = early = state.building_kw
    lazy_tank = early_tank = state.tank_kw
    lack = max(reserve - max(lazy_tank - water * used, 0.0), 0.0)
    growth, least_kwh, most_kwh, all_backup_kw = 1.0, 0.0, 0.0, 0.0
    for step in range(len(gain)):
        drawn = water * (use[step] if step else used)
        of_building, of_tank = per_building[step], per_tank[step]
        lazy, lazy_tank = unheated(pump, lazy, air_c[step]), lazy_tank - drawn
        lack = lack * (1 - pump.refill) if lack > 1e-12 else 0.0
        lazy_kw = max(-lazy, 0.0) * of_building + max(reserve - lack - lazy_tank, 0.0) * of_tank
        lazy, lazy_tank = max(lazy, 0.0), max(lazy_tank, reserve - lack)

        early, early_tank, heater_kw = unheated(pump, early, air_c[step]), early_tank - drawn, 0.0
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


@kernel
def offer(
    pumps: Sequence[Pump], states: Sequence[State], outlook: Table, drawn: Strided[Table],
    foresight: bool, step_h: float, offers: Out[Table], tables: Out[Cube], backup_kw: Out[Table],
) -> bool:  # fmt: skip
    """`tables` gets the floors, the ceilings and the gains, unless it has no steps.

    It gives whether any pump expects to need its backup heater.
    """
    plans, has_backup = tables.shape[2] > 0, False
    for n, pump in enumerate(pumps):
        state, ahead = states[n], ahead_of(pump, outlook, drawn[n], foresight)
        has_room = not plans or _needs_heat(pump, state.building_kw, ahead.air_c)
        offers[HAS_ROOM, n] = has_room
        for row, setpoint_kw in ((WANTED, math.nan), (LEAST, 0.0), (MOST, math.inf)):
            offers[row, n] = one_step(pump, state, ahead, setpoint_kw, math.inf, has_room)[2]
        if plans:
            curves = tables[0, n], tables[1, n], tables[2, n], backup_kw[n]
            has_backup |= _store(pump, state, ahead, has_room, step_h, *curves)
    return has_backup

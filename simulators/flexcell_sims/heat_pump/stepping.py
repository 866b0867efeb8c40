"""A step of the heat pumps. Stored heat is counted as in `ratings.py`."""

import math

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import BOOL, INT, given, helper, kernel, written
from flexcell_sims.heat_pump.outlook import AIR, USE
from flexcell_sims.heat_pump.ratings import (
    BACKUP,
    BAND,
    BUILDING_CURVE,
    KEPT,
    LOSS,
    LOSS_AT_ZERO,
    LOWEST,
    PER_K,
    POWER,
    REFILL,
    REHEAT_BELOW,
    RESERVE_SHARE,
    TANK,
    TANK_CURVE,
    THERMOSTAT,
    WATER,
)

IN_BUILDING, IN_TANK, IS_REHEATING = range(3)
"""Columns of a state."""
WANTED, LEAST, MOST, HAS_ROOM = range(4)
"""Rows of an offer."""
OUTPUTS = ("heat_pump_kw", "indoor_c", "heat_kw", "backup_kw", "unserved_kw", "uncontrolled_kw")

MOST_GROWTH = math.exp(10)
_TABLE, _ROW, _WRITTEN = given(np.float64, 2), given(np.float64), written(np.float64, 2)


@helper
def loss_kw(pump: Floats, air_c: float) -> float:
    """What the building loses at its lower comfort limit, less its gains."""
    return float(pump[LOSS_AT_ZERO] - pump[LOSS] * air_c)


@helper
def needs(
    pump: Floats,
    building: float,
    tank: float,
    per_building: float,
    per_tank: float,
    limit_kw: float,
) -> tuple[float, float, float, float]:
    """Serve the hot water, then the lower comfort limit, then the tank's reserve.

    `building` and `tank` are what a step without heating would leave. It gives what they hold
    after this, and the power of the compressor and of the backup heater.
    """
    most_kw = min(pump[POWER], limit_kw)
    water_kw, heating_kw = max(-tank, 0.0) * per_tank, max(-building, 0.0) * per_building
    if water_kw + heating_kw <= most_kw:
        building, tank, used_kw = max(building, 0.0), max(tank, 0.0), water_kw + heating_kw
        refill = max(RESERVE_SHARE * pump[TANK] - tank, 0.0) * pump[REFILL]
        refill_kw = min(refill * per_tank, most_kw - used_kw)
        return building, tank + refill_kw / per_tank, used_kw + refill_kw, 0.0
    water_kw = min(water_kw, most_kw)
    tank += water_kw / per_tank
    building += (most_kw - water_kw) / per_building
    spare_kw = min(pump[BACKUP], limit_kw - most_kw)
    to_tank = min(max(-tank, 0.0), spare_kw)
    to_building = min(max(-building, 0.0), spare_kw - to_tank)
    return building + to_building, tank + to_tank, most_kw, to_tank + to_building


@helper
def filled(stored: float, aim: float, per_heat: float, spare_kw: float) -> tuple[float, float]:
    """Heat towards `aim`. It gives what is then stored, and the power that is still spare."""
    wanted_kw = max(aim - stored, 0.0) * per_heat
    if wanted_kw <= spare_kw:
        return max(stored, aim), spare_kw - wanted_kw
    return stored + spare_kw / per_heat, 0.0


@helper
def _by_urgency(
    pump: Floats, outlook: Floats, use: Floats, building: float, tank: float, spare_kw: float
) -> float:
    """What the building should hold, if `spare_kw` serves the coming needs of both in turn."""
    per_building, per_tank = (
        outlook[int(pump[BUILDING_CURVE]), 0],
        outlook[int(pump[TANK_CURVE]), 0],
    )
    aim, tank_room, growth = building, pump[TANK] - tank, 1.0
    tank -= RESERVE_SHARE * pump[TANK]
    per_kept = 1 / max(pump[KEPT], 1 / MOST_GROWTH)
    for step in range(1, outlook.shape[1]):
        growth = min(growth * per_kept, MOST_GROWTH)
        tank -= pump[WATER] * use[step]
        building = pump[KEPT] * building - loss_kw(pump, outlook[AIR, step])
        if tank < 0:
            heat = min(-tank, tank_room)
            tank, tank_room, spare_kw = 0.0, tank_room - heat, spare_kw - heat * per_tank
        if building < 0 and spare_kw > 0:
            heat = min(-building * growth, spare_kw / per_building)
            building, aim, spare_kw = 0.0, aim + heat, spare_kw - heat * per_building
        if spare_kw <= 1e-12 or aim >= pump[BAND]:
            break
    return min(aim, float(pump[BAND]))


@helper
def one_step(
    pump: Floats, state: Floats, outlook: Floats, use: Floats, used: float,
    setpoint_kw: float, limit_kw: float, has_room: bool,
) -> tuple[float, float, float, float, bool]:  # fmt: skip
    """One step: what building and tank then hold, all power, the backup's, and whether the
    thermostat asks for hot water. A tank below 0 has left that much unserved."""
    per_building, per_tank = (
        outlook[int(pump[BUILDING_CURVE]), 0],
        outlook[int(pump[TANK_CURVE]), 0],
    )
    building = pump[KEPT] * state[IN_BUILDING] - loss_kw(pump, outlook[AIR, 0])
    tank = state[IN_TANK] - pump[WATER] * used
    reheats = state[IS_REHEATING] > 0 or tank < REHEAT_BELOW * pump[TANK]
    building, tank, needed_kw, backup_kw = needs(
        pump, building, tank, per_building, per_tank, limit_kw
    )
    most_kw = min(pump[POWER], limit_kw)
    if not math.isnan(setpoint_kw):
        most_kw = min(most_kw, setpoint_kw)
    left_kw = spare_kw = max(most_kw - needed_kw, 0.0)
    if spare_kw > 0 and math.isnan(setpoint_kw):
        tank, left_kw = filled(tank, pump[TANK] * reheats, per_tank, left_kw)
        building, left_kw = filled(building, pump[THERMOSTAT], per_building, left_kw)
    elif spare_kw > 0:
        if has_room and tank < pump[TANK] and setpoint_kw < math.inf:
            aim = _by_urgency(pump, outlook, use, building, tank, spare_kw)
            building, left_kw = filled(building, aim, per_building, left_kw)
        tank, left_kw = filled(tank, pump[TANK], per_tank, left_kw)
        building, left_kw = filled(building, pump[BAND] * has_room, per_building, left_kw)
    return building, tank, needed_kw + (spare_kw - left_kw) + backup_kw, backup_kw, reheats


@helper
def _keep(pump: Floats, state: Floats, building: float, tank: float, reheats: bool) -> None:
    state[IN_BUILDING], state[IN_TANK] = building, max(tank, 0.0)
    state[IS_REHEATING] = reheats and tank < pump[TANK]


@kernel(_TABLE, _WRITTEN, _WRITTEN, _TABLE, _TABLE, INT, BOOL, _TABLE, _ROW, _ROW, _WRITTEN)
def advance(
    pumps: Floats, states: Floats, twins: Floats, outlook: Floats, drawn: Floats, column: int,
    foresight: bool, offers: Floats, setpoint_kw: Floats, limit_kw: Floats, outputs: Floats,
) -> None:  # fmt: skip
    """Run the present step, whose hot water is in that `column` of `drawn`."""
    for n in range(len(pumps)):
        pump, state, used = pumps[n], states[n], drawn[n, column]
        use = drawn[n, column:] if foresight else outlook[USE]
        most_kw = math.inf if math.isnan(limit_kw[n]) else max(limit_kw[n], 0.0)
        building, tank, power_kw, backup_kw, reheats = one_step(
            pump, state, outlook, use, used,
            setpoint_kw[n], most_kw, offers[HAS_ROOM, n] > 0,
        )  # fmt: skip
        heating_kw = building - (pump[KEPT] * state[IN_BUILDING] - loss_kw(pump, outlook[AIR, 0]))
        outputs[0, n], outputs[1, n] = power_kw, pump[LOWEST] + building / pump[PER_K]
        outputs[2, n] = heating_kw + (tank - (state[IN_TANK] - pump[WATER] * used))
        outputs[3, n], outputs[4, n] = backup_kw, -tank if tank < -1e-9 else 0.0
        _keep(pump, state, building, tank, reheats)
        building, tank, outputs[5, n], _, reheats = one_step(
            pump, twins[n], outlook, use, used, math.nan, math.inf, True
        )
        _keep(pump, twins[n], building, tank, reheats)

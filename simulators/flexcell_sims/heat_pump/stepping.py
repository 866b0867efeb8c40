"""A step of the heat pumps. Stored heat is counted as in `ratings.py`."""

import math
from collections.abc import Sequence

from flexcell_sims.arrays import Floats, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.heat_pump.outlook import Ahead, ahead_of
from flexcell_sims.heat_pump.ratings import REHEAT_BELOW, RESERVE_SHARE, Pump

WANTED, LEAST, MOST, HAS_ROOM = range(4)
"""Rows of an offer."""
OUTPUTS = (
    "heat_pump_kw", "indoor_c", "heat_kw", "backup_kw", "unserved_kw", "uncontrolled_kw",
    "tank_share",
)  # fmt: skip
MOST_GROWTH = math.exp(10)


class State:
    building_kw: float
    tank_kw: float
    is_reheating: bool


@helper
def unheated(pump: Pump, building: float, air_c: float) -> float:
    """The heat balance: what a building holds after a step without heating. Heat adds to that.

    This is the exact solution of C dT/dt = heat + gains - H (T - air).
    """
    return pump.kept * building - (pump.loss_at_zero_kw - pump.loss_kw_per_k * air_c)


@helper
def needs(
    pump: Pump, building: float, tank: float, per_building: float, per_tank: float, limit_kw: float
) -> tuple[float, float, float, float]:
    """Serve the hot water, then the lower comfort limit, then the tank's reserve.

    `building` and `tank` are what a step without heating would leave. It gives what they hold
    after this, and the power of the compressor and of the backup heater.
    """
    most_kw = min(pump.power_kw, limit_kw)
    water_kw, heating_kw = max(-tank, 0.0) * per_tank, max(-building, 0.0) * per_building
    if water_kw + heating_kw <= most_kw:
        building, tank, used_kw = max(building, 0.0), max(tank, 0.0), water_kw + heating_kw
        refill = max(RESERVE_SHARE * pump.tank_kw - tank, 0.0) * pump.refill
        refill_kw = min(refill * per_tank, most_kw - used_kw)
        return building, tank + refill_kw / per_tank, used_kw + refill_kw, 0.0
    water_kw = min(water_kw, most_kw)
    tank += water_kw / per_tank
    building += (most_kw - water_kw) / per_building
    spare_kw = min(pump.backup_kw, limit_kw - most_kw)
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
def _by_urgency(pump: Pump, ahead: Ahead, building: float, tank: float, spare_kw: float) -> float:
    """What the building should hold, if `spare_kw` serves the coming needs of both in turn."""
    per_building, per_tank = ahead.per_building[0], ahead.per_tank[0]
    aim, tank_room, growth = building, pump.tank_kw - tank, 1.0
    tank -= RESERVE_SHARE * pump.tank_kw
    per_kept = 1 / max(pump.kept, 1 / MOST_GROWTH)
    for step in range(1, len(ahead.air_c)):
        growth = min(growth * per_kept, MOST_GROWTH)
        tank -= pump.water_kw * ahead.use[step]
        building = unheated(pump, building, ahead.air_c[step])
        if tank < 0:
            heat = min(-tank, tank_room)
            tank, tank_room, spare_kw = 0.0, tank_room - heat, spare_kw - heat * per_tank
        if building < 0 and spare_kw > 0:
            heat = min(-building * growth, spare_kw / per_building)
            building, aim, spare_kw = 0.0, aim + heat, spare_kw - heat * per_building
        if spare_kw <= 1e-12 or aim >= pump.band_kw:
            break
    return min(aim, pump.band_kw)


@helper
def one_step(
    pump: Pump, state: State, ahead: Ahead, setpoint_kw: float, limit_kw: float, has_room: bool
) -> tuple[float, float, float, float, bool]:
    """One step: what building and tank then hold, all power, the backup's, and whether the
    thermostat asks for hot water. A tank below 0 has left that much unserved."""
    per_building, per_tank = ahead.per_building[0], ahead.per_tank[0]
    building = unheated(pump, state.building_kw, ahead.air_c[0])
    tank = state.tank_kw - pump.water_kw * ahead.used
    reheats = state.is_reheating or tank < REHEAT_BELOW * pump.tank_kw
    building, tank, needed_kw, backup_kw = needs(
        pump, building, tank, per_building, per_tank, limit_kw
    )
    most_kw = min(pump.power_kw, limit_kw)
    if not math.isnan(setpoint_kw):
        most_kw = min(most_kw, setpoint_kw)
    left_kw = spare_kw = max(most_kw - needed_kw, 0.0)
    if spare_kw > 0 and math.isnan(setpoint_kw):
        tank, left_kw = filled(tank, pump.tank_kw * reheats, per_tank, left_kw)
        building, left_kw = filled(building, pump.thermostat_kw, per_building, left_kw)
    elif spare_kw > 0:
        if has_room and tank < pump.tank_kw and setpoint_kw < math.inf:
            aim = _by_urgency(pump, ahead, building, tank, spare_kw)
            building, left_kw = filled(building, aim, per_building, left_kw)
        tank, left_kw = filled(tank, pump.tank_kw, per_tank, left_kw)
        building, left_kw = filled(building, pump.band_kw * has_room, per_building, left_kw)
    return building, tank, needed_kw + (spare_kw - left_kw) + backup_kw, backup_kw, reheats


@helper
def _keep(pump: Pump, state: State, building: float, tank: float, reheats: bool) -> None:
    state.building_kw, state.tank_kw = building, max(tank, 0.0)
    state.is_reheating = reheats and tank < pump.tank_kw


@kernel
def advance(
    pumps: Sequence[Pump], states: Out[Sequence[State]], twins: Out[Sequence[State]],
    outlook: Table, drawn: Strided[Table], foresight: bool, offers: Table,
    setpoint_kw: Strided[Floats], limit_kw: Strided[Floats], outputs: Out[Table],
) -> None:  # fmt: skip
    """Run the present step. `outputs` gets a row for each of `OUTPUTS`."""
    for n, pump in enumerate(pumps):
        state, ahead = states[n], ahead_of(pump, outlook, drawn[n], foresight)
        most_kw = math.inf if math.isnan(limit_kw[n]) else max(limit_kw[n], 0.0)
        building, tank, power_kw, backup_kw, reheats = one_step(
            pump, state, ahead, setpoint_kw[n], most_kw, offers[HAS_ROOM, n] > 0
        )
        heating_kw = building - unheated(pump, state.building_kw, ahead.air_c[0])
        heat_kw = heating_kw + (tank - (state.tank_kw - pump.water_kw * ahead.used))
        indoor_c = pump.lowest_c + building / pump.kw_per_k
        unserved_kw = -tank if tank < -1e-9 else 0.0
        _keep(pump, state, building, tank, reheats)
        building, tank, twin_kw, _, reheats = one_step(
            pump, twins[n], ahead, math.nan, math.inf, True
        )
        _keep(pump, twins[n], building, tank, reheats)
        for row, value in enumerate((power_kw, indoor_c, heat_kw, backup_kw, unserved_kw, twin_kw)):
            outputs[row, n] = value
        outputs[-1, n] = state.tank_kw / pump.tank_kw if pump.tank_kw else 0.0

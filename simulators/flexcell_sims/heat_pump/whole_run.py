"""The limits that the heat pumps keep over a whole run, whatever their set points."""

import math

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import given, kernel, written
from flexcell_sims.heat_pump.cop import CURVES, cop
from flexcell_sims.heat_pump.model import HeatPumps
from flexcell_sims.heat_pump.ratings import (
    BACKUP,
    BAND,
    BUILDING_CURVE,
    KEPT,
    LOSS,
    LOSS_AT_ZERO,
    POWER,
    TANK,
    TANK_CURVE,
    WATER,
)
from flexcell_sims.heat_pump.stepping import IN_BUILDING, IN_TANK, needs
from flexcell_sims.solvers.reservoirs import Reservoirs

_TABLE, _WRITTEN = given(np.float64, 2), written(np.float64, 2)


def reservoirs_of(model: HeatPumps, step_h: float) -> Reservoirs:
    """A row for each building and then for each tank, of a model that has not run yet.

    Each of the two may use the whole compressor, so the limits are a little wider than the truth.
    """
    pumps, air_c, size = model.pumps, model.air_c, len(model.homes)
    drawn, first = model.water.drawn(0, len(air_c))
    outflow_kw = np.concatenate(
        [
            pumps[:, LOSS_AT_ZERO, None] - pumps[:, LOSS, None] * air_c,
            pumps[:, WATER, None] * drawn[:, first : first + len(air_c)],
        ]
    )
    curves = np.append(pumps[:, BUILDING_CURVE], pumps[:, TANK_CURVE]).astype(np.int64)
    gain = np.array([cop(curve, air_c) for curve in CURVES])[curves]
    floor, ceiling, backup_kw = np.empty((3, *gain.shape))
    _limits(pumps, model.states, outflow_kw, gain, floor, ceiling, backup_kw)
    kept = np.append(pumps[:, KEPT], np.ones(size))
    start = np.append(model.states[:, IN_BUILDING], model.states[:, IN_TANK])[:, None]
    return Reservoirs(
        homes=np.tile(model.homes, 2),
        kept=kept,
        min_kw=np.zeros(gain.shape),
        max_kw=np.tile(pumps[:, POWER, None], (2, len(air_c))),
        backup_kw=backup_kw,
        floor_kwh=(np.minimum(floor, ceiling) - start) * step_h,
        ceiling_kwh=(ceiling - start) * step_h,
        gain=gain,
        drain=gain,
        outflow_kwh=(outflow_kw + (1 - kept[:, None]) * start) * step_h,
    )


@kernel(_TABLE, _TABLE, _TABLE, _TABLE, _WRITTEN, _WRITTEN, _WRITTEN)
def _limits(
    pumps: Floats, states: Floats, outflow_kw: Floats, gain: Floats,
    floor: Floats, ceiling: Floats, backup_kw: Floats,
) -> None:  # fmt: skip
    """No course has less heat than the laziest, in either store, and so none needs more backup.

    Water that goes unserved still counts as drawn, and lowers the tank's floor from then on.
    """
    for n in range(len(pumps)):
        pump, own_tank, unserved = pumps[n], len(pumps) + n, 0.0
        building = warmest = states[n, IN_BUILDING]
        tank = fullest = states[n, IN_TANK]
        for step in range(gain.shape[1]):
            loss, drawn = outflow_kw[n, step], outflow_kw[own_tank, step]
            of_building, of_tank = gain[n, step], gain[own_tank, step]
            building, tank = pump[KEPT] * building - loss, tank - drawn
            for_tank = min(max(-tank - pump[POWER] * of_tank, 0.0), pump[BACKUP])
            building, tank, _, heater_kw = needs(
                pump, building, tank, 1 / of_building, 1 / of_tank, math.inf
            )
            # Where the laziest stays cold, another course may have more of the heater to spare.
            for_building = pump[BACKUP] if building < -1e-9 else max(heater_kw - for_tank, 0.0)
            unserved, tank = unserved + max(-tank, 0.0), max(tank, 0.0)
            warmest = pump[KEPT] * warmest - loss
            warmest = max(
                warmest, min(warmest + pump[POWER] * of_building + for_building, pump[BAND])
            )
            fullest = min(fullest - drawn + pump[POWER] * of_tank + for_tank, pump[TANK])
            floor[n, step], floor[own_tank, step] = building, tank - unserved
            ceiling[n, step], ceiling[own_tank, step] = warmest, fullest
            backup_kw[n, step], backup_kw[own_tank, step] = for_building, for_tank

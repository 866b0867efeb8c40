"""The limits that the heat pumps keep over a whole run, whatever their set points."""

import math
from collections.abc import Sequence

import numpy as np

from flexcell_sims.arrays import Floats, Out, Table
from flexcell_sims.compiling import kernel
from flexcell_sims.heat_pump.cop import CURVES, cop
from flexcell_sims.heat_pump.model import HeatPumps
from flexcell_sims.heat_pump.ratings import Pump
from flexcell_sims.heat_pump.stepping import State, needs, unheated
from flexcell_sims.solvers.reservoirs import Reservoir
from flexcell_sims.solvers.stores import Stores


def reservoirs_of(model: HeatPumps, step_h: float) -> list[Reservoir]:
    """Each building and then each tank, of a model that has not run yet.

    Each of the two may use the whole compressor, so the limits are a little wider than the truth.
    """
    pumps, air_c, size = model.pumps, model.air_c, len(model.homes)
    drawn, first = model.water.drawn(0, len(air_c))
    curves = np.append(pumps["building_curve"], pumps["tank_curve"])
    gain = np.array([cop(curve, air_c) for curve in CURVES])[curves]
    outflow_kw, floor, ceiling, backup_kw = np.empty((4, *gain.shape))
    outflow_kw[size:] = pumps["water_kw"][:, None] * drawn[:, first : first + len(air_c)]
    _limits(pumps, model.states, air_c, gain, outflow_kw, floor, ceiling, backup_kw)
    kept = np.append(pumps["kept"], np.ones(size))
    start = np.append(model.states["building_kw"], model.states["tank_kw"])[:, None]
    max_kw = np.tile(pumps["power_kw"][:, None], (2, len(air_c)))
    energy_kwh = (np.minimum(floor, ceiling) - start) * step_h, (ceiling - start) * step_h
    limits = map(Stores, 0 * max_kw, max_kw, *energy_kwh, gain, gain)
    outflow_kwh = (outflow_kw + (1 - kept[:, None]) * start) * step_h
    return list(map(Reservoir, limits, np.tile(model.homes, 2), kept, outflow_kwh, backup_kw))


@kernel
def _limits(
    pumps: Sequence[Pump], states: Sequence[State], air_c: Floats, gain: Table,
    outflow_kw: Out[Table], floor: Out[Table], ceiling: Out[Table], backup_kw: Out[Table],
) -> None:  # fmt: skip
    """No course has less heat than the laziest, in either store, and so none needs more backup.

    Water that goes unserved still counts as drawn, and lowers the tank's floor from then on.
    """
    for n in range(len(pumps)):
        pump, own_tank, unserved = pumps[n], len(pumps) + n, 0.0
        building = warmest = states[n].building_kw
        tank = fullest = states[n].tank_kw
        for step in range(gain.shape[1]):
            outflow_kw[n, step] = -unheated(pump, 0.0, air_c[step])
            drawn = outflow_kw[own_tank, step]
            of_building, of_tank = gain[n, step], gain[own_tank, step]
            building, tank = unheated(pump, building, air_c[step]), tank - drawn
            for_tank = min(max(-tank - pump.power_kw * of_tank, 0.0), pump.backup_kw)
            building, tank, _, heater_kw = needs(
                pump, building, tank, 1 / of_building, 1 / of_tank, math.inf
            )
            # Where the laziest stays cold, another course may have more of the heater to spare.
            for_building = pump.backup_kw if building < -1e-9 else max(heater_kw - for_tank, 0.0)
            unserved, tank = unserved + max(-tank, 0.0), max(tank, 0.0)
            warmest = unheated(pump, warmest, air_c[step])
            warmest = max(
                warmest, min(warmest + pump.power_kw * of_building + for_building, pump.band_kw)
            )
            fullest = min(fullest - drawn + pump.power_kw * of_tank + for_tank, pump.tank_kw)
            floor[n, step], floor[own_tank, step] = building, tank - unserved
            ceiling[n, step], ceiling[own_tank, step] = warmest, fullest
            backup_kw[n, step], backup_kw[own_tank, step] = for_building, for_tank

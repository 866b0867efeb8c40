"""The least peaks that all stores behind one meter could reach over a whole run."""

from collections.abc import Sequence

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.program import Program, Term
from flexcell_sims.solvers.linear import least_cost
from flexcell_sims.solvers.reservoirs import Reservoir, reach_kw


def least_peaks(
    stores: Sequence[Reservoir],
    demand_kw: Floats,
    step_h: float,
    periods: Ints,
    sides: tuple[int, ...],
    *,
    is_pool: bool = False,
) -> float:
    """The mean over the periods of their peaks on these sides: 1 is import, and -1 export.

    A step whose period is -1 belongs to none. `is_pool` says that one battery stands for unlike
    ones, some of which may charge while others discharge.
    """
    program, power = Program(), list[Term]()
    for store in stores:
        flows, limits = store.add_to(program, step_h), store.limits
        power += flows.power
        # Charging and discharging at once wastes energy, which can only help against exports.
        if store.is_battery and -1 in sides and not is_pool and limits.gain[0] < limits.drain[0]:
            room_kw = (limits.ceiling_kwh - limits.floor_kwh) * store.kept / step_h
            in_kw = np.minimum(limits.max_kw, room_kw / limits.gain)
            out_kw = np.minimum(-limits.min_kw, room_kw / limits.drain)
            program.in_turns([flows.drawn], [flows.given], (in_kw, out_kw))
    in_kw, out_kw = reach_kw(stores, demand_kw)
    net = program.columns(len(demand_kw), -out_kw, in_kw)
    program.rows(-demand_kw, -demand_kw, (net, -1), *power, shared=True)
    for side in sides:
        most_kw = (in_kw if side > 0 else out_kw).max() * (periods >= 0)
        peaks = program.peaks(periods, 0, most_kw, 1 / (periods.max() + 1))
        program.rows(0, np.inf, (peaks, 1), (net, -side), at=periods >= 0)
    return max(least_cost(program), 0.0)

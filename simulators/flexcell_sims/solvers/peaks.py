"""The least peaks that all stores behind one meter could reach over a whole run, on HiGHS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.solvers.linear import Linear
from flexcell_sims.solvers.reservoirs import Bracket, add_reservoirs


class Bank(NamedTuple):
    """One battery, or several as one."""

    max_kw: Floats
    """The most that it can charge at each step."""
    losses: tuple[tuple[float, float], ...]
    """Its efficiency and the share of its charge that outlasts a step. A pool of unlike batteries
    has two such pairs, the best and the worst, and its charge lies between theirs."""
    discharge_kw: float
    capacity_kwh: float
    initial_kwh: float


def least_peaks(
    banks: Sequence[Bank],
    demand_kw: Floats,
    step_h: float,
    periods: Ints,
    sides: tuple[int, ...],
    *,
    is_pool: bool,
    loads: Sequence[Bracket] = (),
) -> float:
    """The mean over the periods of their peaks on these sides: 1 is import, and -1 export.

    A step whose period is -1 belongs to none.
    """
    program, count, inside = Linear(), int(periods.max()) + 1, periods >= 0
    # Charging and discharging at once wastes energy, which can only help against exports.
    flows = [_add_bank(program, bank, step_h, -1 in sides and not is_pool) for bank in banks]
    powers = [power for charge, discharge in flows for power in ((charge, 1.0), (discharge, -1.0))]
    powers += [power for own in loads for power in add_reservoirs(program, own, step_h)]
    for side in sides:
        caps = program.columns(count, 0, np.inf, 1)[periods[inside]]
        terms = [(columns[inside], side * sign) for columns, sign in powers]
        program.rows(-np.inf, -side * demand_kw[inside], (caps, -1), *terms)
    return program.solve()[1] / count


def _add_bank(program: Linear, bank: Bank, step_h: float, takes_turns: bool) -> tuple[Ints, Ints]:
    """Its columns for charging and discharging. If it `takes_turns`, they share each step."""
    steps = len(bank.max_kw)
    charge = program.columns(steps, 0, bank.max_kw)
    discharge = program.columns(steps, 0, bank.discharge_kw)
    initial = program.columns(1, bank.initial_kwh, bank.initial_kwh)
    soc = np.append(initial, program.columns(steps, 0, bank.capacity_kwh))
    ranges = [(0, 0)] if len(bank.losses) == 1 else [(-np.inf, 0), (0, np.inf)]
    for (efficiency, kept), (low, high) in zip(bank.losses, ranges, strict=True):
        gain, drain = kept * step_h * efficiency, kept * step_h * (2 - efficiency)
        program.rows(
            low, high, (soc[1:], 1), (soc[:-1], -kept), (charge, -gain), (discharge, drain)
        )
    efficiency = bank.losses[0][0]
    at = np.flatnonzero(bank.max_kw > 1e-6)
    if takes_turns and efficiency < 1 and bank.discharge_kw > 1e-6 and len(at):
        most_in_kw = np.minimum(bank.max_kw[at], bank.capacity_kwh / efficiency / step_h)
        most_out_kw = min(bank.discharge_kw, bank.capacity_kwh / (2 - efficiency) / step_h)
        program.rows(
            -np.inf, most_in_kw, (charge[at], 1), (discharge[at], most_in_kw / most_out_kw)
        )
    return charge, discharge

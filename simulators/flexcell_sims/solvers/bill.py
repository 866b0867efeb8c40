"""The least bill of one home, on HiGHS. It gives the bound of the cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.solvers.linear import Linear
from flexcell_sims.solvers.prices import Terms
from flexcell_sims.solvers.reservoirs import Bracket, Reservoirs, add_reservoirs


@dataclass(frozen=True)
class Home:
    demand_kw: Floats
    max_kw: Floats
    """The most that its battery can charge at each step."""
    discharge_kw: float
    capacity_kwh: float
    efficiency: float
    soc_kwh: float
    retention: float = 1.0
    peak_kw: float = 0.0
    """The first month's largest import so far."""
    loads: Sequence[Reservoirs] = ()
    """Its car and heat pump, which `demand_kw` leaves out."""


def least_bill(home: Home, terms: Terms, step_h: float) -> float:
    """Within a step, the home may import and export in turns, and charge and discharge."""
    demand_kw, steps = home.demand_kw, len(home.demand_kw)
    # Without room for the other direction, taking turns gains little.
    loads_in_kw = sum((own.max_kw + own.backup_kw).sum(axis=0) for own in home.loads)
    loads_out_kw = -sum(own.min_kw.sum(axis=0) for own in home.loads)
    most_in_kw = (demand_kw + home.max_kw + loads_in_kw).clip(0)
    most_out_kw = (home.discharge_kw + loads_out_kw - demand_kw).clip(0)
    program = Linear()
    bought = program.columns(steps, 0, most_in_kw, terms.buy * step_h)
    sold = program.columns(steps, 0, most_out_kw, -terms.sell * step_h)
    charge = program.columns(steps, 0, home.max_kw)
    discharge = program.columns(steps, 0, home.discharge_kw, terms.wear_per_kwh * step_h)
    lowest_kwh = np.append(home.soc_kwh, np.zeros(steps))
    highest_kwh = np.append(home.soc_kwh, np.full(steps, home.capacity_kwh))
    soc = program.columns(steps + 1, lowest_kwh, highest_kwh)  # before each step's self-discharge
    kept = np.append(1.0, np.full(steps - 1, home.retention))
    balance = [(bought, 1.0), (sold, -1.0), (charge, -1.0), (discharge, 1.0)]
    for own in home.loads:
        balance += [(kw, -sign) for kw, sign in add_reservoirs(program, Bracket(own, own), step_h)]
    program.rows(demand_kw, demand_kw, *balance)
    gain_h, drain_h = home.efficiency * step_h, (2 - home.efficiency) * step_h
    stored = (soc[1:], 1), (soc[:-1], -kept), (charge, -gain_h), (discharge, drain_h)
    program.rows(0, 0, *stored)
    if terms.demand_charge_per_kw:
        month_of = terms.months - terms.months[0]
        months = int(month_of[-1]) + 1
        so_far_kw = home.peak_kw * (np.arange(months) == 0)
        peaks = program.columns(months, so_far_kw, np.inf, terms.demand_charge_per_kw)
        program.rows(-np.inf, 0, (bought, 1), (peaks[month_of], -1))
    # Both directions at once can pay only where selling beats buying, or a price is negative.
    _in_turns(program, bought, most_in_kw, sold, most_out_kw, terms.sell > terms.buy)
    if min(terms.buy.min(), terms.sell.min()) < 0:
        _in_turns(program, charge, home.max_kw, discharge, np.full(steps, home.discharge_kw), True)
    return program.solve()[1]


def _in_turns(
    program: Linear, one: Ints, most_one: Floats, other: Ints, most_other: Floats, where: Any
) -> None:
    at = np.flatnonzero(where & (most_one > 0) & (most_other > 0))
    shares = program.columns(len(at), 0, 1)
    program.rows(-np.inf, 0, (one[at], 1), (shares, -most_one[at]))
    program.rows(-np.inf, most_other[at], (other[at], 1), (shares, most_other[at]))

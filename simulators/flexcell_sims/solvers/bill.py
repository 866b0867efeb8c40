"""The least bill of a home or of a community, on HiGHS. It gives the bound of the cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.solvers.linear import Linear
from flexcell_sims.solvers.reservoirs import Bracket, Reservoirs, add_reservoirs
from flexcell_sims.tariff import Tariff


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


class Group(NamedTuple):
    """A community's members with one tariff."""

    homes: Sequence[Home]
    """Those with a store."""
    deficit_kw: Floats
    surplus_kw: Floats
    """Of the others together."""
    terms: Tariff
    fee: Floats
    """What they pay on top of the price of a shared kWh."""


def least_bill(home: Home, terms: Tariff, step_h: float) -> float:
    """Within a step, the home may import and export in turns, and charge and discharge."""
    program = Linear()
    # Both directions at once can pay only where selling beats buying.
    _add_home(program, home, terms, step_h, terms.sell > terms.buy)
    return program.solve()[1]


def least_joint_bill(groups: Sequence[Group], supply_kw: Floats | None, step_h: float) -> float:
    """The bills alone of the homes with a store, less all that sharing saves any member.

    Their batteries charge at no more than `supply_kw` together. The price of a shared kWh is paid
    by one member to another, so it drops out.
    """
    program, steps = Linear(), len(groups[0].fee)
    balance: list[tuple[Ints, float]] = []
    charges: list[tuple[Ints, float]] = []
    best_use = np.max([np.maximum(g.terms.buy - g.fee, g.terms.sell) for g in groups], axis=0)
    least_sell = np.min([group.terms.sell for group in groups], axis=0)
    for homes, deficit_kw, surplus_kw, terms, fee in groups:
        # A home would gain by passing energy through its meter, from or to a neighbour's tariff.
        may_pass = (best_use > terms.buy) | (terms.sell > least_sell + fee)
        added = [_add_home(program, home, terms, step_h, may_pass) for home in homes]
        taken = program.columns(steps, 0, np.inf, (fee - terms.buy) * step_h)
        given = program.columns(steps, 0, np.inf, terms.sell * step_h)
        program.rows(-np.inf, deficit_kw, (taken, 1), *((own[0], -1) for own in added))
        program.rows(-np.inf, surplus_kw, (given, 1), *((own[1], -1) for own in added))
        balance += [(taken, 1), (given, -1)]
        charges += [(own[2], 1) for own in added]
    program.rows(0, 0, *balance)
    if supply_kw is not None and charges:
        program.rows(-np.inf, supply_kw, *charges)
    return program.solve()[1]


def _add_home(
    program: Linear, home: Home, terms: Tariff, step_h: float, may_pass: Bools
) -> tuple[Ints, Ints, Ints]:
    """Gives the columns of its import, its export and its battery's charging."""
    demand_kw, steps = home.demand_kw, len(home.demand_kw)
    # Without room for the other direction, taking turns gains little.
    loads_in_kw = sum((own.max_kw + own.backup_kw).sum(axis=0) for own in home.loads)
    loads_out_kw = -sum(own.min_kw.sum(axis=0) for own in home.loads)
    most_in_kw = (demand_kw + home.max_kw + loads_in_kw).clip(0)
    most_out_kw = (home.discharge_kw + loads_out_kw - demand_kw).clip(0)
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
    _in_turns(program, bought, most_in_kw, sold, most_out_kw, may_pass)
    if min(terms.buy.min(), terms.sell.min()) < 0:
        _in_turns(program, charge, home.max_kw, discharge, np.full(steps, home.discharge_kw), True)
    return bought, sold, charge


def _in_turns(
    program: Linear, one: Ints, most_one: Floats, other: Ints, most_other: Floats, where: Any
) -> None:
    at = np.flatnonzero(where & (most_one > 0) & (most_other > 0))
    shares = program.columns(len(at), 0, 1)
    program.rows(-np.inf, 0, (one[at], 1), (shares, -most_one[at]))
    program.rows(-np.inf, most_other[at], (other[at], 1), (shares, most_other[at]))

"""The least bill of a home or of a community. It gives the bound of the cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.program import Program, Term
from flexcell_sims.solvers.linear import least_cost
from flexcell_sims.solvers.reservoirs import Reservoir, merged, reach_kw
from flexcell_sims.tariff import Tariff


class Group(NamedTuple):
    """A community's members with one tariff."""

    homes: Sequence[tuple[Floats, Sequence[Reservoir]]]
    """Of those with stores, the demand without them, and the stores."""
    deficit_kw: Floats
    surplus_kw: Floats
    """Of the others together."""
    tariff: Tariff
    fee: Floats
    """What they pay on top of the price of a shared kWh."""


def least_bill(
    demand_kw: Floats, stores: Sequence[Reservoir], tariff: Tariff, step_h: float
) -> float:
    """Within a step, the home may import and export in turns, and charge and discharge."""
    program = Program()
    power, _ = _add_stores(program, stores, tariff, step_h)
    meter = tariff.add_to(program, reach_kw(stores, demand_kw), step_h)
    program.rows(-demand_kw, -demand_kw, *meter, *power)
    return least_cost(program)


def least_joint_bill(groups: Sequence[Group], supply_kw: Floats | None, step_h: float) -> float:
    """The bills alone of the homes with a store, less all that sharing saves any member.

    Their batteries charge at no more than `supply_kw` together. The price of a shared kWh is paid
    by one member to another, so it drops out.
    """
    program, steps, paid = Program(), len(groups[0].fee), 0.0
    homes, deficit_kw, surplus_kw, tariff, fee = groups[0]
    is_plain = not (fee.any() or tariff.demand_charge_per_kw or (tariff.sell > tariff.buy).any())
    if len(groups) == 1 and is_plain:  # All then pay what one meter would, which is far quicker.
        demand_kw = deficit_kw - surplus_kw + sum(demand_kw for demand_kw, _ in homes)
        stores = merged(store for _, of_home in homes for store in of_home)
        power, charges = _add_stores(program, stores, tariff, step_h)
        meter = tariff.add_to(program, reach_kw(stores, demand_kw), step_h)
        program.rows(-demand_kw, -demand_kw, *meter, *power, shared=True)
        alone_kw = np.column_stack([deficit_kw, -surplus_kw])
        paid = tariff.bill(alone_kw, np.zeros((steps, 2)), step_h).sum()
    else:
        charges = _add_members(program, groups, step_h)
    if supply_kw is not None and charges:
        program.rows(-np.inf, supply_kw, *charges, shared=True)
    return least_cost(program) - paid


def _add_members(program: Program, groups: Sequence[Group], step_h: float) -> list[Term]:
    """Each with its own meter. Gives the terms of the batteries' charging."""
    steps, balance, charges = len(groups[0].fee), list[Term](), list[Term]()
    best_use = np.max([np.maximum(g.tariff.buy - g.fee, g.tariff.sell) for g in groups], axis=0)
    least_sell = np.min([group.tariff.sell for group in groups], axis=0)
    for homes, deficit_kw, surplus_kw, tariff, fee in groups:
        balance.append((program.columns(steps, 0, deficit_kw, (fee - tariff.buy) * step_h), 1))
        balance.append((program.columns(steps, 0, surplus_kw, tariff.sell * step_h), -1))
        # A home would gain by passing energy through its meter, from or to a neighbour's tariff.
        may_pass = (best_use > tariff.buy) | (tariff.sell > least_sell + fee)
        for demand_kw, stores in homes:
            power, charging = _add_stores(program, stores, tariff, step_h)
            most_kw = reach_kw(stores, demand_kw)
            taken = program.columns(steps, 0, most_kw[0], fee * step_h)
            given = program.columns(steps, 0, most_kw[1])
            meter = tariff.add_to(program, most_kw, step_h, (taken, given, may_pass))
            program.rows(-demand_kw, -demand_kw, *meter, *power)
            balance += [(taken, 1), (given, -1)]
            charges += charging
    program.rows(0, 0, *balance, shared=True)
    return charges


def _add_stores(
    program: Program, stores: Sequence[Reservoir], tariff: Tariff, step_h: float
) -> tuple[list[Term], list[Term]]:
    """Gives the terms of their power, and those of the batteries' charging."""
    power, charges = list[Term](), list[Term]()
    for store in stores:
        flows = store.add_to(program, step_h)
        power += flows.power
        if store.is_battery:
            charges.append((flows.drawn, 1))
            program.charge(flows.given, tariff.wear_per_kwh * step_h)
            if min(tariff.buy.min(), tariff.sell.min()) < 0:  # Wasting energy may pay.
                most_kw = store.limits.max_kw, -store.limits.min_kw
                program.in_turns([flows.drawn], [flows.given], most_kw)
    return power, charges

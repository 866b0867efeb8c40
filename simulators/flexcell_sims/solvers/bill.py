"""The least bill of a home or of a community. It gives the bound of the cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.program import Program, Term
from flexcell_sims.solvers.linear import least_cost, least_cost_one_way
from flexcell_sims.solvers.reservoirs import Reservoir, merged, reach_kw
from flexcell_sims.solvers.sharing import ROOM_KW, Meter, Others, add_static_key, ends_of, summed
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
    """What a kWh that they take costs, less what its seller gets from the community."""
    feed_in_limits_kw: Sequence[float] = ()
    """Those of `homes`, if any has one."""
    credit: Floats | float = 0.0
    """What the grid still pays for a kWh that they give."""
    present: Bools | None = None
    """When each of `homes` is a member, unless all always are. Like the next, by step and home."""
    shares: Floats | None = None
    """Under a static key, those of `homes` and then of the others. An asset's is infinite."""
    drawn_kw: Floats | None = None
    """With these, each deficit of the others."""
    feed_in_gain: Floats | float = 0.0
    """And what each kWh that they feed in may gain on top."""


class Least(NamedTuple):
    cost: float
    """No schedule costs less."""
    gap: float = 0.0
    """The best costs at most this much more."""


def has_one_store(stores: Sequence[Reservoir], tariff: Tariff) -> bool:
    """Whether the least bill is found exactly at any prices, and without a search."""
    return len(stores) == 1 and not (tariff.demand_charge_per_kw or np.any(stores[0].backup_kw))


def least_bill(
    demand_kw: Floats, stores: Sequence[Reservoir], tariff: Tariff, step_h: float,
    search: bool = False, feed_in_limit_kw: float = np.inf,
) -> Least:  # fmt: skip
    """See `_least` for `search`."""
    if not stores:
        net_kw = np.maximum(demand_kw, -feed_in_limit_kw)[:, None]
        return Least(tariff.bill(net_kw, np.zeros(net_kw.shape), step_h).item())
    if tariff.is_odd and has_one_store(stores, tariff) and feed_in_limit_kw == np.inf:
        from flexcell_sims.solvers.one_store import least_bill_of_one

        cost, error = least_bill_of_one(demand_kw, stores[0], tariff, step_h)
        if np.isfinite(error):
            return Least(cost - error, 2 * error)
    program = Program()
    power, _ = add_stores(program, stores, tariff, step_h, pays_to_waste([tariff]))
    meter = tariff.add_to(program, reach_kw(stores, demand_kw), step_h, None, feed_in_limit_kw)
    program.rows(-demand_kw, -demand_kw, *meter, *power)
    return _least(program, search)


def _least(program: Program, search: bool) -> Least:
    """At odd prices, a linear program imports and exports in one step, or charges and discharges.

    A `search` by branch and bound rules that out.
    """
    if search and program.turns:
        return Least(*least_cost_one_way(program))
    return Least(least_cost(program), np.inf if program.turns else 0.0)


def pays_to_waste(tariffs: Sequence[Tariff]) -> Bools:
    return np.asarray(np.min([prices for own in tariffs for prices in own[:2]], axis=0) < 0)


def least_joint_bill(
    groups: Sequence[Group], supply_kw: Floats | None, step_h: float, search: bool = False,
    starts: Bools | None = None,
) -> Least:  # fmt: skip
    """The bills alone of the homes with a store, less all that sharing saves any member.

    Their batteries charge at no more than `supply_kw` together. The price of a shared kWh is paid
    by one member to another, so it drops out. `starts` are the steps that begin an interval.
    """
    program, steps, paid, is_exact = Program(), len(groups[0].fee), 0.0, True
    homes, deficit_kw, surplus_kw, tariff, fee, limits_kw, credit, present, shares, *_ = groups[0]
    has_rule = np.any(credit) or any(own is not None for own in (starts, present, shares))
    is_plain = not (fee.any() or tariff.demand_charge_per_kw or (tariff.sell > tariff.buy).any())
    if len(groups) == 1 and is_plain and not (limits_kw or has_rule):
        # All then pay what one meter would, which is far quicker.
        demand_kw = deficit_kw - surplus_kw + sum(demand_kw for demand_kw, _ in homes)
        stores = merged(store for _, of_home in homes for store in of_home)
        power, charges = add_stores(program, stores, tariff, step_h, pays_to_waste([tariff]))
        meter = tariff.add_to(program, reach_kw(stores, demand_kw), step_h)
        program.rows(-demand_kw, -demand_kw, *meter, *power, shared=True)
        alone_kw = np.column_stack([deficit_kw, -surplus_kw])
        paid = tariff.bill(alone_kw, np.zeros((steps, 2)), step_h).sum()
    else:
        charges, is_exact, _ = add_members(program, groups, step_h, starts)
    if supply_kw is not None and charges:
        program.rows(-np.inf, supply_kw, *charges, shared=True)
    cost, gap = _least(program, search)
    return Least(cost - paid, gap if is_exact else np.inf)


class Members(NamedTuple):
    charges: list[Term]
    """The batteries' charging."""
    is_exact: bool
    """Whether the program holds the allocation key exactly."""
    powers: list[list[Term]]
    """Of each store, in the order of the groups and their homes."""


def add_members(
    program: Program, groups: Sequence[Group], step_h: float, starts: Bools | None
) -> Members:
    """Each with its own meter."""
    steps, balance, charges = len(groups[0].fee), list[Term](), list[Term]()
    powers: list[list[Term]] = []
    forgone = [group.tariff.sell - group.credit for group in groups]
    best_use = np.max([*(group.tariff.buy - group.fee for group in groups), *forgone], axis=0)
    least_sell, may_waste = np.min(forgone, axis=0), pays_to_waste([g.tariff for g in groups])
    meters, others = list[Meter](), list[Others]()
    fixed_kw = np.sum([group.surplus_kw for group in groups], axis=0)
    reach = np.array([np.sum([group.deficit_kw for group in groups], axis=0), fixed_kw])
    for group, lost in zip(groups, forgone, strict=True):
        homes, deficit_kw, surplus_kw, tariff, fee, limits_kw, credit, present, shares, *_ = group
        served = program.columns(steps, 0, deficit_kw, (fee - tariff.buy) * step_h)
        balance += [(served, 1), (program.columns(steps, 0, surplus_kw, lost * step_h), -1)]
        if shares is not None and group.drawn_kw is not None:
            others.append(Others(served, group.drawn_kw, shares[:, len(homes) :]))
            program.columns(steps, surplus_kw, surplus_kw, -group.feed_in_gain * step_h)
        # A home would gain by passing energy through its meter, from or to a neighbour's tariff,
        # or from a share that is unused to the others'.
        may_pass = (best_use + credit > tariff.buy) | (tariff.sell > least_sell + fee)
        may_pass |= shares is not None
        for n, (demand_kw, stores) in enumerate(homes):
            limit_kw = limits_kw[n] if limits_kw else np.inf
            is_in = np.ones(steps, np.bool_) if present is None else present[:, n]
            power, most_kw = list[Term](), reach_kw(stores, demand_kw)
            for store in stores:
                own, charging = add_stores(program, [store], tariff, step_h, may_waste)
                power, charges = power + own, charges + charging
                powers.append(own)
            taken = program.columns(steps, 0, most_kw[0] * is_in, fee * step_h)
            given = program.columns(steps, 0, most_kw[1] * is_in, -credit * step_h)
            meter = tariff.add_to(program, most_kw, step_h, (taken, given, may_pass), limit_kw)
            program.rows(-demand_kw, -demand_kw, *meter, *power)
            balance += [(taken, 1), (given, -1)]
            reach += most_kw
            if shares is not None:
                meters.append(
                    Meter(taken, [meter[0][0], given], is_in, shares[:, n], most_kw[0] * is_in)
                )
                for fed_in in meters[-1].fed_in:
                    program.charge(fed_in, -group.feed_in_gain * step_h * is_in)
                # It feeds in only its own surplus and what its stores give.
                discharge = (term for term in power if np.all(np.less(term[1], 0)))
                terms, goes_both_ways = (
                    (meter[0], (given, 1), *discharge),
                    np.minimum(*most_kw) > ROOM_KW,
                )
                program.rows(-np.inf, (-demand_kw).clip(0) + ROOM_KW, *terms, at=goes_both_ways)
    balance = summed(program, balance, reach.max(axis=0), starts)
    program.rows(0, 0, *balance, at=ends_of(starts, steps), shared=True)
    pool_kw = fixed_kw, reach[1]
    is_exact = not others or add_static_key(program, meters, others, pool_kw, starts, reach[0])
    return Members(charges, is_exact, powers)


def add_stores(
    program: Program, stores: Sequence[Reservoir], tariff: Tariff, step_h: float, may_waste: Bools
) -> tuple[list[Term], list[Term]]:
    """Gives the terms of their power, and those of the batteries' charging."""
    power, charges = list[Term](), list[Term]()
    for store in stores:
        flows = store.add_to(program, step_h)
        power += flows.power
        if store.is_battery:
            charges.append((flows.drawn, 1))
            program.charge(flows.given, tariff.wear_per_kwh * step_h)
        if len(flows.given) and may_waste.any():
            most_kw = store.limits.max_kw, -store.limits.min_kw
            program.in_turns([flows.drawn], [flows.given], most_kw, may_waste)
    return power, charges

"""The bound of the cost: each home's least bill, and a community's least joint bill."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flexcell.results.members import is_member
from flexcell.results.settings import Settings
from flexcell.results.sharing import Paid, Sharing
from flexcell.results.stored import StoredRun
from flexcell.results.stores import batteries, max_charge_kw, pv_kw, relaxed_losses
from flexcell_sims import devices
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.ess.losses import Linear
from flexcell_sims.solvers.bill import Group, Least, has_one_store, least_bill, least_joint_bill
from flexcell_sims.solvers.reservoirs import Reservoir
from flexcell_sims.tariff import Tariff

_EXACT = 1e-3
"""A bound is exact if the best lies within this share of its gain, or a thousandth of a cent."""


def least_cost(
    result: StoredRun, loads: Sequence[Reservoir], grid_charging: bool, months: Ints,
    most_searched: int = 0,
) -> tuple[float, bool]:  # fmt: skip
    """The cost, and whether its prices let a schedule reach it.

    Odd prices may ask for a search, which takes up to `most_searched` steps times stores.
    """
    settings, kpis, members = Settings(result.path), result.kpis, is_member(result)
    step_h, names = settings.step_s / 3600, result.ratings.home
    stores = stores_by_home(result, loads, grid_charging, step_h)
    if curtails := settings.control.get("curtail"):
        stores = {home: stores.get(home, []) for home in range(len(names))}
    limits_kw = feed_in_limits_kw(result)
    is_limited = np.isfinite(limits_kw)
    stores = {home: [] for home in np.flatnonzero(is_limited & members).tolist()} | stores
    is_steered = np.isin(np.arange(len(names)), list(stores))
    demand_kw = np.concatenate([kw[:, list(stores)] for kw in _fixed_kw(result)]).T
    if linear := relaxed_losses(result):
        demand_kw = demand_kw + linear.standby_kw[list(stores), None]
    homes = {n: (kw, stores[n]) for n, kw in zip(stores, demand_kw, strict=True)}
    bills = dict(kpis.get("bills_alone_without_battery", kpis["bills_without_battery"]))
    other_cost = kpis["cost_without_battery"] - np.sum(list(kpis["bills_without_battery"].values()))
    has_owners = bool(settings.scenario.get("community", {}).get("owners"))
    paid, alone, found, tariffs = [], [], [], []
    for pays_it, keys, prices in tariffs_of(result, settings):
        tariff, standing_cost = split_tariff(keys, prices, months, step_h)
        if curtails and tariff.sell.min() < 0:
            tariff = tariff._replace(sell=tariff.sell.clip(0))
            if tariff.buy.min() < 0 or _has_negative_load(result):
                found.append(Least(0.0, np.inf))  # It throws away more than PV.
        if (pays_it & is_steered & is_limited).any() and min(map(np.min, tariff[:2])) < 0:
            found.append(Least(0.0, np.inf))  # It curtails more than the limit asks for.
        tariffs.append(tariff)
        for n in np.flatnonzero(pays_it & is_steered).tolist():
            bills[names[n]] = standing_cost
            if not members[n]:
                alone.append((*homes[n], tariff, limits_kw[n]))
        if (pays_it & members).any():
            paid.append(paid_by(pays_it & members, tariff, keys, prices))
        # The KPIs have passed the assets' bills on to their owners, so those are billed again.
        if has_owners and (own := pays_it & members & ~is_steered).any():
            net_kw = _of_homes_kw(result, own)
            costs = standing_cost + tariff.bill(net_kw, 0 * net_kw, step_h)
            bills |= zip(names[own], costs, strict=True)
    sharing = Sharing(result, settings, paid) if paid else None
    groups = list(groups_of(result, sharing, paid, homes, limits_kw)) if sharing else []
    searched = [
        own
        for _, own, tariff, limit_kw in alone
        if tariff.is_odd and not (has_one_store(own, tariff) and limit_kw == np.inf)
    ]
    searched += [list(own) for group in groups for _, own in group.homes]
    search = len(months) * sum(map(len, searched)) <= most_searched
    found += [least_bill(kw, own, tariff, step_h, search, most) for kw, own, tariff, most in alone]
    if sharing:
        supply_kw = np.concatenate([kw[:, members].sum(axis=1) for kw in pv_kw(result)])
        rule = step_h, search, sharing.starts
        found.append(least_joint_bill(groups, None if grid_charging else supply_kw, *rule))
        if sharing.may_lose(groups) or not sharing.is_exact:
            found.append(Least(0.0, np.inf))
    if result.members is not None and "two_way_kwh" in result.members:
        found.append(Least(-gain_by_two_ways(result, tariffs), np.inf))
    if linear:
        found.append(Least(-gain_by_waste(linear, tariffs) * step_h, np.inf))
    cost = float(sum(bills.values()) + other_cost + sum(least.cost for least in found))
    gap = sum(least.gap for least in found)
    return cost, bool(gap <= max(_EXACT * (kpis["cost_without_battery"] - cost), 1e-5))


def split_tariff(
    keys: dict[str, Any], prices: Any, months: Ints, step_h: float
) -> tuple[Tariff, float]:
    """One of `tariffs_of` without its standing charge, and what that costs a home in the run."""
    charges = {name: keys.get(name, 0.0) for name in Tariff._field_defaults}
    standing_cost = charges.pop("standing_charge_per_day") * len(months) * step_h / 24
    return Tariff(prices.buy.to_numpy(), prices.sell.to_numpy(), months, **charges), standing_cost


def paid_by(members: Bools, tariff: Tariff, keys: dict[str, Any], prices: Any) -> Paid:
    return Paid(members, tariff, keys, np.asarray(prices.get("network_fee", 0 * tariff.months)))


def groups_of(
    result: StoredRun, sharing: Sharing, paid: Sequence[Paid],
    homes: dict[int, tuple[Floats, list[Reservoir]]], limits_kw: Floats,
) -> Iterator[Group]:  # fmt: skip
    """`homes` are those that the bound steers."""
    members, is_steered = is_member(result), np.isin(np.arange(len(limits_kw)), list(homes))
    for (pays_it, tariff, *_), fee in zip(paid, sharing.fees, strict=True):
        steered, others = pays_it & is_steered, pays_it & ~is_steered
        own, rest = (np.flatnonzero(mask[members]) for mask in (steered, others))
        group = Group(
            [homes[n] for n in np.flatnonzero(steered).tolist()],
            *_sums_kw(result, others, sharing.present[:, rest]),
            tariff,
            fee,
            limits_kw[steered].tolist() if np.isfinite(limits_kw[pays_it]).any() else (),
            tariff.sell if sharing.rules.get("virtual") else 0.0,
            None if sharing.present.all() else sharing.present[:, own],
        )
        if sharing.shares is not None:
            drawn_kw = _of_homes_kw(result, others).clip(0) * sharing.present[:, rest]
            group = group._replace(shares=sharing.shares[:, [*own, *rest]], drawn_kw=drawn_kw)
            group = group._replace(feed_in_gain=sharing.feed_in_gain(tariff))
        yield group


def feed_in_limits_kw(result: StoredRun) -> Floats:
    """Each home's, or infinity. A load that feeds in is not curtailed, and so may exceed it."""
    limits_kw = np.full(len(result.ratings), np.inf)
    if "feed_in_limit_kw" not in result.ratings:
        return limits_kw
    limits_kw = np.fmin(limits_kw, result.ratings.feed_in_limit_kw.to_numpy())
    for part in result.parts("homes", ["load_kw"]):
        fed_kw = -part.load_kw.to_numpy().reshape(-1, len(limits_kw))
        limits_kw = np.maximum(limits_kw, fed_kw.max(axis=0, initial=0))
    return np.asarray(limits_kw)


def gain_by_waste(linear: Linear, tariffs: Sequence[Tariff]) -> float:
    """The most that real batteries can gain by losing more than `linear` ones, summed over the
    steps as a rate per hour: where a kWh has a negative price, and on the wear that it spares."""
    lowest = np.min([prices for own in tariffs for prices in (own.buy, own.sell)], axis=0)
    wear = max(own.wear_per_kwh for own in tariffs)
    return float(
        np.sum((wear - lowest).clip(0) * linear.waste_kw.sum() + wear * linear.standby_kw.sum())
    )


def gain_by_two_ways(result: StoredRun, tariffs: Sequence[Tariff]) -> float:
    """The most that it can gain to draw and feed in within one step, which the program leaves out.

    Such a kWh changes the bill alone, and may let another be allocated as a draw and as a feed-in.
    """
    assert result.members is not None
    assert result.community is not None
    spread = np.ptp([prices for own in tariffs for prices in (own.buy, own.sell)])
    incentive = np.max(result.community.get("incentive", 0.0))
    return float(3 * result.members.two_way_kwh.sum() * (spread + incentive))


def _has_negative_load(result: StoredRun) -> bool:
    return any((part.load_kw < 0).any() for part in result.parts("homes", ["load_kw"]))


def tariffs_of(
    result: StoredRun, settings: Settings
) -> Iterator[tuple[Bools, dict[str, Any], Any]]:
    """For each: the homes that pay it, its keys, and its table of prices."""
    names, entries, prices = result.ratings.home, result.home_tariffs, result.home_prices
    others = () if entries is None else entries.home
    yield ~names.isin(others).to_numpy(), settings.tariff, result.prices
    if entries is not None and prices is not None:
        for entry, homes in entries.groupby("entry", sort=False).home:
            keys = settings.scenario["homes"][int(str(entry).removeprefix("homes."))]["tariff"]
            yield names.isin(homes).to_numpy(), keys, prices[prices.entry == entry]


def stores_by_home(
    result: StoredRun, loads: Sequence[Reservoir], grid_charging: bool, step_h: float
) -> dict[int, list[Reservoir]]:
    table = batteries(result, step_h)
    max_kw = np.concatenate(list(max_charge_kw(result, table.index, grid_charging))).T
    rows = zip(max_kw, table.itertuples(), strict=True)
    stores = {home: [Reservoir.battery(kw, *ratings)] for kw, (home, *ratings) in rows}
    for load in loads:
        stores.setdefault(load.home, []).append(load)
    return stores


def _fixed_kw(result: StoredRun) -> Iterator[Floats]:
    """With a row for each step and a column for each home, part by part."""
    columns = [name for name in (*devices.FIXED, "curtailed_kw") if name in result.total]
    for part in result.parts("homes", columns):
        yield devices.fixed_kw(part).reshape(-1, len(result.ratings))


def _of_homes_kw(result: StoredRun, homes: Bools) -> Floats:
    return np.concatenate([kw[:, homes] for kw in _fixed_kw(result)])


def _sums_kw(result: StoredRun, homes: Bools, present: Bools) -> tuple[Floats, Floats]:
    """These homes' deficits and their surpluses, at each step in which they are `present`."""
    sums_kw, first = [], 0
    for part_kw in _fixed_kw(result):
        kw, first = part_kw[:, homes] * present[first : first + len(part_kw)], first + len(part_kw)
        sums_kw.append([kw.clip(0).sum(axis=1), (-kw).clip(0).sum(axis=1)])
    deficit_kw, surplus_kw = np.hstack(sums_kw)
    return deficit_kw, surplus_kw

"""The bound of the cost: each home's least bill, and a community's least joint bill."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flexcell.results.members import is_member
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell.results.stores import batteries, max_charge_kw, pv_kw
from flexcell_sims import devices
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.solvers.bill import Group, least_bill, least_joint_bill
from flexcell_sims.solvers.reservoirs import Reservoir
from flexcell_sims.tariff import Tariff


def least_cost(
    result: StoredRun, loads: Sequence[Reservoir], grid_charging: bool, months: Ints
) -> float:
    settings, kpis, members = Settings(result.path), result.kpis, is_member(result)
    step_h, names = settings.step_s / 3600, result.ratings.home
    stores = _by_home(result, loads, grid_charging, step_h)
    has_store = np.isin(np.arange(len(names)), list(stores))
    demand_kw = np.concatenate([kw[:, list(stores)] for kw in _fixed_kw(result)]).T
    homes = {n: (kw, stores[n]) for n, kw in zip(stores, demand_kw, strict=True)}
    bills = dict(kpis.get("bills_alone_without_battery", kpis["bills_without_battery"]))
    other_cost = kpis["cost_without_battery"] - np.sum(list(kpis["bills_without_battery"].values()))
    groups = []
    for pays_it, keys, prices in _tariffs(result, settings):
        charges = (keys[name] for name in Tariff._field_defaults)
        tariff = Tariff(prices.buy.to_numpy(), prices.sell.to_numpy(), months, *charges)
        for n in np.flatnonzero(pays_it & has_store).tolist():
            bills[names[n]] = 0.0 if members[n] else least_bill(*homes[n], tariff, step_h)
        if (sharing := pays_it & members).any():
            rules, network_fee = (
                settings.scenario["community"],
                prices.get("network_fee", 0 * months),
            )
            fee = rules["fee_per_kwh"] + rules["network_fee_share"] * np.asarray(network_fee)
            steered = [homes[n] for n in np.flatnonzero(sharing & has_store).tolist()]
            groups.append(Group(steered, *_sums_kw(result, sharing & ~has_store), tariff, fee))
    if groups:
        supply_kw = np.concatenate([kw[:, members].sum(axis=1) for kw in pv_kw(result)])
        other_cost += least_joint_bill(groups, None if grid_charging else supply_kw, step_h)
    return float(sum(bills.values()) + other_cost)


def _tariffs(result: StoredRun, settings: Settings) -> Iterator[tuple[Bools, dict[str, Any], Any]]:
    """For each: the homes that pay it, its keys, and its table of prices."""
    names, entries, prices = result.ratings.home, result.home_tariffs, result.home_prices
    others = () if entries is None else entries.home
    yield ~names.isin(others).to_numpy(), settings.tariff, result.prices
    if entries is not None and prices is not None:
        for entry, homes in entries.groupby("entry", sort=False).home:
            keys = settings.scenario["homes"][int(str(entry).removeprefix("homes."))]["tariff"]
            yield names.isin(homes).to_numpy(), keys, prices[prices.entry == entry]


def _by_home(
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


def _sums_kw(result: StoredRun, homes: Bools) -> tuple[Floats, Floats]:
    """These homes' deficits and their surpluses, at each step."""
    parts = (kw[:, homes] for kw in _fixed_kw(result))
    sums_kw = np.hstack([[kw.clip(0).sum(axis=1), (-kw).clip(0).sum(axis=1)] for kw in parts])
    return sums_kw[0], sums_kw[1]

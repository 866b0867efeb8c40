"""The bound of the cost: each home's least bill, and a community's least joint bill."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flexcell.results.members import is_member
from flexcell.results.peak_bound import max_charge_kw
from flexcell.results.result import Result
from flexcell.results.settings import Settings
from flexcell_sims import devices
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.ess.model import retention
from flexcell_sims.solvers.bill import Group, Home, least_bill, least_joint_bill
from flexcell_sims.solvers.reservoirs import Reservoirs
from flexcell_sims.tariff import Tariff


def least_cost(
    result: Result, loads: Sequence[Reservoirs], grid_charging: bool, months: Ints
) -> float:
    settings, kpis, members = Settings(result.path), result.kpis, is_member(result)
    step_h, has_store = settings.step_s / 3600, (result.ratings.capacity_kwh > 0).to_numpy().copy()
    has_store[[home for own in loads for home in own.homes]] = True
    bills = dict(kpis.get("bills_alone_without_battery", kpis["bills_without_battery"]))
    other_cost = kpis["cost_without_battery"] - np.sum(list(kpis["bills_without_battery"].values()))
    groups = []
    for pays_it, tariff, prices in _tariffs(result, settings):
        charges = tariff["demand_charge_per_kw"], tariff["wear_per_kwh"]
        terms = Tariff(prices.buy.to_numpy(), prices.sell.to_numpy(), months, *charges)
        ratings, sharing = result.ratings[pays_it & has_store], []
        homes = _homes(result, ratings, loads, grid_charging, tariff["peak_so_far_kw"], step_h)
        for name, shares, home in zip(ratings.home, members[ratings.index], homes, strict=True):
            bills[name] = 0.0 if shares else least_bill(home, terms, step_h)
            sharing += [home] * bool(shares)
        if (pays_it & members).any():
            keys = settings.scenario["community"]
            network_fee = np.asarray(prices.get("network_fee", 0 * prices.buy))
            fee = keys["fee_per_kwh"] + keys["network_fee_share"] * network_fee
            deficit_kw, surplus_kw = _sums_kw(result, pays_it & members & ~has_store)
            groups.append(Group(sharing, deficit_kw, surplus_kw, terms, fee))
    if groups:
        supply_kw = None if grid_charging else _pv_kw(result, members)
        other_cost += least_joint_bill(groups, supply_kw, step_h)
    return float(sum(bills.values()) + other_cost)


def _tariffs(result: Result, settings: Settings) -> Iterator[tuple[Bools, dict[str, Any], Any]]:
    """For each: the homes that pay it, its keys, and its table of prices."""
    names, own, prices = result.ratings.home, result.home_tariffs, result.home_prices
    yield ~names.isin(() if own is None else own.home).to_numpy(), settings.tariff, result.prices
    if own is not None and prices is not None:
        for entry, homes in own.groupby("entry", sort=False).home:
            keys = settings.scenario["homes"][int(str(entry).removeprefix("homes."))]["tariff"]
            yield names.isin(homes).to_numpy(), keys, prices[prices.entry == entry]


def _homes(
    result: Result,
    ratings: Any,
    loads: Sequence[Reservoirs],
    grid_charging: bool,
    peak_kw: float,
    step_h: float,
) -> Iterator[Home]:
    demand_kw = np.concatenate([kw[:, ratings.index] for kw in _fixed_kw(result)])
    max_kw = np.concatenate(list(max_charge_kw(result, ratings, grid_charging)))
    for column, own in enumerate(ratings.itertuples()):
        yield Home(
            *(demand_kw[:, column], max_kw[:, column], own.discharge_kw),
            *(own.capacity_kwh, own.efficiency, own.initial_kwh),
            retention=float(retention(own.self_discharge_pct_per_day, step_h)),
            peak_kw=peak_kw,
            loads=[kind.select(kind.homes == own.Index) for kind in loads],
        )


def _fixed_kw(result: Result) -> Iterator[Floats]:
    """With a row for each step and a column for each home, part by part."""
    columns = [name for name in (*devices.FIXED, "curtailed_kw") if name in result.total]
    for part in result.parts("homes", columns):
        yield devices.fixed_kw(part).reshape(-1, len(result.ratings))


def _sums_kw(result: Result, homes: Bools) -> Floats:
    """These homes' deficits and their surpluses, at each step."""
    parts = (kw[:, homes] for kw in _fixed_kw(result))
    return np.hstack([[kw.clip(0).sum(axis=1), (-kw).clip(0).sum(axis=1)] for kw in parts])


def _pv_kw(result: Result, homes: Bools) -> Floats:
    columns = [name for name in ("pv_kw", "curtailed_kw") if name in result.total]
    parts = (part.to_numpy().sum(axis=1) for part in result.parts("homes", columns))
    return np.concatenate([kw.reshape(-1, len(homes))[:, homes].sum(axis=1) for kw in parts])

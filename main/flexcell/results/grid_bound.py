"""The bound of the cost within the grid's limits."""

from typing import Any

import numpy as np

from flexcell.errors import InputError
from flexcell.inputs import Clock, read_inputs
from flexcell.results.cost_bound import (
    feed_in_limits_kw,
    gain_by_two_ways,
    gain_by_waste,
    groups_of,
    paid_by,
    split_tariff,
    stores_by_home,
    tariffs_of,
)
from flexcell.results.folder import SCENARIO
from flexcell.results.members import is_member
from flexcell.results.settings import Settings
from flexcell.results.sharing import Sharing
from flexcell.results.stored import StoredRun
from flexcell.results.stores import flexible_loads, pv_kw, relaxed_losses
from flexcell.scenario import load_scenario
from flexcell.wiring import wire
from flexcell_sims import devices
from flexcell_sims.arrays import Floats
from flexcell_sims.grid.model import GridModel
from flexcell_sims.opf.bound import Community, Home, least_cost_within


def find_grid_bound(result: StoredRun, grid_charging: bool) -> dict[str, Any]:
    """Its entries of bound.json. The grid is read anew, so the scenario's files must be there."""
    settings, kpis, steps = Settings(result.path), result.kpis, len(result.total)
    clock = Clock(settings.start_s, settings.step_s, steps, 0, settings.timezone)
    step_h, count, model = settings.step_s / 3600, len(result.ratings), _grid_of(result)
    stores: list[list[Any]] = [[] for _ in range(count)]
    kinds = [device.simulator for device in devices.FLEXIBLE if device.power in result.total]
    for kind, loads in zip(kinds, flexible_loads(result, clock), strict=True):
        for load in loads:
            stores[load.home].append((kind, load))
    for home, (battery,) in stores_by_home(result, [], grid_charging, step_h).items():
        stores[home].append(("battery", battery))
    load_kw, offered_kw = _of(result, "homes", "load_kw").T, np.concatenate(list(pv_kw(result))).T
    cost = kpis["cost_without_battery"] - sum(kpis["bills_without_battery"].values())
    homes, tariffs, limits_kw = {}, [], feed_in_limits_kw(result)
    members, paid, community = is_member(result), [], None
    if linear := relaxed_losses(result):
        load_kw = load_kw + linear.standby_kw[:, None]
    for pays_it, keys, prices in tariffs_of(result, settings):
        tariff, standing_cost = split_tariff(keys, prices, clock.months(), step_h)
        cost += pays_it.sum() * standing_cost
        tariffs.append(tariff)
        for n in np.flatnonzero(pays_it).tolist():
            own = Home(load_kw[n], offered_kw[n], stores[n], tariff, limits_kw[n])
            homes[n] = own.with_curtailment(step_h)
        if (pays_it & members).any():
            paid.append(paid_by(pays_it & members, tariff, keys, prices))
    if paid:
        sharing = Sharing(result, settings, paid)
        steered = {n: (h.load_kw - h.pv_kw, [s for _, s in h.stores]) for n, h in homes.items()}
        community = Community(
            [n for own in paid for n in np.flatnonzero(own.homes).tolist()],
            list(groups_of(result, sharing, paid, steered, limits_kw)),
            None if grid_charging else offered_kw[members].sum(axis=0),
            sharing.starts,
        )
        assert result.members is not None
        cost -= gain_by_two_ways(result, tariffs) if "two_way_kwh" in result.members else 0.0
    cost -= gain_by_waste(linear, tariffs) * step_h if linear else 0.0
    load_kvar = _of(result, "homes", "load_kvar") if "load_kvar" in result.total else None
    sites_kw = np.zeros((steps, 0)) if result.sites is None else _of(result, "sites", "net_kw")
    given = model, sites_kw, load_kvar, step_h, community
    found = least_cost_within([homes[n] for n in range(count)], *given)
    cost += found.cost
    # Under a static key, curtailment loosens the program's relaxation, but it cannot pay.
    if community and result.bound and min(np.min(own[:2]) for own in tariffs) >= 0:
        cost = max(cost, result.bound["cost"])
    return {"cost_within_limits": float(cost), "keeps_limits": found.keeps_limits}


def _of(result: StoredRun, table: str, column: str) -> Floats:
    """With a row for each step."""
    parts = [part[column].to_numpy() for part in result.parts(table, [column])]
    return np.concatenate(parts).reshape(len(result.total), -1)


def _grid_of(result: StoredRun) -> GridModel:
    file = result.path / SCENARIO
    scenario, document = load_scenario(file, {"control.strategy": "none"})
    inputs = read_inputs(scenario, document)
    assert inputs.network
    assert result.placement is not None
    if inputs.network.home_buses.tolist() != result.placement.bus.tolist():
        raise InputError(f"{file}: no longer gives the grid of this run. Restore its files.")
    return GridModel.of(**wire(scenario, document, inputs).signals["converged"].part.params)

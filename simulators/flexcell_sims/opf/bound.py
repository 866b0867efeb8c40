"""The least sum of bills within the grid's limits, with the whole run known ahead.

One linear program has all homes. It gets a limit only for the steps that come near it, and is
solved again until the AC flow of its schedule agrees with its linear grid.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.grid.model import GridModel
from flexcell_sims.opf import KINDS, LOAD, PV
from flexcell_sims.opf.linear import LinearGrid
from flexcell_sims.program import Program, Term
from flexcell_sims.solvers import SolverError
from flexcell_sims.solvers.bill import Group, add_members, add_stores, pays_to_waste
from flexcell_sims.solvers.linear import best_values
from flexcell_sims.solvers.reservoirs import Reservoir, reach_kw
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.tariff import Tariff

_PENALTY = 100.0
"""For a kWh beyond a limit, in the highest price of a kW for a step."""
_NEAR, _AGREED, _MOST_ROUNDS = 0.25, 1e-3, 20
"""Shares of a limit: the room below which it is added, and by how much the AC flow may differ."""


class Home(NamedTuple):
    load_kw: Floats
    pv_kw: Floats
    stores: Sequence[tuple[str, Reservoir]]
    """Each with its kind."""
    tariff: Tariff
    feed_in_limit_kw: float

    def with_curtailment(self, step_h: float) -> "Home":
        """As a further load, which may take the PV as far as the home can export."""
        _, export_kw = reach_kw([store for _, store in self.stores], self.load_kw - self.pv_kw)
        most_kw, ones = np.minimum(self.pv_kw.clip(0), export_kw), np.ones(len(self.pv_kw))
        limits = Stores(0 * ones, most_kw, 0 * ones, most_kw.cumsum() * step_h, ones, ones)
        return self._replace(stores=[*self.stores, (KINDS[PV], Reservoir(limits, -1))])


class Community(NamedTuple):
    """The other fields are the arguments of `least_joint_bill`."""

    members: Sequence[int]
    """Their positions among the homes, in the order of the groups."""
    groups: Sequence[Group]
    supply_kw: Floats | None
    starts: Bools | None


class Within(NamedTuple):
    cost: float
    keeps_limits: bool
    """Otherwise no schedule does, and the cost is that of the least violation."""


def least_cost_within(
    homes: Sequence[Home], model: GridModel, sites_kw: Floats, load_kvar: Floats | None,
    step_h: float, community: Community | None = None,
) -> Within:  # fmt: skip
    """`sites_kw` and `load_kvar` have a row for each step. Give the homes `with_curtailment`."""
    steps, free = len(sites_kw), Program()
    fixed_kw = np.zeros((len(KINDS), len(homes), steps))
    fixed_kw[LOAD], fixed_kw[PV] = [own.load_kw for own in homes], [-own.pv_kw for own in homes]
    terms = _add_bills(free, homes, community, step_h)
    costs, grid = free.arrays().cost, LinearGrid(model, steps)
    penalty = _PENALTY * (np.abs(costs).max() or 1.0)
    is_added: Bools = np.zeros((0, steps), np.bool_)
    for _ in range(_MOST_ROUNDS):
        program = free.copy()
        most_kw = -grid.offsets_kw - np.einsum("khr,kht->rt", grid.slopes, fixed_kw)
        for row, at in enumerate(is_added):
            slopes = grid.slopes[:, :, row]
            used = [
                (own[0], slopes[k, n] * np.asarray(own[1])) for k, n, own in terms if slopes[k, n]
            ]
            beyond = program.columns(
                steps, 0, at * (abs(most_kw[row]) + grid.sizes_kw[row]), penalty
            )
            program.rows(-np.inf, most_kw[row], *used, (beyond, -1), at=at, shared=True)
        values, powers_kw = best_values(program), fixed_kw.copy()
        for kind, home, (columns, factor) in terms:
            powers_kw[kind, home] += values[columns] * np.asarray(factor)
        before_kw = grid.excess_kw(powers_kw)
        for t in range(steps):
            grid.check(
                t, powers_kw[..., t], sites_kw[t], None if load_kvar is None else load_kvar[t]
            )
        excess_kw, sizes_kw = grid.excess_kw(powers_kw), grid.sizes_kw[:, None]
        known = len(is_added)
        errors = np.maximum(excess_kw, 0) / sizes_kw
        is_tight = is_added & (
            np.maximum(before_kw, excess_kw[:known]) > -_AGREED * sizes_kw[:known]
        )
        errors[:known][is_tight] = (abs(excess_kw[:known] - before_kw) / sizes_kw[:known])[is_tight]
        if errors.max(initial=0) < _AGREED:
            cost = float(np.einsum("i,i", costs, values[: len(costs)]))
            return Within(cost, bool((excess_kw < 3 * _AGREED * sizes_kw).all()))
        is_near = excess_kw > -_NEAR * sizes_kw
        is_near[:known] |= is_added
        is_added = is_near
    raise SolverError("The grid's limits have not settled in the linear program.")


def _add_bills(
    program: Program, homes: Sequence[Home], community: Community | None, step_h: float
) -> list[tuple[int, int, Term]]:
    """Gives the terms of the stores' power, each with its position in `KINDS` and its home."""
    members, powers = list(community.members if community else ()), list[list[Term]]()
    if community:
        charges, _, powers = add_members(program, community.groups, step_h, community.starts)
        if community.supply_kw is not None and charges:
            program.rows(-np.inf, community.supply_kw, *charges, shared=True)
    alone = sorted(set(range(len(homes))) - set(members))
    for load_kw, pv_kw, of_kinds, tariff, limit_kw in (homes[n] for n in alone):
        stores, demand_kw = [store for _, store in of_kinds], load_kw - pv_kw
        own = [add_stores(program, [s], tariff, step_h, pays_to_waste([tariff]))[0] for s in stores]
        import_kw, export_kw = reach_kw(stores, demand_kw)
        meter = tariff.add_to(program, (import_kw, np.minimum(export_kw, limit_kw)), step_h)
        program.rows(-demand_kw, -demand_kw, *meter, *chain(*own))
        powers += own
    owners = [(KINDS.index(kind), n) for n in members + alone for kind, _ in homes[n].stores]
    return [(*owner, term) for owner, own in zip(owners, powers, strict=True) for term in own]

"""The planner of the whole grid: from the homes' reports to their orders."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid.model import GridModel
from flexcell_sims.opf import BATTERY, KINDS, LOAD, PV
from flexcell_sims.opf.answers import Congestion, Street, answer, curtail
from flexcell_sims.opf.bands import bands
from flexcell_sims.opf.linear import LinearGrid
from flexcell_sims.optimizer.history import Doubts, History
from flexcell_sims.optimizer.orders import Orders
from flexcell_sims.solvers.prices import KnownPrices, charge_worth, steps_per_day
from flexcell_sims.solvers.shifting import Metered

_STIFFNESS = 2.0
"""An excess as large as a limit raises its price by so many times the mean buying price."""
_URGENCY = 3.0
"""The present step's prices rise so many times more, as no later round can mend that step."""
_DAMPING = 0.5
_ROUNDS_PER_H = 4
_FIRST_ROUNDS, _FURTHER_ROUNDS = 30, 5
"""After limits have been added: the first ones, and further ones."""
_PENALTY, _HIGHEST_PRICE = 3.0, 30.0
"""Of leaving a band, and of a limit that cannot be kept, in mean buying prices."""
_DAYS_TO_LEARN = 2
"""A battery keeps room for a congested noon only once a forecast of its PV has been put to the
test. Until then, no scenario holds a duller day, on which it would stay empty."""


class Reports(NamedTuple):
    """What is known of the homes. Curves start at the present step."""

    is_known: Bools
    load_kw: Floats
    pv_kw: Floats
    peak_kw: Floats
    """The import that a home's demand charge pays for."""
    stores: dict[str, Metered]


class GridPlanner:
    """`tariffs` are those of `BillPlanner`."""

    changing = ("_grid", "_known", "_history", "_powers_kw", "_pv_kw", "_prices", "_others")

    def __init__(
        self, grid: GridModel, tariffs: Sequence[Mapping[str, Any]], tariff_of: Ints,
        cap_kw: Floats, doubts: Doubts | None, from_grid: bool, horizon: int, step_h: float,
    ) -> None:  # fmt: skip
        self._grid, self._tariff_of, self._cap_kw = LinearGrid(grid, horizon), tariff_of, cap_kw
        self._from_grid, self._step_h, self._steps = from_grid, step_h, int(tariffs[0]["steps"])
        self._known = [
            [KnownPrices(own, side, step_h) for own in tariffs] for side in ("buy", "sell")
        ]
        self._charges = [(own["demand_charge_per_kw"], own["wear_per_kwh"]) for own in tariffs]
        self._history = History(0, np.zeros(grid.size), doubts, step_h)
        self._learns_pv = np.flatnonzero(doubts.unseen_pv_kw if doubts else ())
        self._powers_kw = np.zeros((len(KINDS), grid.size, horizon))
        self._pv_kw = np.zeros((grid.size, horizon))
        """The forecast that these plans were made for."""
        self._prices = np.zeros((0, horizon))
        self._others: dict[str, Floats] = {}
        """What the sites drew, and the homes' reactive power, at each time of the last day."""
        self._checked = sorted({0, horizon - 1, *(2**n for n in range((horizon - 1).bit_length()))})
        """The steps ahead that get an AC flow. Each step passes through them all as it nears."""

    def plan(self, tick: int, reports: Reports, measured: Mapping[str, Floats]) -> Orders:
        """`measured` has the present `sites_kw`, and any `load_kvar`."""
        grid, horizon = self._grid, self._powers_kw.shape[2]
        errors = self._history.errors(tick, reports.load_kw, reports.pv_kw)
        self._move_on(tick, reports, measured)
        street = self._street(tick, reports)
        unit = float(np.abs(street.buy).mean() + np.abs(street.sell).mean()) or 1.0
        left = self._steps - tick if self._history.has_foresight else horizon
        rounds = math.ceil(_ROUNDS_PER_H * self._step_h) if self._prices.any() else 1
        checked = [t for t in (self._checked if tick else range(horizon)) if t < left]
        while rounds:
            for _ in range(rounds):
                self._round(tick, reports, street, self._congestion(unit), unit)
            had_limits = len(grid.sizes_kw) > 0
            is_added = [self._check(tick, t) for t in checked]
            rounds = (_FURTHER_ROUNDS if had_limits else _FIRST_ROUNDS) * any(is_added)
        if not len(grid.sizes_kw):
            return Orders.free(reports.is_known, horizon)
        ranges_kw = np.zeros((PV, len(reports.is_known)))
        for kind, (homes, stores) in reports.stores.items():
            ranges_kw[KINDS.index(kind), homes] = (stores.max_kw - stores.min_kw).max(axis=1)
        given = grid.sizes_kw, ranges_kw, errors, _PENALTY * unit
        is_steered, band, prices = bands(street, self._congestion(unit), *given)
        if self._history.days < _DAYS_TO_LEARN:
            band.lowest_kw[self._learns_pv, :, 1:] = -np.inf
        plans_kw = {kind: self._powers_kw[KINDS.index(kind)] for kind in reports.stores}
        return Orders(reports.is_known, is_steered, band, plans_kw, prices)

    def _move_on(self, tick: int, reports: Reports, measured: Mapping[str, Floats]) -> None:
        """The last step's plans and prices are where this step starts."""
        self._grid.move_on()
        self._prices = np.column_stack([self._prices[:, 1:], self._prices[:, -1]])
        before_kw, powers_kw = self._powers_kw, np.zeros(self._powers_kw.shape)
        powers_kw[:LOAD, :, :-1] = before_kw[:LOAD, :, 1:]
        powers_kw[LOAD] = reports.load_kw
        powers_kw[PV, :, :-1] += self._pv_kw[:, 1:]
        powers_kw[PV] = powers_kw[PV].clip(0, reports.pv_kw.clip(0)) - reports.pv_kw
        self._powers_kw, self._pv_kw, day = powers_kw, reports.pv_kw, steps_per_day(self._step_h)
        for name, values in measured.items():
            past = self._others.setdefault(name, np.zeros((day, len(values))))
            past[tick % day : None if tick < day else tick % day + 1] = values

    def _street(self, tick: int, reports: Reports) -> Street:
        horizon = self._powers_kw.shape[2]
        buy, sell = (
            np.array([own.possible(tick, horizon, 0)[0] for own in side]) for side in self._known
        )
        has_worth = not self._history.has_foresight or self._steps - tick > horizon
        charges = [
            (*own, has_worth * charge_worth(buy[n], sell[n], own[1]))
            for n, own in enumerate(self._charges)
        ]
        homes = self._powers_kw, reports.pv_kw, self._cap_kw, reports.peak_kw, self._tariff_of
        return Street(
            *homes, buy, sell, np.array(charges, np.float64), self._step_h, self._from_grid
        )

    def _congestion(self, unit: float) -> Congestion:
        grid, horizon = self._grid, self._powers_kw.shape[2]
        if missing := len(grid.sizes_kw) - len(self._prices):
            self._prices = np.vstack([self._prices, np.zeros((missing, horizon))])
        stiffness = (_STIFFNESS * unit / grid.sizes_kw)[:, None].repeat(horizon, axis=1)
        stiffness[:, 0] *= _URGENCY
        return Congestion(
            grid.slopes, *grid.bearing, grid.excess_kw(self._powers_kw), self._prices, stiffness
        )

    def _round(
        self, tick: int, reports: Reports, street: Street, grid: Congestion, unit: float
    ) -> None:
        """Each store answers once, and then the prices follow the excess."""
        horizon = self._powers_kw.shape[2]
        left, is_alone = min(self._steps - tick, horizon), np.ones(len(street.pv_kw), np.bool_)
        for kind, (homes, stores) in reports.stores.items():
            number = KINDS.index(kind)
            steps = left if number == BATTERY or self._history.has_foresight else horizon
            answer(number, homes, stores.first(steps), steps, street, grid)
            is_alone[homes] = False
        curtail(np.flatnonzero(is_alone), street, grid, np.empty(len(grid.prices), np.int64))
        prices = grid.prices + _DAMPING * grid.stiffness * grid.excess_kw
        self._prices = prices.clip(0, _HIGHEST_PRICE * unit)

    def _check(self, tick: int, t: int) -> bool:
        slot = (tick + t) % len(self._others["sites_kw"])
        load_kvar = self._others["load_kvar"][slot] if "load_kvar" in self._others else None
        return self._grid.check(
            t, self._powers_kw[:, :, t], self._others["sites_kw"][slot], load_kvar
        )

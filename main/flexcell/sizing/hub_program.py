"""A hub's sizes and its operation as one program, for the least yearly cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flexcell.sizing.hub_days import Days
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.hub.dispatch import Outlook, bounds
from flexcell_sims.hub.plant import Plant
from flexcell_sims.program import Program, Term

_TIE_BREAK = 1e-5
"""For a kW or a kWh in a year, so that what is free is no larger than is of use."""


class Size(NamedTuple):
    column: int
    """Its device's."""
    limits: tuple[str, ...]
    """Of `up`, `down` and `energy`."""
    least: float
    most: float
    yearly_price: float


@dataclass(frozen=True)
class Problem:
    plant: Plant
    outlook: Outlook
    """Both with every size at its most."""
    sizes: Sequence[Size]
    free_starts: Sequence[int]
    """The columns of the stores whose first charge is chosen too."""
    per_year: float
    """How often the period fits into a year."""

    @property
    def needs_whole_numbers(self) -> bool:
        up_kw, down_kw = bounds(self.plant, self.outlook)
        pays_twice = (self.outlook.sell > self.outlook.buy) & (up_kw > 0) & (down_kw > 0)
        return bool(pays_twice.any()) or any(device.min_kw for device in self.plant.devices)

    def at(self, steps: Ints) -> "Problem":
        names = ("demand_kw", "high_kw", "share", "buy", "sell", "coupling")
        tables = {name: getattr(self.outlook, name)[..., steps] for name in names}
        return replace(self, outlook=replace(self.outlook, **tables))

    def from_sizes(self, least: Sequence[float]) -> "Problem":
        sizes = [size._replace(least=x) for size, x in zip(self.sizes, least, strict=True)]
        return replace(self, sizes=sizes)


class SizingProgram(Program):
    """A device's power is `up` less `down`, as in the dispatch. Stores end as they began.

    Unless it is `whole`, converters have no least power, and where selling pays more than buying
    costs, both have the mean of the two prices. `may_fall_short` asks for the least unmet demand
    in place of the least cost.
    """

    def __init__(
        self,
        problem: Problem,
        days: Days | None = None,
        *,
        whole: bool = False,
        may_fall_short: bool = False,
        has_stores: bool = True,
    ) -> None:
        super().__init__()
        weight: Floats | float = problem.per_year * problem.outlook.step_h
        if days:
            counts = np.bincount(days.order).repeat(days.steps.shape[1])
            weight = weight * counts * problem.outlook.demand_kw.shape[1] / counts.sum()
            problem = problem.at(days.steps.ravel())
        self._problem, self._days, self._whole = problem, days, whole
        plant, outlook = problem.plant, problem.outlook
        self._steps, self._stores = outlook.demand_kw.shape[1], plant.having("store")
        self._up_kw, self._down_kw = bounds(plant, outlook)
        if not has_stores:
            self._up_kw[self._stores] = self._down_kw[self._stores] = 0
        self.up, self.down = (
            np.array([self.columns(self._steps, 0, kw) for kw in most_kw])
            for most_kw in (self._up_kw, self._down_kw)
        )
        self.sizes = [self._add_size(size, is_paid=not may_fall_short) for size in problem.sizes]
        self.starts: list[int] = []
        self.energy: list[Ints] = []
        """Of each store, above its reserve and before the step's self-discharge."""
        for number in range(len(self._stores)) if has_stores else ():
            (self._link_days if days else self._add_store)(number)
        for column in range(len(plant.devices)):
            self._add_device(column, 0.0 if may_fall_short else weight)
        self.unmet = []
        for factors, demand_kw in zip(outlook.coupling, outlook.demand_kw, strict=True):
            self.unmet.append(self.columns(self._steps, 0, demand_kw * may_fall_short, 1))
            ports = np.flatnonzero(factors[:, 0])
            terms = [(self.up[n], factors[n]) for n in ports]
            terms += [(self.down[n], -factors[n]) for n in ports]
            self.rows(demand_kw, demand_kw, *terms, (self.unmet[-1], 1))
        if whole:
            self.one_way()

    def keep_one_way(self, column: int) -> None:
        """Forbid a store to waste energy by charging and discharging at once."""
        self.turns = []
        most_kw = self._up_kw[column], self._down_kw[column]
        self.in_turns([self.up[column]], [self.down[column]], most_kw)
        self.one_way()

    def _constant(self, low: float, high: float, cost: float = 0.0) -> Ints:
        """One value for all steps."""
        return self.peaks(np.zeros(self._steps, np.int64), low, high, cost)

    def _add_size(self, size: Size, is_paid: bool) -> Ints:
        chosen = self._constant(size.least, size.most, (size.yearly_price + _TIE_BREAK) * is_paid)
        outlook, column = self._problem.outlook, size.column
        usable = outlook.share[column]
        if self._problem.plant.devices[column].kind == "pv":
            usable = outlook.high_kw[column] / size.most
        ways: list[Term] = [(getattr(self, w)[column], 1) for w in size.limits if w != "energy"]
        if ways:  # A step has only one of the two directions, so one row holds both.
            self.rows(-np.inf, 0, *ways, (chosen, -usable), at=usable > 0)
        return chosen

    def _add_device(self, column: int, weight: Floats | float) -> None:
        outlook, device = self._problem.outlook, self._problem.plant.devices[column]
        up, up_kw, down_kw = self.up[column], self._up_kw[column], self._down_kw[column]
        buy, sell = outlook.buy[column], outlook.sell[column]
        pays_twice = (sell > buy) & (up_kw > 0) & (down_kw > 0)
        if self._whole:
            self.in_turns([up], [self.down[column]], (up_kw, down_kw), pays_twice)
        else:
            buy, sell = (np.where(pays_twice, (buy + sell) / 2, price) for price in (buy, sell))
        self.charge(up, weight * buy)
        self.charge(self.down[column], -weight * sell)
        if self._whole and device.min_kw:
            runs = self.columns(self._steps, 0, 1, whole=True)
            self.rows(-np.inf, 0, (up, 1), (runs, -up_kw))
            self.rows(0, np.inf, (up, 1), (runs, -device.min_kw))

    def _store(self, number: int) -> tuple[float, float, tuple[float, float], list[Term]]:
        """Its largest capacity, the share that outlasts a step, the range of its first charge,
        and the terms of what a step takes out of it."""
        plant, step_h = self._problem.plant, self._problem.outlook.step_h
        column, battery = self._stores[number], plant.battery
        most_kwh, first_kwh = battery.capacity_kwh[number], self._problem.outlook.soc_kwh[number]
        start_kwh = (0, most_kwh) if column in self._problem.free_starts else (first_kwh, first_kwh)
        taken: list[Term] = [
            (self.up[column], -step_h * battery.efficiency[number]),
            (self.down[column], step_h * battery.drain[number]),
        ]
        return most_kwh, plant.kept(step_h)[number], start_kwh, taken

    def _fit(self, number: int, *charges: Ints) -> None:
        """Keep their sum within the store's capacity."""
        plant, terms = self._problem.plant, [(charge, 1.0) for charge in charges]
        for size, chosen in zip(self._problem.sizes, self.sizes, strict=True):
            if size.column == self._stores[number] and "energy" in size.limits:
                capacity = chosen[: len(charges[0])] if not self._days else chosen[:1]
                self.rows(-np.inf, -plant.reserve_kwh[number], *terms, (capacity, -1))
                return
        if charges[1:]:
            self.rows(-np.inf, plant.battery.capacity_kwh[number], *terms)

    def _add_store(self, number: int) -> None:
        most_kwh, kept, start_kwh, taken = self._store(number)
        start, energy = self._constant(*start_kwh), self.columns(self._steps, 0, most_kwh)
        steps = np.arange(self._steps)
        before = np.append(start[0], energy[:-1]), np.where(steps > 0, -kept, -1)
        self.rows(0, 0, (energy, 1), before, *taken)
        self.rows(0, np.inf, (energy, kept), (start, -1), at=steps == steps[-1])
        self._fit(number, energy)
        self.starts.append(int(start[0]))
        self.energy.append(energy)

    def _link_days(self, number: int) -> None:
        """The charge is that at the day's start, which goes through all days in their order, plus
        its representative's change since then. That keeps seasonal storage (Kotzur et al. 2018)."""
        assert self._days
        most_kwh, kept, start_kwh, taken = self._store(number)
        (count, length), order = self._days.steps.shape, self._days.order
        change = self.columns(self._steps, -most_kwh, most_kwh)
        before = np.roll(change, 1), -kept * (np.arange(self._steps) % length > 0)
        self.rows(0, 0, (change, 1), before, *taken)
        highest, lowest = self.columns(count, 0, most_kwh), self.columns(count, -most_kwh, 0)
        self.rows(-np.inf, 0, (change, 1), (highest.repeat(length), -1))
        self.rows(0, np.inf, (change, 1), (lowest.repeat(length), -1))
        level = np.append(self.columns(1, *start_kwh), self.columns(len(order), 0, most_kwh))
        last = change[length - 1 :: length][order]
        self.rows(0, 0, (level[1:], 1), (level[:-1], -(kept**length)), (last, -kept))
        self.rows(0, np.inf, (level[:-1], kept**length), (lowest[order], 1))
        self.row(0, np.inf, [level[-1], level[0]], [1, -1])
        self._fit(number, level[:-1], highest[order])

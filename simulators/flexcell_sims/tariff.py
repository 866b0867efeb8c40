"""A tariff, and the one place that turns a meter's power into money."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flexcell_sims.arrays import ZERO, Bools, Floats, Ints, Strided, Table
from flexcell_sims.program import Program, Term

PARTS = ("import_cost", "export_cost", "wear_cost", "demand_cost", "standing_cost")
"""Those of a bill. What export earns is a negative cost."""


class Tariff(NamedTuple):
    """Prices are per kWh and step. For a kernel they have a row for each scenario."""

    buy: Strided[Table]
    sell: Strided[Table]
    months: Strided[Ints]
    """The number of each step's month."""
    demand_charge_per_kw: float = 0.0
    """For each month's largest import."""
    wear_per_kwh: float = 0.0
    """For what a battery gives."""
    peak_so_far_kw: float = 0.0
    """The least peak of the first month that is billed."""
    standing_charge_per_day: float = 0.0
    """It is spread evenly over the steps. No schedule changes it, so a program leaves it out."""

    @property
    def is_odd(self) -> bool:
        """Whether selling ever pays more than buying, or costs money. A bill is then not convex."""
        return bool(self.sell.min() < 0 or (self.sell > self.buy).any())

    def bill(self, net_kw: Floats, battery_kw: Floats, step_h: float) -> Floats:
        """The sum for each meter. Both have a row for each step and a column for each meter."""
        billing = Billing([self], np.zeros(net_kw.shape[1], np.int64), step_h)
        parts = billing.bill(np.arange(len(net_kw)), net_kw, battery_kw)
        return np.asarray(np.sum(list(parts.values()), axis=(0, 1)))

    def add_to(
        self,
        program: Program,
        most_kw: tuple[Floats, Floats],
        step_h: float,
        shared: tuple[Ints, Ints, Bools] | None = None,
        feed_in_limit_kw: float = np.inf,
    ) -> list[Term]:
        """Add a meter that imports and exports up to `most_kw`, and give the terms of its export
        less its import. The wear is for the caller to charge on a battery's columns.

        A community's member has `shared`: the columns of what it takes from its neighbours and
        gives them, and the steps in which it would gain by doing both ways at once. What it
        could export beyond `feed_in_limit_kw` may be curtailed, which earns nothing.
        """
        steps, may_pass = len(self.months), self.sell > self.buy
        imports = [program.columns(steps, 0, most_kw[0], self.buy * step_h)]
        exports = [program.columns(steps, 0, most_kw[1], -self.sell * step_h)]
        if shared:
            imports, exports, may_pass = [*imports, shared[0]], [*exports, shared[1]], shared[2]
        if (beyond_kw := most_kw[1] - feed_in_limit_kw).max() > 0:
            program.rows(
                -np.inf, feed_in_limit_kw, *((sold, 1) for sold in exports), at=beyond_kw > 0
            )
            exports.append(program.columns(steps, 0, beyond_kw.clip(0)))
        program.in_turns(imports, exports, most_kw, may_pass)
        if self.demand_charge_per_kw:
            least_kw = self.peak_so_far_kw * (self.months == self.months[0])
            highest_kw = np.maximum(least_kw, most_kw[0].max())
            peaks = program.peaks(self.months, least_kw, highest_kw, self.demand_charge_per_kw)
            program.rows(0, np.inf, (peaks, 1), *((columns, -1) for columns in imports))
        return [*((sold, 1) for sold in exports), *((bought, -1) for bought in imports)]


class Billing:
    """Bills meters as their steps come. `tariff_of` has each meter's position in `tariffs`."""

    changing = ("_month", "_peak_kw")

    def __init__(self, tariffs: Sequence[Tariff], tariff_of: Ints, step_h: float) -> None:
        buy, sell, months, *charges = zip(*tariffs, strict=True)
        self._buy, self._sell = (np.transpose(prices) * step_h for prices in (buy, sell))
        """Of a kW for a step, with a column for each tariff."""
        self._per_kw, wear, self._so_far_kw, per_day = np.array(charges, np.float64)[:, tariff_of]
        self._months, self._wear = months[0], wear * step_h
        self._has_demand_charge, self._has_wear = self._per_kw.any(), self._wear.any()
        self._standing = per_day * step_h / 24 if per_day.any() else None
        self._tariff_of = tariff_of if len(tariffs) > 1 else None
        self._month: int | None = None
        self._peak_kw = np.zeros(len(tariff_of))
        """What has been paid for in that month."""

    def bill(self, ticks: int | Ints, net_kw: Floats, battery_kw: Floats) -> dict[str, Floats]:
        """What the next step costs each meter, by those `PARTS` that any tariff has.

        For a block of steps, the powers and the costs have a row for each. The demand charge is
        due as the month's peak grows, so no cost depends on where a block ends.
        """
        buy, sell = self._buy[ticks], self._sell[ticks]
        if self._tariff_of is not None:
            buy, sell = buy[..., self._tariff_of], sell[..., self._tariff_of]
        import_kw = np.maximum(net_kw, ZERO)
        parts = {"import_cost": import_kw * buy, "export_cost": (net_kw - import_kw) * sell}
        if self._has_wear:
            parts["wear_cost"] = np.maximum(-battery_kw, ZERO) * self._wear
        if self._has_demand_charge:
            parts["demand_cost"] = self._rise_kw(self._months[ticks], net_kw) * self._per_kw
        if self._standing is not None:
            parts["standing_cost"] = self._standing + np.zeros(net_kw.shape)
        return parts

    def _rise_kw(self, months: Any, net_kw: Floats) -> Floats:
        """How much each step adds to its month's peak."""
        if net_kw.ndim == 1:
            paid_kw, least_kw = self._enter(int(months))
            self._peak_kw = np.maximum(least_kw, net_kw)
            return self._peak_kw - paid_kw
        rise_kw = np.empty(net_kw.shape)
        for month in np.unique(months).tolist():
            paid_kw, least_kw = self._enter(month)
            peaks_kw = np.maximum.accumulate(np.maximum(least_kw, net_kw[months == month]))
            rise_kw[months == month] = np.diff(peaks_kw, axis=0, prepend=paid_kw[None])
            self._peak_kw = peaks_kw[-1].copy()
        return rise_kw

    def _enter(self, month: int) -> tuple[Floats, Floats]:
        """The peak that this month has paid for, and the least that it has."""
        before, self._month = self._month, month
        paid_kw = self._peak_kw if month == before else np.zeros(len(self._peak_kw))
        return paid_kw, self._so_far_kw if before is None else paid_kw

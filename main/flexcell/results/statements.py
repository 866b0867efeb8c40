"""Each member's energies and costs by month: the table `statements`."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock
from flexcell.inputs.community import Members
from flexcell.results.bills import Billed
from flexcell.results.ledger import running_sums
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.community.settlement import (
    ALLOTTED,
    OF_SHARING,
    OF_THE_GRID,
    Settled,
    Settlement,
)
from flexcell_sims.tariff import PARTS

LINES = (*PARTS, *OF_SHARING, "owned")
"""The columns that add up to `cost`. `PARTS` are those of the supplier's bill."""
_ALONE, TWO_WAY = "alone.", "two_way."


class Account:
    """The members' sums so far, each with a row for each month and a column for each member."""

    changing = ("_settlement", "_sums")

    def __init__(self, members: Members, clock: Clock, *, is_itemised: bool) -> None:
        """Unless it `is_itemised`, it knows only what sharing adds to each `cost`."""
        self._members, self._clock, self._is_itemised = members, clock, is_itemised
        self._settlement = Settlement(members.terms, clock.step_s / 3600)
        self._months = clock.months()[: clock.steps]
        self._sums: dict[str, Floats] = {}

    def add(self, billed: Billed, cleared: Floats | None) -> Settled:
        homes = self._members.homes
        columns = slice(0, len(homes)) if homes[-1] == len(homes) - 1 else homes
        net_kw, months = np.ascontiguousarray(billed.net_kw[:, columns]), self._months[billed.ticks]
        settled = self._settlement.settle(billed.ticks, net_kw, cleared)
        lines = {n: own for n, own in settled.lines.items() if not n.endswith("_kwh")}
        terms, step_h = self._members.terms, self._clock.step_s / 3600
        if self._is_itemised:
            lines = settled.lines | {_ALONE + n: own[:, columns] for n, own in billed.parts.items()}
            if terms.periods is not None:  # The supplier bills the other days too.
                metered_kwh = terms.metered_kwh(billed.ticks, net_kw, step_h)
                lines["drawn_kwh"], lines["fed_in_kwh"] = metered_kwh
            lines["steps"] = np.ones((len(months), 1))
        lines |= {TWO_WAY + n: own for n, own in terms.two_way_costs(billed.ticks, step_h).items()}
        firsts = np.flatnonzero(np.diff(months, prepend=-1)).tolist()
        for first, end in zip(firsts, [*firsts[1:], len(months)], strict=False):
            for name, values in lines.items():
                if name not in self._sums:
                    self._sums[name] = np.zeros((self._months[-1] + 1, values.shape[1]))
                sums = self._sums[name]
                sums[months[first]] = running_sums(sums[months[first]], values[first:end])
        return settled

    def by_month(self, name: str) -> Floats:
        return self._sums.get(name, np.zeros((self._months[-1] + 1, len(self._members.names))))

    def total(self, name: str) -> float:
        return float(self.by_month(name).sum())

    def added(self, *, with_sharing: bool) -> Floats:
        """To the bill of each member's net power."""
        names = [TWO_WAY + name for name in OF_THE_GRID] + [
            *OF_THE_GRID,
            *OF_SHARING,
        ] * with_sharing
        return np.asarray(np.sum([self.by_month(name) for name in names], axis=(0, 1)))

    def statements(self) -> pa.Table:
        """For the months that have begun."""
        own, members = self.by_month, self._members
        alone = {name: own(_ALONE + name) + own(TWO_WAY + name) for name in PARTS}
        lines = {name: own(name) + alone.get(name, 0) for name in LINES}
        cost, cost_alone = (np.asarray(sum(parts.values())) for parts in (lines, alone))
        lines["owned"] = members.from_assets(cost)
        kept = 0 if members.terms.is_virtual else 1
        columns = {
            "member_days": self._member_days(),
            **{n: own(n) for n in ("drawn_kwh", "fed_in_kwh", "shared_in_kwh", "shared_out_kwh")},
            "import_kwh": own("drawn_kwh") - kept * own("shared_in_kwh"),
            "export_kwh": own("fed_in_kwh") - kept * own("shared_out_kwh") + own(ALLOTTED),
            **lines,
            "cost": cost + lines["owned"],
            "cost_alone": cost_alone + members.from_assets(cost_alone),
        }
        return self._table(columns, np.flatnonzero(own("steps")[:, 0]))

    def _member_days(self) -> Floats:
        """Of each month's steps so far, how long each was a member."""
        steps, clock = self.by_month("steps")[:, :1], self._clock
        firsts = np.searchsorted(self._months, np.arange(len(steps)))[:, None]
        periods = self._members.terms.periods
        joins, leaves = (0, clock.steps) if periods is None else periods
        within = np.minimum(firsts + steps, leaves) - np.maximum(firsts, joins)
        return np.asarray(within.clip(0) * clock.step_s / DAY_S * np.ones(len(self._members.names)))

    def _table(self, columns: Mapping[str, Floats], months: Ints) -> pa.Table:
        clock, names = self._clock, self._members.names
        first = np.datetime64(int(clock.days()[clock.warmup_steps]), "D").astype("datetime64[M]")
        labels = {
            "member": np.repeat(names, len(months)).tolist(),
            "month": (first + months).astype(str).tolist() * len(names),
        }
        numbers = {name: values[months].T.ravel() + 0.0 for name, values in columns.items()}
        return pa.table(
            {name: pa.array(own, pa.string()) for name, own in labels.items()} | numbers
        )

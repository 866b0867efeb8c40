"""A community's members, and the prices that it settles by."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from flexcell.errors import KeyProblemError, suggest
from flexcell.inputs.groups import Group
from flexcell.inputs.prices import Rates
from flexcell.inputs.recorded import fitting
from flexcell.inputs.system import SystemReader
from flexcell.scenario.community import Community
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.community.model import Offers, settle


@dataclass(frozen=True)
class Members:
    keys: Community
    homes: Ints
    """Their positions in the fleet."""
    names: list[str]
    tariff_of: Ints
    """For each, its column of the prices."""
    buy: Floats
    sell: Floats
    fee: Floats
    """Per kWh, with a row for each step and a column for each of the members' tariffs."""

    def costs(
        self, ticks: Ints, net_kw: Floats, step_h: float, cleared: Floats | None = None
    ) -> dict[str, Floats]:
        """What sharing adds to the parts of each member's bill, with a row for each step.

        What the neighbours take or give is paid at the community's price, not at the grid's.
        `net_kw` has a column for each home, and `cleared` is a market's price.
        """
        net_kw, prices = net_kw[:, self.homes], (self.buy[ticks], self.sell[ticks], self.fee[ticks])
        offers = Offers.of(net_kw, self.tariff_of, *prices)
        taken, given, price = settle(self.keys.sharing, offers, cleared)
        taken, given, buy, sell, fee = (
            table[:, self.tariff_of] for table in (taken, given, *prices)
        )
        taken_kw, given_kw = net_kw.clip(0) * taken, (-net_kw).clip(0) * given
        return {
            "import_cost": -taken_kw * buy * step_h,
            "export_cost": given_kw * sell * step_h,
            "sharing_cost": ((taken_kw - given_kw) * price[:, None] + taken_kw * fee) * step_h,
        }


class _Reader(SystemReader[Members]):
    def read(self, homes: Sequence[Group]) -> Members | None:
        if not (keys := self.scenario.community):
            return None
        names = [name for group in homes for name in group.names]
        chosen = np.flatnonzero(self._chosen(keys.members or ("*",), homes, names))
        if len(chosen) == 1:
            self.findings.warnings.append("The community has one member, who shares with nobody.")
        no_prices = [np.empty((0, 0))] * 3
        return Members(keys, chosen, [names[n] for n in chosen], 0 * chosen, *no_prices)

    def under_tariff(self, read: Members | None, rates: Rates | None) -> Members | None:
        if not read or not rates or not len(read.homes):
            return None
        used, tariff_of = np.unique(rates.tariff_of[read.homes], return_inverse=True)
        tariffs, steps = [rates.tariffs[n] for n in used], self.sources.clock.steps
        columns = [(t.buy.values, t.sell.values, read.keys.fee(t.network_fee)) for t in tariffs]
        buy, sell, fee = (np.column_stack(side)[:steps] for side in zip(*columns, strict=True))
        if read.keys.sharing == "supply_demand_ratio" and (is_free := sell.min(axis=1) <= 0).any():
            prices = sell[is_free.argmax()]
            key = f"{tariffs[prices.argmin()].entry}.tariff.sell".lstrip(".")
            problem = (
                f"is supply_demand_ratio, which needs a selling price above 0, but {key} is "
                f"{prices.min():zg} at {self._first(is_free)}. Use mid_market."
            )
            self.findings.problems.append(KeyProblemError(("community", "sharing"), problem))
        if (is_inverted := buy.max(axis=1) < sell.min(axis=1)).any():
            self.findings.warnings.append(
                "The community shares nothing while the grid pays more than it charges: in "
                f"{is_inverted.sum():,} of {steps:,} steps, first at {self._first(is_inverted)}."
            )
        return replace(read, tariff_of=tariff_of, buy=buy, sell=sell, fee=fee)

    def _first(self, steps: Bools) -> str:
        clock = self.sources.clock
        return clock.text(clock.start_s + clock.step_s * int(steps.argmax()))

    def _chosen(self, patterns: Sequence[str], groups: Sequence[Group], names: list[str]) -> Bools:
        places = {name: [position] for position, name in enumerate(names)}
        of_entries: dict[str, list[int]] = {home.name: [] for home in self.scenario.homes}
        for group in groups:
            of_entries[group.home.name] += [places[name][0] for name in group.names]
        places = of_entries | places
        is_member = np.zeros(len(names), np.bool_)
        for number, pattern in enumerate(patterns):
            found = [places[name] for name in fitting(pattern, list(places)) if name in places]
            if not found:
                remedy = suggest(pattern, list(places)[:10_000])
                problem = f'is "{pattern}", which fits no home. {remedy}'
                path = "community", "members", number
                self.findings.problems.append(KeyProblemError(path, problem))
            is_member[[position for some in found for position in some]] = True
        if len(names) and not is_member.any() and not self.findings.problems:
            problem = "names only entries whose count is 0. Raise one, or name others."
            self.findings.problems.append(KeyProblemError(("community", "members"), problem))
        return is_member


SYSTEM = _Reader

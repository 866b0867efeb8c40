"""A community's members, and the terms that it settles by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.clock import Clock
from flexcell.inputs.community.fee import planned_fee
from flexcell.inputs.community.money import interval_starts, priced
from flexcell.inputs.community.registers import with_both_registers
from flexcell.inputs.community.roll import Roll
from flexcell.inputs.community.shares import with_shares
from flexcell.inputs.groups import Group
from flexcell.inputs.homes import Homes
from flexcell.inputs.prices import Rates
from flexcell.inputs.system import SystemReader
from flexcell.scenario.community import Community
from flexcell.scenario.countries import COUNTRIES, ITALY_SMALL_KW
from flexcell.times import span_text
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.community.allocation import Key
from flexcell_sims.community.settlement import Terms

_LONGEST_CONTROLLED_S = 2 * 3600


@dataclass(frozen=True)
class Members:
    keys: Community
    homes: Ints
    """Their positions in the fleet."""
    names: list[str]
    terms: Terms
    owned: Mapping[int, Floats] = field(default_factory=dict)
    """By an asset's position among them, each one's part of it."""
    other_keys: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Under `shares: best`, what they and other keys gave in the trial run."""
    shared_batteries: tuple[int, ...] = ()
    """The positions among them of the assets with a battery."""
    runs_batteries: bool = False
    """Whether the community runs those, in place of the strategy."""

    def fee(self, rates: Rates, clock: Clock, foresight: bool) -> dict[str, Any]:
        """What a shared kWh costs under this tariff, as the market's `Tariffs` takes it."""
        return planned_fee(self.keys, self.terms, rates, clock, foresight)

    def from_assets(self, costs: Floats) -> Floats:
        """What passing the assets' costs to their owners adds. Members are on the last axis."""
        added = np.zeros(costs.shape)
        for asset, parts in self.owned.items():
            added += costs[..., asset, None] * parts
            added[..., asset] -= costs[..., asset] * parts.sum()
        return added


class _Reader(SystemReader[Members]):
    _roll: Roll | None = None
    _rates: Rates | None = None

    def read(self, homes: Sequence[Group]) -> None:
        if keys := self.scenario.community:
            self._groups = list(homes)
            entries = [home.name for home in self.scenario.homes]
            self._roll = Roll(keys, homes, entries, self.sources.clock, self.findings)

    def under_tariff(self, read: None, rates: Rates | None) -> None:  # type: ignore[override]
        self._rates = rates

    def with_homes(self, read: Members | None, homes: Homes) -> Members | None:
        keys, roll, findings = self.scenario.community, self._roll, self.findings
        if not (keys and roll and self._rates and roll.names):
            return None
        is_asset = ~(homes.load.has_power()[roll.homes] | roll.has_flexible_load)
        is_asset[list(roll.owners)] = True
        key = Key(keys.allocation, roll.order, is_asset)
        terms = priced(
            keys, self._rates, roll.homes, key, self._starts(keys), self.sources, findings
        )
        terms = with_shares(terms._replace(periods=roll.periods), keys, roll, homes, self.sources)
        clock, warnings = self.sources.clock, findings.warnings
        terms = with_both_registers(terms, roll.names, self._groups, clock, warnings)
        equal = np.where(is_asset, 0.0, 1 / max(int(np.sum(~is_asset)), 1))
        owned = {asset: equal if own is None else own for asset, own in roll.owners.items()}
        if owned and roll.periods is not None:
            is_partial = np.diff(roll.periods, axis=0)[0] < self.sources.clock.steps
            if len(who := np.flatnonzero(is_partial & np.any(list(owned.values()), axis=0))):
                findings.warnings.append(
                    "community.owners has no dates, so these get their parts also while they are "
                    f"no members: {listed(roll.names[n] for n in who)}."
                )
        self._check_country(keys, float(np.nan_to_num(homes.pv_kwp[roll.homes]).max()))
        shared = np.flatnonzero(is_asset & (homes.battery["capacity_kwh"][roll.homes] > 0)).tolist()
        runs = bool(shared) and self.scenario.control.declared.shares_batteries
        if (runs or self.scenario.control.declared.trades) and terms.starts is not None:
            self._check_interval(keys)
        return Members(keys, roll.homes, roll.names, terms, owned, {}, tuple(shared), runs)

    def _starts(self, keys: Community) -> Bools | None:
        clock = self.sources.clock
        if (
            not keys.interval
            or (interval_s := round(keys.interval.total_seconds())) == clock.step_s
        ):
            return None
        if clock.local_s(clock.edges_s()[:1])[0] % interval_s % clock.step_s:
            problem = f"begins within a step, as the run starts at {clock.text(clock.start_s)}."
            remedy = "Start it a whole number of steps after midnight."
            self.findings.problems.append(
                KeyProblemError(("community", "interval"), f"{problem} {remedy}")
            )
        return interval_starts(clock, interval_s)

    def _check_interval(self, keys: Community) -> None:
        if keys.interval and (span_s := keys.interval.total_seconds()) > _LONGEST_CONTROLLED_S:
            self.findings.warnings.append(
                f"community.interval is {span_text(span_s)}, but control counts only what has been "
                "metered so far in it. A battery may store what would have been shared later, and "
                "lose money. Compare with the strategy none."
            )

    def _check_country(self, keys: Community, largest_kwp: float) -> None:
        law, warnings = COUNTRIES.get(keys.country or "", {}), self.findings.warnings
        if law and not keys.interval:
            warnings.append(
                f"community.country settles every {law['interval']}, but the step is "
                f"{span_text(self.sources.clock.step_s)}. That overstates what is shared."
            )
        if keys.country in ("at", "de", "fr") and keys.price is None:
            warnings.append(
                f"community.country leaves the price to the members, and {keys.sharing} stands in "
                "for theirs. Add community.price."
            )
        is_small_rate = keys.incentive and keys.incentive.per_kwh == law.get("incentive", {}).get(
            "per_kwh"
        )
        if is_small_rate and largest_kwp > ITALY_SMALL_KW:
            warnings.append(
                f"community.incentive is that of plants up to {ITALY_SMALL_KW} kW, but one has "
                f"{largest_kwp:,.0f} kW. Set its per_kwh and cap_per_kwh."
            )


SYSTEM = _Reader

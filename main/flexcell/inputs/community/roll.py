"""Who is a member and when, in which order, and who owns what."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.recorded import fitting
from flexcell.scenario.community import Community
from flexcell_sims.arrays import Floats, Ints

_MOST_SUGGESTED = 10_000


class Roll:
    """Members stand in the homes' order. Its faults go among the findings."""

    def __init__(
        self,
        keys: Community,
        groups: Sequence[Group],
        entries: Sequence[str],
        clock: Clock,
        findings: Findings,
    ) -> None:
        self.findings = findings
        self._all = [name for group in groups for name in group.names]
        places = {name: [position] for position, name in enumerate(self._all)}
        of_entries: dict[str, list[int]] = {name: [] for name in entries}
        for group in groups:
            of_entries[group.home.name] += [places[name][0] for name in group.names]
        self._places = of_entries | places
        patterns = enumerate(keys.members or ("*",))
        listed = {p: None for n, own in patterns for p in self._fitting(own, ("members", n))}
        self.homes: Ints = np.array(sorted(listed), np.int64)
        self.names = [self._all[position] for position in self.homes]
        self._number = {name: number for number, name in enumerate(self.names)}
        self.order: Ints = np.searchsorted(self.homes, list(listed))
        has_one = [group.home.has_flexible_load for group in groups for _ in group.names]
        self.has_flexible_load = np.array(has_one, np.bool_)[self.homes]
        if self._all and not listed and not findings.problems:
            self.refuse(
                ("members",), "names only entries whose count is 0. Raise one, or name others."
            )
        if len(listed) == 1:
            findings.warnings.append("The community has one member, who shares with nobody.")
        self.periods = self._periods(keys, clock) if keys.membership else None
        self.owners = self._owners(keys)
        """By an asset's number, each member's part. None stands for equal parts."""

    def refuse(self, path: KeyPath, problem: str) -> None:
        self.findings.problems.append(KeyProblemError(("community", *path), problem))

    def number(self, name: str, path: KeyPath) -> int | None:
        """A member's position among them."""
        if name in self._number:
            return self._number[name]
        remedy = suggest(name, self.names[:_MOST_SUGGESTED])
        remedy = "Add it to community.members." if name in self._all else remedy
        self.refuse(path, f'names "{name}", which is no member. {remedy}')
        return None

    def fractions(self, given: Mapping[str, float], path: KeyPath) -> Floats:
        """For each member. Rounding may not take their sum above 1."""
        found = np.zeros(len(self.names))
        for name, fraction in given.items():
            if (number := self.number(name, (*path, name))) is not None:
                found[number] = fraction
        return found / max(found.sum(), 1)

    def _fitting(self, pattern: str, path: KeyPath) -> list[int]:
        names = [name for name in fitting(pattern, list(self._places)) if name in self._places]
        if not names:
            remedy = suggest(pattern, list(self._places)[:_MOST_SUGGESTED])
            self.refuse(path, f'is "{pattern}", which fits no home. {remedy}')
        return sorted({position for name in names for position in self._places[name]})

    def _periods(self, keys: Community, clock: Clock) -> Ints:
        days = clock.days()[: clock.steps]
        periods = np.array([[0], [clock.steps]]).repeat(len(self.names), axis=1)
        for pattern, own in (keys.membership or {}).items():
            path: KeyPath = "membership", pattern
            found = (self.number(self._all[n], path) for n in self._fitting(pattern, path))
            numbers = [number for number in found if number is not None]
            for row, day in enumerate((own.joins, own.leaves)):
                if day:
                    periods[row, numbers] = np.searchsorted(days, (day - date(1970, 1, 1)).days)
        return periods

    def _owners(self, keys: Community) -> dict[int, Floats | None]:
        owners: dict[int, Floats | None] = {}
        for asset, parts in (keys.owners or {}).items():
            path: KeyPath = "owners", asset
            if (number := self.number(asset, path)) is not None:
                owners[number] = None if isinstance(parts, str) else self.fractions(parts, path)
            for name in () if isinstance(parts, str) else parts.keys() & (keys.owners or {}).keys():
                self.refuse((*path, name), "has owners itself. Name those in its place.")
        return owners

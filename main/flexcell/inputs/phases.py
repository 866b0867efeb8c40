"""The phases that each home and device is on."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError
from flexcell.inputs.entries import Entry
from flexcell.inputs.findings import Findings
from flexcell.inputs.layout import Layout
from flexcell_sims.arrays import Bools, Ints
from flexcell_sims.grid.phases import PHASES, TO_EARTH


class _Asked(NamedTuple):
    """An entry's key `phase`, or that of one of its devices."""

    entry: Entry
    path: KeyPath
    phase: str
    share: float | None = None

    def turns(self) -> list[tuple[int, int]]:
        """What its homes are sorted by. Under a share that is the order in which they get the
        device, so that the owners are spread evenly at every share."""
        entry, device = self.entry, str(self.path[0])
        if self.share is None:
            return [(entry.members.start, 0)] * entry.size
        first = entry.pools.get((device, self.share), [entry])[0].members.start
        return [(first, turn) for turn in entry.allotment(device, self.share).turns.tolist()]


class BusPhases:
    """Connects the homes and their devices to the phases that their buses have."""

    def __init__(
        self, entries: Sequence[Entry], layout: Layout, home_buses: Ints, findings: Findings
    ) -> None:
        self._entries, self._findings = entries, findings
        by_index = {b.number: (b, own) for b, own in zip(layout.buses, layout.phases, strict=True)}
        self._buses = [by_index[index][0] for index in home_buses.tolist()]
        self.letters = [by_index[index][1] for index in home_buses.tolist()]
        """Of the phases at each home's bus."""

    def of_homes(self) -> Ints:
        groups = [group for entry in self._entries for group in entry.groups]
        given = [group.of_grid.phases if group.of_grid else 0 for group in groups]
        phases = np.repeat(np.array(given, np.int64), [len(group.names) for group in groups])
        asked = [_Asked(e, ("phase",), e.home.phase) for e in self._entries if e.home.phase]
        return self._connected(phases, asked, np.ones(len(phases), np.bool_))

    def of_device(self, device: str, home_phases: Ints, has_it: Bools) -> Ints:
        """A home without the device keeps its own connection."""
        phases, asked = home_phases.copy(), []
        for entry in self._entries:
            if device == "pv" and not entry.home.phase:
                for member, group in enumerate(entry.groups, entry.members.start):
                    if group.of_grid and group.of_grid.pv_phases is not None:
                        phases[member] = group.of_grid.pv_phases
            for path, own in list(entry.home.devices(device).items())[:1]:
                if own.phase:
                    asked.append(_Asked(entry, (*path, "phase"), own.phase, own.share))
        return np.where(has_it, self._connected(phases, asked, has_it), home_phases)

    def _connected(self, phases: Ints, asked: list[_Asked], has_it: Bools) -> Ints:
        """`phases`, changed as the keys ask. A return through the earth stays."""
        chosen = phases % TO_EARTH
        queue: list[tuple[tuple[int, int], int]] = []
        for own in asked:
            entry, path, phase, _ = own
            members = range(entry.members.start, entry.members.stop)
            if phase == "in_turn":
                queue += zip(own.turns(), members, strict=True)
            elif phase == "random":
                luck = entry.draws.uniform(f"{path[0]}.phase" if path[1:] else "phase").tolist()
                for member, part in zip(members, luck, strict=True):
                    letters = self.letters[member]
                    chosen[member] = PHASES.index(letters[int(len(letters) * part)])
            else:
                chosen[entry.members] = PHASES.index(phase)
                lacking = [n for n in members if phase not in self.letters[n] and has_it[n]]
                if lacking and phase != "abc":
                    self._refuse(own, lacking)
        turns = {letters: cycle(letters) for letters in set(self.letters)}
        for _, member in sorted(queue):
            chosen[member] = PHASES.index(next(turns[self.letters[member]]))
        return chosen + (phases & TO_EARTH)

    def _refuse(self, asked: _Asked, lacking: list[int]) -> None:
        (entry, path, phase, _), member = asked, lacking[0]
        name = entry.draws.names[member - entry.members.start]
        more = f" The buses of {len(lacking):,} homes lack it." if len(lacking) > 1 else ""
        problem = (
            f'is {phase}, but the home "{name}" is at {self._buses[member]}, which has only phase '
            f"{' and '.join(self.letters[member])}.{more} Use in_turn or random, or remove it."
        )
        self._findings.problems.append(KeyProblemError((*entry.key, *path), problem))

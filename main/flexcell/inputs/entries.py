"""The entries of `homes`, with the devices and ratings that each of their homes has drawn."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from flexcell.inputs.draws import Draws, owners
from flexcell.inputs.groups import Group
from flexcell.scenario.draws import Between, Device, highest
from flexcell.scenario.homes import DEVICE_KEYS
from flexcell.scenario.section import Section
from flexcell_sims.arrays import Bools, Floats, Ints

_IN_THE_ORDER_OF_PV = ("pv", "battery")
"""With one order for both, batteries go to homes with PV first, whatever the two shares."""


class Allotment(NamedTuple):
    """Who gets a device under one share, with a value for each home of an entry."""

    has_it: Bools
    turns: Ints
    """The position in the order in which a growing share hands it out."""
    owners: int
    """Their number, in all the entries that the share counts over."""


class Entry:
    """The groups that one entry or one cell makes. Each array has a value for each of its homes."""

    def __init__(self, groups: list[Group], first: int, seed: int) -> None:
        self.groups, self.key, self.home = groups, groups[0].key, groups[0].home
        self.sources = self.home.sources()
        self._seed = seed
        self.draws = Draws(seed, [name for group in groups for name in group.names])
        self.size = len(self.draws.names)
        self.members = slice(first, first + self.size)
        """Its homes' positions in the fleet."""
        self.pools: dict[tuple[str, float], list[Entry]] = {}
        """If it is a single home: all such entries that give a device the same share as it does."""
        self._allotments: dict[tuple[str, float], Allotment] = {}

    def owners(self, device: str, section: Section | None) -> Bools | None:
        """Which homes have the device with these keys. None if it has no share."""
        if not isinstance(section, Device) or section.share is None:
            return None
        return self.allotment(device, section.share).has_it

    def allotment(self, device: str, share: float) -> Allotment:
        if (key := (device, share)) not in self._allotments:
            pool = self.pools.get(key, [self])
            names = [name for entry in pool for name in entry.draws.names]
            draws = Draws(self._seed, names) if len(pool) > 1 else self.draws
            if device in _IN_THE_ORDER_OF_PV:
                order = draws.order("pv", np.concatenate([e._is_first(device) for e in pool]))
            else:
                order = draws.order(device)
            has_it, turns = owners(order, share), np.argsort(order)
            count = int(has_it.sum())
            for start, entry in enumerate(pool):
                own = slice(start, start + entry.size)
                entry._allotments[key] = Allotment(has_it[own], turns[own], count)
        return self._allotments[key]

    def _is_first(self, device: str) -> Bools:
        """A single home's PV may be shared out among other entries than its battery is."""
        has_pv = self.where(lambda group: group.has("pv"))
        if device == "battery" and self.size == 1 and self.home.pv:
            drawn = (self.owners("pv", source) for source in self.home.devices("pv").values())
            has_pv &= any(has_it is None or has_it[0] for has_it in drawn)
        return has_pv

    def where(self, holds: Callable[[Group], bool]) -> Bools:
        """With `columns` or `from_grid`, an entry's homes differ in the series that they have."""
        sizes = [len(group.names) for group in self.groups]
        return np.repeat([holds(group) for group in self.groups], sizes)


def entries_of(groups: Sequence[Group], seed: int) -> list[Entry]:
    entries, first = [], 0
    for _, own in groupby(groups, lambda group: id(group.home)):
        entries.append(Entry(list(own), first, seed))
        first += entries[-1].size
    pools: dict[tuple[str, float], list[Entry]] = {}
    for entry in (entry for entry in entries if entry.size == 1):
        for device in DEVICE_KEYS:
            for share in {own.share for own in entry.home.devices(device).values()}:
                if share is not None:
                    entry.pools[device, share] = pools.setdefault((device, share), [])
                    pools[device, share].append(entry)
    return entries


def device_ratings(
    entries: Sequence[Entry], device: str, absent: Section, keys: Iterable[str]
) -> dict[str, Floats]:
    """These keys of the homes' `device`, for the whole fleet. A key that is not given is NaN.

    A home without the device has the values of `absent`.
    """
    sections = [getattr(entry.home, device) or absent for entry in entries]
    sizes = np.array([entry.size for entry in entries], np.int64)
    ratings = {}
    for key in keys:
        given = [getattr(section, key) for section in sections]
        ratings[key] = np.repeat([_number(rating) for rating in given], sizes).astype(np.float64)
        for entry, rating in zip(entries, given, strict=True):
            if isinstance(rating, Between):
                ratings[key][entry.members] = entry.draws.rating(f"{device}.{key}", rating)
    for entry, section in zip(entries, sections, strict=True):
        if (has_it := entry.owners(device, section)) is not None:
            for key, values in ratings.items():
                values[entry.members][~has_it] = _number(getattr(absent, key))
    return ratings


def _number(rating: float | Between | None) -> float:
    return np.nan if rating is None else highest(rating)

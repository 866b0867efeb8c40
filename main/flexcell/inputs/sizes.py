"""The homes' load and PV: the sum of each home's sources, at the sizes that it has drawn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcell.inputs.entries import Entry
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.series import FleetSeries, Members
from flexcell.inputs.sources import Sources
from flexcell.scenario.draws import highest, ranges
from flexcell.scenario.homes import Slot
from flexcell.scenario.sources import WeatherSource
from flexcell_sims.arrays import Bools, Floats


def fleet_series(
    entries: Sequence[Entry], quantity: str, sources: Sources, findings: Findings
) -> FleetSeries:
    """The homes' first sources, plus their second ones, and so on."""
    series, nothing = None, sources.nothing()
    for slot in reversed(_slots(entries, quantity)):
        members = Members(prefix=f"{slot.position}_" if slot.position else "")
        for entry in entries:
            fractions, first = _fractions(entry, slot), 0
            for group in entry.groups:
                own = None if fractions is None else fractions[first : first + len(group.names)]
                members.add(group.names, group.series.get(slot, nothing), group.key_of(slot), own)
                first += len(group.names)
        inverter_kw = _inverter_kw(entries, slot)
        series = replace(
            members.series(sources.clock, findings), plus=series, inverter_kw=inverter_kw
        )
    assert series
    return replace(series, shared_inverter_kw=_inverter_kw(entries)) if quantity == "pv" else series


def _inverter_kw(entries: Sequence[Entry], slot: Slot | None = None) -> Floats | None:
    """Each home's rating for this source, or else for all. It is infinite where it gives none."""
    found = None
    for entry in entries:
        section = entry.sources.get(slot) if slot else entry.home
        if section and section.inverter_kw and entry.size:
            found = np.full(entries[-1].members.stop, np.inf) if found is None else found
            key = f"{slot.label}.inverter_kw" if slot else "inverter_kw"
            found[entry.members] = entry.draws.rating(key, section.inverter_kw)
    return found


def reactive_series(
    groups: Sequence[Group], sources: Sources, findings: Findings
) -> FleetSeries | None:
    """The kvar of the grid's customers that no power factor expresses. None if there is none."""
    series, nothing = None, sources.nothing()
    for position in range(max((len(group.kvar) for group in groups), default=0)):
        members = Members(prefix=f"{position}_")
        for group in groups:
            own = group.kvar[position] if position < len(group.kvar) else nothing
            members.add(group.names, own, group.key)
        series = replace(members.series(sources.clock, findings), plus=series)
    return series


def _slots(entries: Sequence[Entry], quantity: str) -> list[Slot]:
    """As many as the longest list of sources needs, and at least one."""
    used = (slot for entry in entries if entry.size for slot in entry.sources)
    last = max((slot.position for slot in used if slot.quantity == quantity), default=0)
    return [Slot(quantity, position) for position in range(last + 1)]


def _fractions(entry: Entry, slot: Slot) -> Floats | None:
    """Each home's size, as a fraction of that at the top of all ranges. None if none is drawn."""
    if not (source := entry.sources.get(slot)):
        return None
    has_it, drawn = entry.owners(slot.quantity, source), ranges(source)
    drawn.pop("inverter_kw", None)
    if has_it is None and not drawn:
        return None
    fractions = np.ones(entry.size) if has_it is None else has_it.astype(np.float64)
    for key, rating in drawn.items():
        if highest(rating):
            fractions *= entry.draws.rating(f"{slot.label}.{key}", rating) / highest(rating)
    return fractions


def installed_kw(entries: Sequence[Entry], *, is_clipped: bool = False) -> Floats:
    """Each home's PV in kWp, or as far as its inverters let that through.

    A source without `kwp` counts with its peak, and a simulator as NaN.
    """

    def clipped(size_kw: Floats, slot: Slot | None) -> Floats:
        inverter_kw = _inverter_kw(entries, slot) if is_clipped else None
        return size_kw if inverter_kw is None else np.minimum(size_kw, inverter_kw)

    total_kw = np.zeros(entries[-1].members.stop if entries else 0)
    for slot in _slots(entries, "pv"):
        size_kw = np.zeros(len(total_kw))
        for entry in entries:
            is_per_kwp = isinstance(entry.sources.get(slot), WeatherSource)
            of_groups = [
                own.factor * (1 if is_per_kwp else max(own.shape.peak_kw, 0)) if own else 0.0
                for own in (group.series.get(slot) for group in entry.groups)
            ]
            own_kw = np.repeat(of_groups, [len(group.names) for group in entry.groups])
            fractions = _fractions(entry, slot)
            size_kw[entry.members] = own_kw if fractions is None else own_kw * fractions
        total_kw += clipped(size_kw, slot)
    return clipped(total_kw, None)


def drawn_sizes(entries: Sequence[Entry], quantity: str) -> dict[str, NDArray[Any]]:
    """Columns for the table `ratings`: one for each key that some entry draws.

    It is NaN for a home whose source lacks the key, and 0 for one that its share leaves out.
    """
    homes = entries[-1].members.stop if entries else 0
    columns: dict[str, NDArray[Any]] = {}
    slots, has_shares = _slots(entries, quantity), False
    for slot in slots:
        sources = [(entry, entry.sources[slot]) for entry in entries if slot in entry.sources]
        has_shares |= any(source.share is not None for _, source in sources)
        for key in dict.fromkeys(key for _, source in sources for key in ranges(source)):
            label = f"{slot.label}.{key}"
            values = columns[label.replace(".", "_")] = np.full(homes, np.nan)
            for entry, source in sources:
                if (rating := getattr(source, key, None)) is None:
                    continue
                rating = entry.draws.rating(label, rating)
                has_it = entry.owners(quantity, source)
                values[entry.members] = rating if has_it is None else rating * has_it
    if has_shares:
        by_slot = [np.concatenate([_has(entry, slot) for entry in entries]) for slot in slots]
        columns[f"has_{quantity}"] = np.any(by_slot, axis=0)
    return columns


def _has(entry: Entry, slot: Slot) -> Bools:
    has_series = entry.where(lambda group: slot in group.series)
    has_it = entry.owners(slot.quantity, entry.sources.get(slot))
    return has_series if has_it is None else has_series & has_it

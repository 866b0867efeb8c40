"""All homes as one fleet: every quantity is an array with one entry per home."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcell.errors import dotted, listed
from flexcell.inputs.battery_ratings import home_batteries
from flexcell.inputs.entries import Entry
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import QUANTITIES, Group
from flexcell.inputs.series import FleetSeries
from flexcell.inputs.sizes import drawn_sizes, fleet_series, installed_kw, reactive_series
from flexcell.inputs.sources import Sources
from flexcell.scenario.control import Control
from flexcell.scenario.homes import DEVICE_KEYS
from flexcell.scenario.sources import ProfileSource
from flexcell_sims.arrays import Floats


@dataclass(frozen=True)
class Homes:
    names: list[str]
    load: FleetSeries
    pv: FleetSeries
    battery: dict[str, Floats]
    """By the battery's keys, with `power_kw` resolved into its two directions."""
    power_factor: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    drawn: dict[str, NDArray[Any]] = field(default_factory=dict)
    """What was drawn for their load and PV, and its limits, as columns of the table `ratings`."""
    pv_kwp: Floats = field(default_factory=lambda: np.zeros(0))
    """The installed power of their PV."""
    load_kvar: FleetSeries | None = None
    """The reactive power that they draw besides that of `power_factor`, if some home does."""
    pv_ac_kw: Floats | None = None
    """`pv_kwp` as far as their inverters let it through, if some home's clips."""
    feed_in_limit_kw: Floats | None = None
    """None if no home has one, and otherwise infinite for those without."""

    @property
    def pv_size_kw(self) -> Floats:
        """The size of their PV as the grid sees it."""
        return self.pv_kwp if self.pv_ac_kw is None else self.pv_ac_kw


def as_fleet(
    entries: Sequence[Entry], control: Control, sources: Sources, findings: Findings
) -> Homes:
    groups = [group for entry in entries for group in entry.groups]
    findings.warnings += (
        _warnings(groups, control) + _share_warnings(entries) + _meter_warnings(entries)
    )
    counts = np.array([len(group.names) for group in groups], np.int64)

    def numbers(values: list[float]) -> Floats:
        return np.repeat(np.array(values, np.float64), counts)

    def limit_kw(key: str) -> Floats:
        return numbers([_first(getattr(g.home, key), getattr(control, key)) for g in groups])

    load, pv = (fleet_series(entries, quantity, sources, findings) for quantity in QUANTITIES)
    drawn = drawn_sizes(entries, "load") | drawn_sizes(entries, "pv")
    feed_in_kw = numbers([_first(group.home.feed_in_limit_kw, np.inf) for group in groups])
    limits_kw = {
        "inverter_kw": pv.shared_inverter_kw,
        "feed_in_limit_kw": feed_in_kw if np.isfinite(feed_in_kw).any() else None,
    }
    drawn |= {
        k: np.where(np.isinf(kw), np.nan, kw) for k, kw in limits_kw.items() if kw is not None
    }
    return Homes(
        names=[name for group in groups for name in group.names],
        load=load,
        pv=pv,
        battery=home_batteries(entries),
        power_factor=numbers([group.power_factor for group in groups]),
        import_limit_kw=limit_kw("import_limit_kw"),
        export_limit_kw=limit_kw("export_limit_kw"),
        drawn=drawn,
        pv_kwp=installed_kw(entries),
        load_kvar=reactive_series(groups, sources, findings),
        pv_ac_kw=installed_kw(entries, is_clipped=True) if pv.has_inverters else None,
        feed_in_limit_kw=limits_kw["feed_in_limit_kw"],
    )


def _first(*values: float | None) -> float:
    return next((value for value in values if value is not None), 0.0)


def _meter_warnings(entries: Sequence[Entry]) -> list[str]:
    keys = [dotted((*e.key, "meter")) for e in entries if e.home.meter and e.size]
    for entry in (entry for entry in entries if entry.home.meters):
        if any(len(group.series) == 2 for group in entry.groups):
            keys.append(dotted((*entry.key, "meters")))
    if not keys:
        return []
    return [
        "A meter does not see the PV that its home uses at once, so load, PV, self-consumption "
        f"and self-sufficiency are lower bounds: {listed(keys)}."
    ]


def _share_warnings(entries: Sequence[Entry]) -> list[str]:
    lost = [
        dotted((*entry.key, *path, "share"))
        for entry in entries
        for device in DEVICE_KEYS
        for path, own in entry.home.devices(device).items()
        if own.share and entry.size and not entry.allotment(device, own.share).owners
    ]
    return [f"A share rounds to no home: {listed(lost)}. Raise it, or count."] if lost else []


def _warnings(groups: Sequence[Group], control: Control) -> list[str]:
    """Where a default or a fallback applies that the user may not expect."""
    entries = {group.key: group.home for group in groups if group.key[0] == "homes"}
    sources = {
        dotted(group.key_of(slot)): source
        for group in groups
        for slot, source in group.home.sources().items()
    }
    unsized = [
        key
        for key, source in sources.items()
        if isinstance(source, ProfileSource)
        and (source.peak_kw, source.annual_kwh, source.scale) == (None, None, 1)
    ]
    unknown = {
        dotted(group.key_of(slot)): None
        for group in groups
        for slot, series in group.series.items()
        if series.shape.expected_kw is None
        and control.plans
        and control.forecast == "profile"
        and not series.forecast
    }
    unlimited = [
        dotted((*entry, key))
        for entry, home in entries.items()
        for key in ("import_limit_kw", "export_limit_kw")
        if control.reads(key)
        and home.battery
        and (getattr(home, key), getattr(control, key)) == (None, None)
    ]
    cases = {
        "A profile without peak_kw or annual_kwh has 1,000 kWh a year or a peak of 1 kW": unsized,
        "A source without a profile is forecast from its past days, as by average": unknown,
        "Under min_max, a limit that neither the home nor control gives is 0 kW": unlimited,
    }
    return [f"{text}: {listed(keys)}." for text, keys in cases.items() if keys]

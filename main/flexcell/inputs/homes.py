"""All homes as one fleet: every quantity is an array with one entry per home."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from flexcell.errors import dotted, listed
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import QUANTITIES, Group
from flexcell.inputs.series import FleetSeries, Members
from flexcell.scenario.control import Control
from flexcell.scenario.homes import Battery
from flexcell.scenario.sources import ProfileSource
from flexcell_sims.arrays import Floats

T = TypeVar("T")

_NO_BATTERY = Battery(capacity_kwh=0, power_kw=0)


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


def as_fleet(groups: Sequence[Group], control: Control, clock: Clock, findings: Findings) -> Homes:
    batteries = [battery_values(group.home.battery or _NO_BATTERY) for group in groups]
    findings.warnings += _warnings(groups, control)

    def numbers(values: list[float]) -> Floats:
        return np.array(_per_home(groups, values), np.float64)

    def limit_kw(key: str) -> Floats:
        return numbers([_first(getattr(g.home, key), getattr(control, key)) for g in groups])

    return Homes(
        names=[name for group in groups for name in group.names],
        load=_fleet_series(groups, "load", clock, findings),
        pv=_fleet_series(groups, "pv", clock, findings),
        battery={
            key: numbers([values[key] for values in batteries])
            for key in battery_values(_NO_BATTERY)
        },
        power_factor=numbers([group.power_factor for group in groups]),
        import_limit_kw=limit_kw("import_limit_kw"),
        export_limit_kw=limit_kw("export_limit_kw"),
    )


def _per_home(groups: Sequence[Group], values: Sequence[T]) -> list[T]:
    return [value for group, value in zip(groups, values, strict=True) for _ in group.names]


def _fleet_series(
    groups: Sequence[Group], quantity: str, clock: Clock, findings: Findings
) -> FleetSeries:
    members = Members()
    for group in groups:
        members.add(group.names, group.series[quantity], group.key_of(quantity))
    return members.series(clock, findings)


def battery_values(battery: Battery) -> dict[str, float]:
    """With `power_kw` resolved into its two directions."""
    return battery.model_dump(include=Battery.model_fields.keys() - {"power_kw"}) | {
        "charge_kw": _first(battery.charge_kw, battery.power_kw),
        "discharge_kw": _first(battery.discharge_kw, battery.power_kw),
    }


def _first(*values: float | None) -> float:
    return next((value for value in values if value is not None), 0.0)


def _warnings(groups: Sequence[Group], control: Control) -> list[str]:
    """Where a default or a fallback applies that the user may not expect."""
    entries = {group.key: group.home for group in groups if group.key[0] == "homes"}
    sources = {
        dotted(group.key_of(quantity)): source
        for group in groups
        for quantity in QUANTITIES
        if (source := getattr(group.home, quantity))
    }
    unsized = [
        key
        for key, source in sources.items()
        if isinstance(source, ProfileSource)
        and (source.peak_kw, source.annual_kwh, source.scale) == (None, None, 1)
    ]
    unknown = {
        dotted(group.key_of(quantity)): None
        for group in groups
        for quantity, series in group.series.items()
        if series.shape.expected_kw is None and control.plans and control.forecast == "profile"
    }
    unlimited = [
        dotted((*entry, key))
        for entry, home in entries.items()
        for key in ("import_limit_kw", "export_limit_kw")
        if control.strategy == "min_max"
        and home.battery
        and (getattr(home, key), getattr(control, key)) == (None, None)
    ]
    cases = {
        "A profile without peak_kw or annual_kwh has 1,000 kWh a year or a peak of 1 kW": unsized,
        "A source without a profile is forecast from its past days, as by average": unknown,
        "Under min_max, a limit that neither the home nor control gives is 0 kW": unlimited,
    }
    return [f"{text}: {listed(keys)}." for text, keys in cases.items() if keys]

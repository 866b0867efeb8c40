"""All homes as one fleet: every quantity is an array with one entry per home."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from flexcell.errors import KeyPath, listed
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.sources import Feed, Shape, Shapes
from flexcell.scenario import Scenario
from flexcell.scenario.homes import Battery, Home, home_names
from flexcell.scenario.sources import ConstantSource, FileSource, ProfileSource, SimulatorSource
from flexcell_sims.arrays import Floats

T = TypeVar("T")

_NO_POWER = ConstantSource(constant_kw=0)
_NO_BATTERY = Battery(capacity_kwh=0, power_kw=0)


@dataclass(frozen=True)
class FleetSeries:
    """One quantity of all homes: a home's series is its column times its scale, plus noise."""

    real_kw: dict[str, Floats]
    expected_kw: dict[str, Floats]
    """The columns that can be known ahead, without their shift."""
    column: list[str]
    scale: Floats
    noise_kw: Floats
    feeds: dict[str, tuple[Feed, KeyPath]]
    """The columns that a simulator fills, each with the first key that asks for it."""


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


def read_homes(scenario: Scenario, clock: Clock, findings: Findings) -> Homes:
    groups, control = scenario.homes, scenario.control
    shapes = Shapes(clock, scenario.start.year, findings)
    batteries = [_battery_values(group.battery or _NO_BATTERY) for group in groups]
    findings.warnings += _warnings(scenario)

    def numbers(values: list[float]) -> Floats:
        return np.array(per_home(groups, values))

    def limit_kw(key: str) -> Floats:
        return numbers([_first(getattr(group, key), getattr(control, key)) for group in groups])

    return Homes(
        names=[name for group in groups for name in home_names(group.name, group.count)],
        load=_fleet_series(groups, "load", shapes, findings),
        pv=_fleet_series(groups, "pv", shapes, findings),
        battery={key: numbers([values[key] for values in batteries]) for key in batteries[0]},
        power_factor=numbers([group.power_factor for group in groups]),
        import_limit_kw=limit_kw("import_limit_kw"),
        export_limit_kw=limit_kw("export_limit_kw"),
    )


def per_home(groups: Sequence[Home], values: Sequence[T]) -> list[T]:
    """One value for each entry of `homes`, repeated by that entry's count."""
    pairs = zip(groups, values, strict=True)
    return [value for group, value in pairs for _ in range(group.count or 1)]


def _fleet_series(
    groups: Sequence[Home], quantity: str, shapes: Shapes, findings: Findings
) -> FleetSeries:
    names: dict[Shape, str] = {}
    feeds: dict[str, tuple[Feed, KeyPath]] = {}
    sources = [getattr(group, quantity) or _NO_POWER for group in groups]
    columns, scales = [""] * len(groups), [0.0] * len(groups)
    for position, source in enumerate(sources):
        with findings.at("homes", position, quantity):
            shape = shapes.of(source)
            columns[position] = names.setdefault(shape, str(len(names)))
            scales[position] = shape.factor(source)
            if shape.feed:
                key = ("homes", position, quantity, "simulator")
                feeds.setdefault(columns[position], (shape.feed, key))
    return FleetSeries(
        real_kw={name: shape.real_kw for shape, name in names.items()},
        expected_kw={n: s.expected_kw for s, n in names.items() if s.expected_kw is not None},
        column=per_home(groups, columns),
        scale=np.array(per_home(groups, scales)),
        noise_kw=np.array(per_home(groups, [source.noise_kw for source in sources])),
        feeds=feeds,
    )


def _battery_values(battery: Battery) -> dict[str, float]:
    return battery.model_dump(exclude={"power_kw"}) | {
        "charge_kw": _first(battery.charge_kw, battery.power_kw),
        "discharge_kw": _first(battery.discharge_kw, battery.power_kw),
    }


def _first(*values: float | None) -> float:
    return next((value for value in values if value is not None), 0.0)


def _warnings(scenario: Scenario) -> list[str]:
    """Where a default or a fallback applies that the user may not expect."""
    control = scenario.control
    sources = {
        f"homes.{position}.{quantity}": getattr(group, quantity)
        for position, group in enumerate(scenario.homes)
        for quantity in ("load", "pv")
    }
    unsized = [
        key
        for key, source in sources.items()
        if isinstance(source, ProfileSource)
        and (source.peak_kw, source.annual_kwh, source.scale) == (None, None, 1)
    ]
    unknown = [
        key
        for key, source in sources.items()
        if isinstance(source, FileSource | SimulatorSource)
        and control.plans
        and control.forecast == "profile"
    ]
    unlimited = [
        f"homes.{position}.{key}"
        for position, group in enumerate(scenario.homes)
        for key in ("import_limit_kw", "export_limit_kw")
        if control.strategy == "min_max"
        and group.battery
        and (getattr(group, key), getattr(control, key)) == (None, None)
    ]
    cases = {
        "A profile without peak_kw or annual_kwh has 1,000 kWh a year, or the bell 1 kW": unsized,
        "A source without a profile is forecast from its past days, as by average": unknown,
        "Under min_max, a limit that neither the home nor control gives is 0 kW": unlimited,
    }
    return [f"{text}: {listed(keys)}." for text, keys in cases.items() if keys]

"""The devices behind a home's meter, and the one sum that turns them into its power."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from flexcell_sims.arrays import Floats

ALL_HOMES = "neighborhood"
"""The entity that sums over the homes belong to."""
ELECTRICITY = "electricity"
"""The carrier of the homes and the grid."""


@dataclass(frozen=True)
class Device:
    power: str
    """The name of its power in kW: in the tables, in InfluxDB and as an input."""
    sign: int
    """1 if that power is drawn from the grid, and -1 if it is fed in."""
    simulator: str
    """The simulator that runs it, which is also its measurement in InfluxDB."""
    states: tuple[str, ...] = ()
    """What else is recorded of it."""
    extras: tuple[str, ...] = ()
    """Columns that only some runs have."""
    has_power_factor: bool = False
    """Whether it draws reactive power, at its home's power factor."""
    is_optional: bool = False
    """Whether its columns are left out of a run in which no home has one."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.power, *self.states, *self.extras)

    @property
    def uncontrolled(self) -> str:
        """For a flexible load, the name of the power that it would draw without any control."""
        return f"{self.simulator}_uncontrolled_kw"


BATTERY = Device("battery_kw", 1, "ess", states=("soc_kwh",), extras=("battery_loss_kw",))
CAR = Device("car_kw", 1, "car", is_optional=True)
HEAT_PUMP = Device("heat_pump_kw", 1, "heat_pump", states=("indoor_c",), is_optional=True)
DEVICES = (
    Device("load_kw", 1, "timeseries", extras=("load_kvar",), has_power_factor=True),
    CAR,
    HEAT_PUMP,
    Device("pv_kw", -1, "timeseries", extras=("clipped_kw", "curtailed_kw", "inverter_kvar")),
    BATTERY,
)

FLEXIBLE = (CAR, HEAT_PUMP)
"""The loads that a controller can shift. Each one's simulator is named like its scenario key."""
LOAD_KEYS = tuple(device.simulator for device in FLEXIBLE)
UNCONTROLLED = tuple(device.uncontrolled for device in FLEXIBLE)
CURTAILED_ANYWAY = "curtailed_uncontrolled_kw"
UNSUMMED = ("indoor_c",)
"""The columns whose sum over the homes has no meaning."""

POWERS = tuple(device.power for device in DEVICES)
DEMANDS = tuple(device.power for device in DEVICES if device is not BATTERY)
"""The powers that a battery's controller has to work around."""
FIXED = tuple(d.power for d in DEVICES if d is not BATTERY and d not in FLEXIBLE)
STORES = (BATTERY.power, CAR.power)
"""The powers that may be drawn or fed in."""
CONSUMERS = tuple(d.power for d in DEVICES if d.sign > 0 and d is not BATTERY)
KVARS = ("load_kvar", "inverter_kvar")
"""The reactive powers that are drawn besides that of a power factor."""
REACTIVE = (*(device.power for device in DEVICES if device.has_power_factor), *KVARS)
"""The columns that a home's reactive power follows from."""


class Powers(Protocol):
    """Arrays of one shape by the devices' `power`, such as a dictionary or a DataFrame."""

    def __contains__(self, name: str, /) -> bool: ...
    def __getitem__(self, name: str, /) -> Any: ...


def net_kw(powers: Powers, among: Container[str] = POWERS) -> Floats:
    """The power at the meter, positive when importing. A device that `powers` lacks is absent."""
    total = None
    for device in DEVICES:
        if (name := device.power) in among and name in powers:
            if total is None:
                total = powers[name] if device.sign > 0 else 0.0 - powers[name]
            else:
                total = total + powers[name] if device.sign > 0 else total - powers[name]
    return np.asarray(0.0 if total is None else total)


def demand_kw(powers: Powers) -> Floats:
    """The net power without the battery."""
    return net_kw(powers, DEMANDS)


def fixed_kw(columns: Powers) -> Floats:
    """The net power of what no strategy steers, with all the PV that the sun offers."""
    power_kw = net_kw(columns, FIXED)
    return np.asarray(power_kw - columns["curtailed_kw"]) if "curtailed_kw" in columns else power_kw


def uncontrolled_kw(columns: Powers) -> Floats:
    """The net power without batteries, a strategy or a measure of the grid's operator."""
    twins = {own.power: columns[own.uncontrolled] for own in FLEXIBLE if own.power in columns}
    power_kw = fixed_kw(columns) + net_kw(twins) if twins else fixed_kw(columns)
    return (
        np.asarray(power_kw + columns[CURTAILED_ANYWAY])
        if CURTAILED_ANYWAY in columns
        else power_kw
    )


def curtailed_anyway_kw(columns: Powers, feed_in_limit_kw: Floats) -> Floats:
    """What the homes' own feed-in limits would curtail without any control."""
    offered_kw = np.maximum(columns["pv_kw"] + columns["curtailed_kw"], 0)
    return np.asarray(np.clip(-uncontrolled_kw(columns) - feed_in_limit_kw, 0, offered_kw))


def q_kvar(powers: Powers, kvar_per_kw: Floats) -> Floats:
    """The reactive power at the meter."""
    total_kvar = net_kw(powers, REACTIVE) * kvar_per_kw
    for name in KVARS:
        if name in powers:
            total_kvar = total_kvar + powers[name]
    return total_kvar


def kvar_per_kw(power_factor: Floats) -> Floats:
    return np.asarray(np.tan(np.arccos(power_factor)))


def recorded_columns(wired: Container[str]) -> list[str]:
    """The devices' columns in a run in which these powers are wired."""
    present = (device for device in DEVICES if device.power in wired or not device.is_optional)
    return [n for own in present for n in own.columns if n in wired or n not in own.extras]

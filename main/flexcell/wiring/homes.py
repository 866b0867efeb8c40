"""The homes' physical side: load, PV and battery. A strategy adds what controls the battery."""

from dataclasses import dataclass
from typing import Any

from flexcell.inputs import Inputs
from flexcell.inputs.homes import FleetSeries
from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint, Part, Signal
from flexcell_sims.ess.model import RATINGS

ALL_HOMES = "neighborhood"
"""The entity that sums over the homes belong to."""


@dataclass(frozen=True)
class Fleet:
    """The wired homes, and all that is needed to wire more to them."""

    blueprint: Blueprint
    scenario: Scenario
    inputs: Inputs
    load: Part
    pv: Part
    storage: Part

    def add(self, simulator: str, model: str, **params: Any) -> Part:
        """An entity with one member for each home."""
        return _add_fleet(self.blueprint, simulator, model, **params)

    def add_controller(self, simulator: str, model: str, **params: Any) -> Part:
        """An entity that knows the batteries' ratings, and their charge at the start of a step.

        To any but the cells, the stores of their leaves have no power.
        """
        battery, tree = self.inputs.homes.battery, self.inputs.cells
        ratings = {key: battery[key].copy() for key in RATINGS}
        if tree and simulator != "cells":
            ratings["charge_kw"][tree.members] = ratings["discharge_kw"][tree.members] = 0
        part = self.add(simulator, model, **ratings, **params)
        self.blueprint.connect(
            self.storage, part, "soc_kwh", timing="next_step", initial=battery["initial_kwh"]
        )
        return part

    def measure(self, part: Part) -> None:
        """Give `part` the present load and PV."""
        self.blueprint.connect(self.load, part, ("value", "load_kw"))
        self.blueprint.connect(self.pv, part, ("value", "pv_kw"))


def wire_homes(blueprint: Blueprint, scenario: Scenario, inputs: Inputs) -> Fleet:
    homes = inputs.homes
    load, pv = (
        _add_fleet(blueprint, "timeseries", "Timeseries", **real_series(scenario, inputs, key))
        for key in ("load", "pv")
    )
    battery = {key: values for key, values in homes.battery.items() if key != "target_kwh"}
    storage = _add_fleet(blueprint, "ess", "Storage", **battery)
    blueprint.signals |= {
        "load_kw": Signal(load, "value", homes.names, "load_kw"),
        "pv_kw": Signal(pv, "value", homes.names, "pv_kw"),
        **{attr: Signal(storage, attr, homes.names, attr) for attr in ("battery_kw", "soc_kwh")},
    }
    return Fleet(blueprint, scenario, inputs, load, pv, storage)


def real_series(scenario: Scenario, inputs: Inputs, quantity: str) -> dict[str, Any]:
    """The parameters of a series as it really happens."""
    series: FleetSeries = getattr(inputs.homes, quantity)
    return {
        "table": series.real_kw,
        "column": series.column,
        "scale": series.scale,
        "noise_std": series.noise_kw,
        "seed": scenario.seed,
        "noise_keys": [f"{quantity}:{name}" for name in inputs.homes.names],
        "minimum": 0.0,
    }


def expected_series(inputs: Inputs, quantity: str) -> dict[str, Any]:
    """The parameters of what can be known of a series ahead: no noise, no shift and no file."""
    series: FleetSeries = getattr(inputs.homes, quantity)
    return {
        "table": series.expected_kw,
        "column": [name if name in series.expected_kw else None for name in series.column],
        "scale": series.scale,
    }


def _add_fleet(blueprint: Blueprint, simulator: str, model: str, **params: Any) -> Part:
    return blueprint.add(simulator, model, range(blueprint.homes), size=blueprint.homes, **params)

"""The homes' physical side: load, PV, battery, car and heat pump. A strategy adds the control."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs import Inputs
from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint, Part, Signal
from flexcell.wiring.forecasts import trusted_steps
from flexcell.wiring.series import Played, add_predictor
from flexcell_sims import simulator_class
from flexcell_sims.arrays import Floats
from flexcell_sims.channel.model import Channel
from flexcell_sims.devices import BATTERY, DEMANDS, FIXED, FLEXIBLE, HEAT_PUMP, Device
from flexcell_sims.ess.model import RATINGS, WITH_LOSSES, above_reserve
from flexcell_sims.operator import LIMITS


@dataclass(frozen=True)
class Fleet:
    """The wired homes, and all that is needed to wire more to them."""

    blueprint: Blueprint
    scenario: Scenario
    inputs: Inputs
    load: Played
    pv: Played
    storage: Part
    taken: list[int]
    """The members whose batteries a system runs."""
    flexible: dict[str, Part]
    """The cars and the heat pumps, by their keys."""
    grid_readers: list[Part] = field(default_factory=list)
    """The parts that get a copy of the grid once that is wired."""

    @cached_property
    def trusted_steps(self) -> int:
        return trusted_steps(self.scenario, self.inputs)

    @cached_property
    def channel(self) -> Channel | None:
        """None if every message arrives at once."""
        channel = Channel(**self.inputs.channel) if self.inputs.channel else None
        return None if channel is None or channel.is_perfect else channel

    def add(self, simulator: str, model: str, **params: Any) -> Part:
        """An entity with one member for each home."""
        return _add_fleet(self.blueprint, simulator, model, **params)

    def add_controller(
        self, simulator: str, model: str, *, is_strategy: bool = True, **params: Any
    ) -> Part:
        """An entity that knows the batteries' ratings, and their charge at the start of a step.

        It sees only what lies above their reserve, and a planner only their constant efficiency.
        To a part of the strategy, the batteries that a system runs have no power.
        """
        battery = above_reserve(self.inputs.homes.battery)
        keys = RATINGS if "target_kwh" in params else WITH_LOSSES
        ratings = {key: battery[key].copy() for key in keys if key in battery}
        if is_strategy:
            ratings["charge_kw"][self.taken] = ratings["discharge_kw"][self.taken] = 0
        part = self.add(simulator, model, **ratings, **params)
        charge = "above_reserve_kwh" if "reserve_kwh" in self.storage.params else "soc_kwh"
        attrs = charge, "soc_kwh"
        self.blueprint.connect_delayed(self.storage, part, attrs, battery["initial_kwh"])
        return part

    def add_hems(self, model: str, measured: Iterable[str] = DEMANDS, **params: Any) -> Part:
        """A controller that sets the batteries' power from these measured columns."""
        hems = self.add_controller("hems", model, **params)
        self.measure(hems, measured)
        self.steer(hems, "battery")
        return hems

    def steer(self, part: Part, device: str) -> None:
        """Send `part`'s output DEVICE_setpoint_kw to that device's port."""
        target, attr = self.blueprint.ports[device]
        self.blueprint.connect(part, target, (f"{device}_setpoint_kw", attr))

    def rating(self, key: str, name: str) -> Floats:
        """A parameter of the flexible loads `key`, with 0 for the homes that lack it."""
        values = np.zeros(self.blueprint.homes)
        if loads := self.inputs.flexible.get(key):
            values[loads.homes] = loads.params.get(name, 0.0)
        return values

    def claim(self, name: str, use: str) -> None:
        """Refuse a guest with this simulator's name. `use` says what needs it."""
        for position, guest in enumerate(self.scenario.simulators):
            if guest.name == name:
                problem = f'is "{name}", which {use}. Choose another name.'
                raise KeyProblemError(("simulators", position, "name"), problem)

    def show_limits(self, part: Part) -> None:
        """Give `part` the operator's limits of the step before, or its fixed hours of dimming."""
        for name in LIMITS:
            if not (signal := self.blueprint.signals.get(name)):
                continue
            params, first_kw = signal.part.params, np.full(self.blueprint.homes, np.inf)
            if name == "dimming_limit_kw" and params["dims_at"] is not None:
                part.params.update({key: params[key] for key in ("dims_at", "dimmed_kw")})
            else:
                first_kw = params["cap_kw"] if name == "export_limit_kw" else first_kw
                self.blueprint.connect_delayed(signal.part, part, name, first_kw)

    def expect_sites(self, part: Part) -> None:
        """Add to `part`'s input `plan_kw` what the sites draw, by their past days."""
        blueprint, clock = self.blueprint, self.inputs.clock
        for name in dict.fromkeys(site.simulator for site in self.inputs.sites):
            outlet, steps = blueprint.outlets[name], clock.horizon_steps
            # The usual predictor may feed a site, and mosaik allows no circle between simulators.
            params = {"simulator": "predictor-0", "size": outlet.params["size"]}
            predictor = add_predictor(
                blueprint, outlet, "net_kw", "average", steps, clock, **params
            )
            blueprint.connect(predictor, part, ("forecast", "plan_kw"))

    def offer(self, key: str, part: Part, attr: str = "") -> None:
        """Give `part` the input `attr` or KEY_flexibility: what the loads `key` can do next."""
        loads, step_h = self.flexible[key], self.blueprint.step_s / 3600
        params = {name: value for name, value in loads.params.items() if name != "size"}
        first = simulator_class(key).model_named(loads.model).model(step_h, **params).flexibility(0)
        attrs = "flexibility", attr or f"{key}_flexibility"
        self.blueprint.connect_delayed(loads, part, attrs, first)

    def measure(self, part: Part, columns: Iterable[str] = DEMANDS) -> None:
        """Give `part` the present value of these devices' columns, where the homes have them."""
        for name in columns:
            if signal := self.blueprint.signals.get(name):
                self.blueprint.connect(signal.part, part, (signal.attr, name))


def wire_homes(blueprint: Blueprint, scenario: Scenario, inputs: Inputs, taken: list[int]) -> Fleet:
    homes = inputs.homes
    load, pv = (
        Played(blueprint, getattr(homes, key), key, scenario.seed, range(blueprint.homes))
        for key in ("load", "pv")
    )
    battery = {key: values for key, values in homes.battery.items() if key != "target_kwh"}
    storage = _add_fleet(blueprint, "ess", "Storage", **battery)
    for name, series in (("load_kw", load), ("pv_kw", pv)):
        blueprint.signals[name] = Signal(series.part, "value", homes.names, name)
    if homes.pv.has_inverters:
        blueprint.signals["clipped_kw"] = Signal(pv.part, "clipped", homes.names, "clipped_kw")
    if homes.load_kvar:
        name = "load_kvar"
        reactive = Played(blueprint, homes.load_kvar, name, scenario.seed, range(blueprint.homes))
        blueprint.signals[name] = Signal(reactive.part, "value", homes.names, name)
    has_losses = "dc_coupled" in battery
    columns = BATTERY.columns if has_losses else (BATTERY.power, *BATTERY.states)
    blueprint.record(storage, columns, homes.names)
    if has_losses and battery["dc_coupled"].any():
        blueprint.connect(pv.part, storage, ("value", "pv_kw"))
    flexible = {
        device.simulator: _wire_flexible(blueprint, scenario, inputs, device)
        for device in FLEXIBLE
        if device.simulator in inputs.flexible
    }
    blueprint.ports = {key: (part, "setpoint_kw") for key, part in flexible.items()}
    blueprint.ports["battery"] = storage, "battery_setpoint_kw"
    return Fleet(blueprint, scenario, inputs, load, pv, storage, taken, flexible)


def wire_surplus_charging(fleet: Fleet) -> None:
    """Unless the strategy steers the cars. A battery's controller then sees what they leave."""
    on_surplus = fleet.rating("car", "on_surplus")
    if not on_surplus.any() or fleet.scenario.steers_cars:
        return
    # In a second simulator of that kind, since mosaik connects none to itself.
    params = {"on_surplus": on_surplus, "min_power_kw": fleet.rating("car", "min_power_kw")}
    part = fleet.add("car-0", "SurplusCharging", **params)
    fleet.measure(part, FIXED)
    for key in fleet.flexible:
        fleet.offer(key, part)
    fleet.steer(part, "car")


def _wire_flexible(
    blueprint: Blueprint, scenario: Scenario, inputs: Inputs, device: Device
) -> Part:
    """Its columns are signals under their own names, and its other outputs as KEY.OUTPUT."""
    key, loads = device.simulator, inputs.flexible[device.simulator]
    entity, steps = simulator_class(key).models[0], inputs.clock.horizon_steps
    if device is HEAT_PUMP:  # Its present offer depends on how far it looks.
        steps //= scenario.horizons
    part = _add_fleet(
        blueprint,
        key,
        entity.__name__,
        homes=loads.homes,
        horizon_steps=steps,
        foresight=scenario.control.forecast == "perfect",
        **{name: value for name, value in loads.params.items() if name != "on_surplus"},
    )
    blueprint.record(part, device.columns, inputs.homes.names)
    blueprint.signals |= {f"{key}.{name}": Signal(part, name, [], name) for name in entity.tallies}
    blueprint.signals[device.uncontrolled] = Signal(part, "uncontrolled_kw", [], None)
    return part


def _add_fleet(blueprint: Blueprint, simulator: str, model: str, **params: Any) -> Part:
    return blueprint.add(simulator, model, range(blueprint.homes), size=blueprint.homes, **params)

"""Put the operator's limits, and the HEMS's last word, between any strategy and the devices.

The set points that were meant for the devices go to the operator as proposals. Whoever makes them
measures the proposed powers and the uncut PV, since the settled ones come later in the step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs import Clock, Inputs
from flexcell.scenario.power_measures import Dimming, PowerMeasures, span_minutes
from flexcell.times import DAY_S
from flexcell.wiring.blueprint import Blueprint, Link, Part, Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.devices import FLEXIBLE
from flexcell_sims.operator import LIMITS
from flexcell_sims.operator.dimming import dimmed_kw

OPERATOR = "operator"
"""The simulator, and the measurement of the limits in InfluxDB."""

_KEY = ("grid", "measures")
_Port = tuple[Part, str]


@dataclass(frozen=True)
class LastWord:
    fleet: Fleet
    operator: Part
    needs_grid: bool

    def take_over(self) -> None:
        """Call this when the grid and the guests are wired too."""
        fleet, operator, blueprint = self.fleet, self.operator, self.fleet.blueprint
        settled = [Link(operator, "battery_setpoint_kw", fleet.storage, "battery_setpoint_kw")]
        targets = {(fleet.storage, "battery_setpoint_kw"): (operator, "battery_setpoint_kw")}
        pv = blueprint.signals["pv_kw"]
        uncut = dict.fromkeys([(operator, "pv_kw"), (pv.part, pv.attr)], (fleet.pv.part, "value"))
        for device in (device for device in FLEXIBLE if device.simulator in fleet.flexible):
            key, loads = device.simulator, fleet.flexible[device.simulator]
            proposed = _add_proposed(fleet, key)
            blueprint.connect(proposed, operator, ("offer", f"{key}_offer"))
            settled += [Link(operator, f"{key}_{n}", loads, n) for n in ("setpoint_kw", "limit_kw")]
            targets[loads, "setpoint_kw"] = proposed, "setpoint_kw"
            uncut[loads, device.power] = proposed, "power_kw"
        blueprint.links = [_sent_to(link, targets) for link in blueprint.links]
        if not any(
            link.input == "battery_setpoint_kw" and link.source_key for link in blueprint.links
        ):
            self._leave_idle()
        if self.needs_grid:
            self._copy_grid()
        before = set(_upstream(blueprint, operator, uncut))
        blueprint.links = settled + [
            _read_from(link, uncut) if link.target in before else link for link in blueprint.links
        ]

    def _leave_idle(self) -> None:
        """Under `none` nothing would ever discharge a battery, so it is no store for the limits."""
        if self.fleet.scenario.control.strategy == "none":
            is_run = np.isin(np.arange(self.fleet.blueprint.homes), self.fleet.taken)
            for key in ("charge_kw", "discharge_kw"):
                self.operator.params[key] = self.operator.params[key] * is_run

    def _copy_grid(self) -> None:
        blueprint, grid = self.fleet.blueprint, self.fleet.blueprint.signals["converged"].part
        self.operator.params["grid"] = {k: v for k, v in grid.params.items() if k != "size"}
        blueprint.links += [
            replace(link, target=self.operator)
            for link in blueprint.links
            if link.target is grid and link.input.startswith("sites.")
        ]


def wire_last_word(fleet: Fleet) -> LastWord | None:
    """Add the operator, whose PV then counts as the homes'. None without a measure for it."""
    scenario, inputs, blueprint = fleet.scenario, fleet.inputs, fleet.blueprint
    if not scenario.grid or not (measures := scenario.grid.measures).limits_power:
        return None
    for position, guest in enumerate(scenario.simulators):
        if guest.name == OPERATOR:
            problem = f'is "{OPERATOR}", which grid.measures uses itself. Choose another name.'
            raise KeyProblemError(("simulators", position, "name"), problem)
    params: dict[str, Any] = {"cap_kw": cap_kw(measures, inputs)}
    if measures.dimming:
        params |= _dimming(measures.dimming, inputs)
    if measures.envelopes:
        params["sharing"] = measures.envelopes.sharing
    operator = fleet.add_controller(OPERATOR, "PowerLimits", is_strategy=False, **params)
    fleet.measure(operator, ("load_kw", "pv_kw"))
    names = inputs.homes.names
    in_use = (measures.envelopes, measures.envelopes or measures.feed_in_cap, measures.dimming)
    blueprint.signals |= {
        name: Signal(operator, name, names, name)
        for name, measure in zip(LIMITS, in_use, strict=True)
        if measure
    }
    if "export_limit_kw" in blueprint.signals:
        blueprint.signals |= {
            name: Signal(operator, name, names, name, measurement="timeseries")
            for name in ("pv_kw", "curtailed_kw")
        }
        for planner in (part for part in blueprint.parts if part.model in ("BillSaver", "Market")):
            blueprint.connect(
                operator, planner, "export_limit_kw", timing="next_step", initial=params["cap_kw"]
            )
    dims_at_need = measures.dimming is not None and not measures.dimming.hours
    return LastWord(fleet, operator, needs_grid=dims_at_need or measures.envelopes is not None)


def cap_kw(measures: PowerMeasures, inputs: Inputs) -> Floats:
    """Each home's feed-in cap. It is infinite without that measure, or without PV."""
    homes = inputs.homes
    if not measures.feed_in_cap:
        return np.full(len(homes.names), np.inf)
    if unknown := [homes.names[home] for home in np.flatnonzero(np.isnan(homes.pv_kwp))]:
        problem = (
            f"needs the size of the PV, but a simulator gives that of {listed(unknown)}. "
            "Use another source of PV, or envelopes."
        )
        raise KeyProblemError((*_KEY, "feed_in_cap"), problem)
    return np.where(homes.pv_kwp > 0, measures.feed_in_cap.share * homes.pv_kwp, np.inf)


def _dimming(dimming: Dimming, inputs: Inputs) -> dict[str, Any]:
    battery = inputs.homes.battery
    rated_kw = {key: _rating(inputs, key, "power_kw") for key in (d.simulator for d in FLEXIBLE)}
    rated_kw["heat_pump"] += _rating(inputs, "heat_pump", "backup_kw")
    every_kw = np.array([*rated_kw.values(), battery["charge_kw"] * (battery["capacity_kwh"] > 0)])
    return {
        "dimmed_kw": dimmed_kw(every_kw, rated_kw["heat_pump"], dimming.power_kw),
        "is_small": every_kw <= dimming.power_kw,
        "dims_at": _overlaps(dimming.hours, inputs.clock) if dimming.hours else None,
    }


def _rating(inputs: Inputs, key: str, name: str) -> Floats:
    """A parameter of the flexible loads `key`, with 0 for the homes that lack it."""
    values = np.zeros(len(inputs.homes.names))
    if loads := inputs.flexible.get(key):
        values[loads.homes] = loads.params.get(name, 0.0)
    return values


def _overlaps(spans: tuple[str, ...], clock: Clock) -> Bools:
    """For each step, whether some of it lies in one of these spans of the local day."""
    starts_s = clock.local_s(clock.edges_s()[: clock.steps])
    found = np.zeros(clock.steps, np.bool_)
    for first, last in map(span_minutes, spans):
        since_s, length_s = (starts_s - 60 * first) % DAY_S, 60 * (last - first) % DAY_S or DAY_S
        found |= (since_s < length_s) | (since_s + clock.step_s > DAY_S)
    return found


def _add_proposed(fleet: Fleet, key: str) -> Part:
    """In a second HEMS simulator, since the strategy's HEMS may be split among instances."""
    min_power_kw = _rating(fleet.inputs, key, "min_power_kw")
    part = fleet.add("hems-0", "ProposedLoad", min_power_kw=min_power_kw)
    fleet.offer(key, part)
    fleet.blueprint.links[-1] = replace(fleet.blueprint.links[-1], input="flexibility")
    return part


def _sent_to(link: Link, targets: dict[_Port, _Port]) -> Link:
    target, attr = targets.get((link.target, link.input), (link.target, link.input))
    return replace(link, target=target, input=attr)


def _read_from(link: Link, sources: dict[_Port, _Port]) -> Link:
    if link.timing == "next_step" or not (port := sources.get((link.source, link.output))):
        return link
    return replace(link, source=port[0], output=port[1])


def _upstream(blueprint: Blueprint, part: Part, uncut: dict[_Port, _Port]) -> Iterator[Part]:
    """The entities of the simulators that must step before `part`, once they read `uncut`."""
    links = [_read_from(link, uncut) for link in blueprint.links if link.timing != "next_step"]
    names = {part.simulator}
    while more := {n.source.simulator for n in links if n.target.simulator in names} - names:
        names |= more
    return (other for other in blueprint.parts if other.simulator in names)

"""Put the operator's limits, and the homes' own, in front of the devices' ports.

Set points then reach the operator as proposals. Whoever makes them measures the proposed powers
and the uncut PV, since the settled ones come later in the step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs import Clock, Inputs
from flexcell.scenario.power_measures import Dimming, PowerMeasures, span_minutes
from flexcell.times import DAY_S
from flexcell.wiring.blueprint import Blueprint, Link, Part
from flexcell.wiring.homes import Fleet
from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.devices import FLEXIBLE, LOAD_KEYS
from flexcell_sims.operator import LIMITS
from flexcell_sims.operator.dimming import dimmed_kw

OPERATOR = "operator"
"""The simulator, and the measurement of the limits in InfluxDB."""

_KEY = ("grid", "measures")
_Port = tuple[Part, str]


@dataclass(frozen=True)
class Limits:
    fleet: Fleet
    operator: Part
    needs_grid: bool
    proposed: dict[_Port, _Port]
    """For each flexible load's power, the one that is proposed."""

    def finish(self) -> None:
        """Call this when the strategy, the grid and the guests are wired."""
        fleet, operator, blueprint = self.fleet, self.operator, self.fleet.blueprint
        pv = blueprint.signals["pv_kw"]
        uncut = dict.fromkeys([(operator, "pv_kw"), (pv.part, pv.attr)], (fleet.pv.part, "value"))
        uncut |= self.proposed
        if not any(
            link.input == "battery_setpoint_kw" and link.source_key for link in blueprint.links
        ):
            self._leave_idle()
        for part in [operator, *fleet.grid_readers] if self.needs_grid else ():
            self._copy_grid(part)
        before = set(_upstream(blueprint, operator, uncut))
        blueprint.links = [
            _read_from(link, uncut) if link.target in before else link for link in blueprint.links
        ]

    def _leave_idle(self) -> None:
        """Under `none` nothing would ever discharge a battery, so it is no store for the limits."""
        if not self.fleet.scenario.control.declared.steers:
            is_run = np.isin(np.arange(self.fleet.blueprint.homes), self.fleet.taken)
            for key in ("charge_kw", "discharge_kw"):
                self.operator.params[key] = self.operator.params[key] * is_run

    def _copy_grid(self, part: Part) -> None:
        blueprint, grid = self.fleet.blueprint, self.fleet.blueprint.signals["converged"].part
        part.params["grid"] = {k: v for k, v in grid.params.items() if k != "size"}
        self.fleet.measure(part, ["load_kvar"])
        blueprint.links += [
            replace(link, target=part)
            for link in blueprint.links
            if link.target is grid and link.input.startswith("sites.")
        ]


def wire_limits(fleet: Fleet) -> Limits | None:
    """Add the operator, whose PV then counts as the homes'. None if nothing limits their power."""
    scenario, inputs, blueprint = fleet.scenario, fleet.inputs, fleet.blueprint
    measures = scenario.grid.measures if scenario.grid else PowerMeasures()
    has_own = inputs.homes.feed_in_limit_kw is not None
    users = {
        "grid.measures": measures.limits_power,
        "control.curtail": scenario.control.curtails,
        "feed_in_limit_kw": has_own,
    }
    if not (key := next(compress(users, users.values()), None)):
        return None
    fleet.claim(OPERATOR, f"{key} uses itself")
    params: dict[str, Any] = {"cap_kw": cap_kw(measures, inputs)}
    if scenario.control.curtails:
        params["curtailment"] = _curtailment(inputs)
    if measures.dimming:
        params |= _dimming(measures.dimming, fleet)
    if measures.envelopes:
        params["sharing"] = measures.envelopes.sharing
    if measures.follows_grid and fleet.channel:
        params["channel"] = inputs.channel
    operator = fleet.add_controller(OPERATOR, "PowerLimits", is_strategy=False, **params)
    fleet.measure(operator, ("load_kw", "pv_kw"))
    names = inputs.homes.names
    limits_export = measures.envelopes or measures.feed_in_cap or has_own
    in_use = (measures.envelopes, limits_export, measures.dimming)
    blueprint.record(operator, compress(LIMITS, in_use), names)
    if "export_limit_kw" in blueprint.signals or scenario.control.curtails:
        blueprint.record(operator, ("pv_kw", "curtailed_kw"), names, measurement="timeseries")
    blueprint.connect(operator, fleet.storage, "battery_setpoint_kw")
    blueprint.ports["battery"] = operator, "battery_setpoint_kw"
    proposed = {}
    for device in (device for device in FLEXIBLE if device.simulator in fleet.flexible):
        key, loads = device.simulator, fleet.flexible[device.simulator]
        # In a second HEMS simulator, since the strategy's HEMS may be split among instances.
        part = fleet.add("hems-0", "ProposedLoad", min_power_kw=fleet.rating(key, "min_power_kw"))
        fleet.offer(key, part, "flexibility")
        blueprint.connect(part, operator, ("offer", f"{key}_offer"))
        blueprint.connect(
            operator, loads, *((f"{key}_{n}", n) for n in ("setpoint_kw", "limit_kw"))
        )
        blueprint.ports[key] = part, "setpoint_kw"
        proposed[loads, device.power] = part, "power_kw"
    return Limits(fleet, operator, measures.follows_grid, proposed)


def cap_kw(measures: PowerMeasures, inputs: Inputs) -> Floats:
    """The lower of each home's own feed-in limit and the cap on its PV, or else infinity."""
    homes = inputs.homes
    own_kw = homes.feed_in_limit_kw
    own_kw = np.full(len(homes.names), np.inf) if own_kw is None else own_kw
    if not measures.feed_in_cap:
        return own_kw
    if unknown := [homes.names[home] for home in np.flatnonzero(np.isnan(homes.pv_kwp))]:
        problem = (
            f"needs the size of the PV, but a simulator gives that of {listed(unknown)}. "
            "Use another source of PV, or envelopes."
        )
        raise KeyProblemError((*_KEY, "feed_in_cap"), problem)
    capped_kw = np.where(homes.pv_kwp > 0, measures.feed_in_cap.share * homes.pv_kwp, np.inf)
    return np.minimum(own_kw, capped_kw)


def _curtailment(inputs: Inputs) -> dict[str, Any]:
    assert inputs.rates
    sell = inputs.rates.table("sell", np.arange(inputs.clock.steps))
    params = {"costs_at": sell < 0, "tariff_of": inputs.rates.tariff_of}
    community = inputs.other_systems.get("community")
    return params | {"members": community.homes} if community else params


def _dimming(dimming: Dimming, fleet: Fleet) -> dict[str, Any]:
    battery, clock = fleet.inputs.homes.battery, fleet.inputs.clock
    rated_kw = {key: fleet.rating(key, "power_kw") for key in LOAD_KEYS}
    rated_kw["heat_pump"] += fleet.rating("heat_pump", "backup_kw")
    every_kw = np.array([*rated_kw.values(), battery["charge_kw"] * (battery["capacity_kwh"] > 0)])
    return {
        "dimmed_kw": dimmed_kw(every_kw, rated_kw["heat_pump"], dimming.power_kw),
        "is_small": every_kw <= dimming.power_kw,
        "dims_at": _overlaps(dimming.hours, clock) if dimming.hours else None,
    }


def _overlaps(spans: tuple[str, ...], clock: Clock) -> Bools:
    """For each step up to the last horizon's end, whether it overlaps these spans of the day."""
    starts_s = clock.local_s(clock.edges_s()[:-1])
    found = np.zeros(len(starts_s), np.bool_)
    for first, last in map(span_minutes, spans):
        since_s, length_s = (starts_s - 60 * first) % DAY_S, 60 * (last - first) % DAY_S or DAY_S
        found |= (since_s < length_s) | (since_s + clock.step_s > DAY_S)
    return found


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

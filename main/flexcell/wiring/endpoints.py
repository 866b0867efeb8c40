"""The ends of `connections` that are flexcell's own: the homes, the grid and the weather."""

from dataclasses import dataclass, replace

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.inputs import Inputs
from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint, Part
from flexcell.wiring.fmu_units import Unit
from flexcell_sims.grid import AT_HOMES, TOTALS
from flexcell_sims.meter import MEASURED

_HOME_INPUTS = {
    "SetPointHEMS": ("net_setpoint_kw",),
    "MinMaxHEMS": ("import_limit_kw", "export_limit_kw"),
}
_SET_POINT = "battery_setpoint_kw"
_OF_BATTERY = ("battery_kw", "soc_kwh")


@dataclass(frozen=True)
class End:
    part: Part
    attr: str
    homes: range | None = None
    row: int | None = None
    base: Unit | None = None
    """What the ratio 1 stands for: a bus's rated voltage, or a battery's capacity."""


class OwnEnds:
    def __init__(self, blueprint: Blueprint, scenario: Scenario, inputs: Inputs) -> None:
        self._blueprint, self._scenario, self._inputs = blueprint, scenario, inputs
        self._names = inputs.homes.names
        self._set_points: Part | None = None
        self._batteries: dict[str, tuple[KeyPath, list[str]]] = {}
        """For each home whose battery is a simulator, where that is said, and what it gives."""

    def air(self, key: KeyPath) -> End:
        if self._inputs.air_c is None:
            raise KeyProblemError(key, "needs the air's temperature. Add the key weather.")
        table = {"air_c": self._inputs.air_c}
        # The usual timeseries may be fed by the receiver, and mosaik allows no circle.
        return End(self._blueprint.add("timeseries-0", "Timeseries", table=table), "value")

    def output(self, endpoint: str, key: KeyPath) -> End:
        signals, network = self._blueprint.signals, self._inputs.network
        offered = {"homes": MEASURED, "grid": (*TOTALS, *AT_HOMES)}
        outputs = {
            f"{owner}.{attr}": End(signals[attr].part, signals[attr].attr)
            for owner, attrs in offered.items()
            for attr in attrs
            if attr in signals
        }
        owner, _, attr = endpoint.rpartition(".")
        if not owner.startswith("homes."):
            end = _chosen(outputs, endpoint, endpoint, key)
            if network and attr.startswith(("vm_", "voltage_")):
                layout = network.layout
                rated_v = np.unique(layout.rated_v[layout.positions(network.home_buses)])
                if len(rated_v) == 1:
                    return replace(end, base=Unit("V", "voltage", float(rated_v[0])))
            return end
        home = self._home(owner, key)
        if attr == _SET_POINT:
            self._set_points = self._set_points or self._blueprint.add(
                "ess-0", "SetPoints", size=self._blueprint.homes
            )
            return End(self._set_points, attr, range(home, home + 1))
        if network:
            bus = int(network.layout.positions(network.home_buses[home : home + 1])[0])
            base = Unit("V", "voltage", float(network.layout.rated_v[bus]))
            if attr == "vm_pu":
                return End(signals["bus_vm_pu"].part, "bus_vm_pu", row=bus, base=base)
        more = [f"homes.{name}" for name in (_SET_POINT, *["vm_pu"] * bool(network))]
        end = _chosen(outputs, f"homes.{attr}", endpoint, key, more)
        return replace(end, homes=range(home, home + 1), base=self._capacity(home, attr))

    def input(self, endpoint: str, key: KeyPath) -> End:
        """Those that the strategy leaves free, and the power and the charge of one battery."""
        blueprint = self._blueprint
        owner, _, attr = endpoint.rpartition(".")
        if owner.startswith("homes.") and attr in _OF_BATTERY:
            return self._battery(self._home(owner, key), attr, key)
        taken = {(link.target, link.input) for link in blueprint.links if not link.source_key}
        ports = [(p, attr) for p in blueprint.parts for attr in _HOME_INPUTS.get(p.model, ())]
        ports += [blueprint.ports["battery"]] if blueprint.ports else []
        inputs = {
            f"homes.{attr}": End(part, attr)
            for part, attr in ports
            if not part.key and (part, attr) not in taken
        }
        if endpoint not in inputs:
            raise KeyProblemError(
                key,
                f'is "{endpoint}", which the strategy {self._scenario.control.strategy} does not '
                "leave free. Use homes.battery_setpoint_kw under none, homes.net_setpoint_kw under "
                "self_consumption, or homes.import_limit_kw and homes.export_limit_kw under "
                "min_max. One battery takes homes.NAME.battery_kw and homes.NAME.soc_kwh.",
            )
        return inputs[endpoint]

    def finish(self) -> list[KeyProblemError]:
        """Call it once all connections are made."""
        if self._set_points:
            port = self._blueprint.signals["battery_kw"].part, _SET_POINT
            self._blueprint.links += [
                replace(link, target=self._set_points)
                for link in self._blueprint.links
                if (link.target, link.input) == port
            ]
        return [
            KeyProblemError(key, f"gives half of a battery. Also connect homes.{name}.{attr}.")
            for name, (key, given) in self._batteries.items()
            for attr in _OF_BATTERY
            if attr not in given
        ]

    def _home(self, owner: str, key: KeyPath) -> int:
        if (name := owner.removeprefix("homes.")) not in self._names:
            raise KeyProblemError(key, f'names no home with "{name}". {suggest(name, self._names)}')
        return self._names.index(name)

    def _capacity(self, home: int, attr: str) -> Unit | None:
        capacity_kwh = float(self._inputs.homes.battery["capacity_kwh"][home])
        is_known = attr == "soc_kwh" and capacity_kwh
        return Unit("J", "energy", capacity_kwh * 3.6e6) if is_known else None

    def _battery(self, home: int, attr: str, key: KeyPath) -> End:
        name, storage = self._names[home], self._blueprint.signals["battery_kw"].part
        if not self._capacity(home, "soc_kwh"):
            problem = f'is for the battery of "{name}", which has none. Give its ratings there.'
            raise KeyProblemError(key, problem)
        given = self._batteries.setdefault(name, (key, []))[1]
        if attr in given:
            raise KeyProblemError(key, "gets a second value. Remove one.")
        given.append(attr)
        storage.params.setdefault("external", [""] * len(self._names))[home] = name
        return End(storage, f"{name}.{attr}", base=self._capacity(home, attr))


def _chosen(
    outputs: dict[str, End], name: str, endpoint: str, key: KeyPath, more: list[str] | None = None
) -> End:
    if name not in outputs:
        remedy = suggest(name, [*outputs, *(more or ())])
        raise KeyProblemError(key, f'is "{endpoint}", which this scenario lacks. {remedy}')
    return outputs[name]

"""The energy hubs, with forecasts of their demands and their PV."""

from flexcell.inputs import Clock, Hubs
from flexcell.inputs.hubs import steps_ahead
from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint, Signal
from flexcell.wiring.series import Played
from flexcell.wiring.system import SystemWiring


class _Wiring(SystemWiring[Hubs]):
    def wire(self, hubs: Hubs, blueprint: Blueprint, scenario: Scenario, clock: Clock) -> None:
        control, keys, window_steps = scenario.control, dict(hubs.keys), 1
        for hub in scenario.hubs:
            horizon_steps, lead_steps = steps_ahead(hub, scenario)
            window_steps = min(max(window_steps, horizon_steps + lead_steps), clock.steps)
            if hub.dispatch == "rolling":
                keys[hub.name] = keys[hub.name] | {"horizon_steps": horizon_steps}
        part = blueprint.add(
            "hub",
            "Hubs",
            size=len(keys),
            hubs=keys,
            steps=clock.steps,
            days=clock.days(),
            window_steps=window_steps,
            solver="highs" if control.solver == "exact" else control.solver,
            time_limit_s=control.solver_time_limit_s,
        )
        for quantity, series in (("load", hubs.load), ("pv", hubs.pv)):
            if series.names:
                # Fitting a profile that the scenario gives as exact could only blur it.
                is_exact = (
                    control.forecast == "adaptive" and series.select(with_own=False).is_as_expected
                )
                played = Played(blueprint, series, quantity, scenario.seed)
                played.forecast(
                    part, "profile" if is_exact else control.forecast, window_steps, clock
                )
        plants = hubs.plants().items()
        carriers = [f"{name}/{carrier}" for name, plant in plants for carrier in plant.carriers]
        devices = [f"{name}/{device.name}" for name, plant in plants for device in plant.devices]
        ports = [
            f"{name}/{plant.carriers[row]}/{plant.devices[column].name}"
            for name, plant in plants
            for row, column in plant.ports
        ]
        blueprint.add_outlet(part)
        blueprint.signals |= {
            "hub.carriers": Signal(part, "carriers", carriers, None),
            "hub.ports": Signal(part, "ports", ports, None, measurement="hub.dispatch"),
            "hub.transitions": Signal(
                part, "transitions", devices, None, measurement="hub.transitions", is_events=True
            ),
        }


SYSTEM = _Wiring()

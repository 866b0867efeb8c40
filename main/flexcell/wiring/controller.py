"""Wire a user's own strategy to the homes' devices, and let it see the grid's last step."""

import numpy as np

from flexcell.wiring.blueprint import Part, Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.devices import ALL_HOMES, FIXED

CONTROLLER = "controller"
SIGNALS = "controller.signals"
"""What the strategy itself records."""


def wire_controller(fleet: Fleet) -> Part:
    """It makes its forecasts itself, so that those which nobody reads are never made."""
    blueprint, scenario, inputs = fleet.blueprint, fleet.scenario, fleet.inputs
    clock, method = inputs.clock, scenario.control.forecast
    fleet.claim(CONTROLLER, "control.strategy uses here")
    forecast = {"method": method, "day_slots": clock.day_slots(), "weekends": clock.weekends()}
    ahead = {side: getattr(inputs.rates, side, None) for side in ("buy", "sell")}
    ahead |= {"carbon_g_per_kwh": inputs.carbon, "carbon_price": inputs.carbon_price(scenario)}
    prices = {
        name: {"values": own.values, "known": own.known_by(method == "perfect")}
        for name, own in ahead.items()
        if own
    }
    controller = fleet.add_controller(
        CONTROLLER,
        "Controller",
        strategy=inputs.own_strategy,
        names=inputs.homes.names,
        start_s=clock.start_s,
        timezone=clock.timezone,
        horizon_steps=clock.horizon_steps,
        forecasts={
            key: forecast | {"is_pv": key == "pv", "known": series.known_to(method)}
            for key, series in (("load", fleet.load), ("pv", fleet.pv))
        },
        prices=prices,
        flexible={key: loads.homes for key, loads in inputs.flexible.items()},
        air_c=inputs.air_c,
        recorded=np.arange(blueprint.homes)[inputs.recorded.homes],
    )
    blueprint.signals[SIGNALS] = Signal(controller, "signals", [ALL_HOMES], None, is_events=True)
    for played, series in ((fleet.load, inputs.homes.load), (fleet.pv, inputs.homes.pv)):
        if series.has_own:
            played.forecast(None, method, clock.horizon_steps, clock)
    if pumps := inputs.flexible.get("heat_pump"):
        indoor_c = np.full(blueprint.homes, np.nan)
        indoor_c[pumps.homes] = pumps.params["initial_c"]
        blueprint.connect_delayed(fleet.flexible["heat_pump"], controller, "indoor_c", indoor_c)
    fleet.measure(controller, FIXED)
    fleet.steer(controller, "battery")
    for key in fleet.flexible:
        fleet.offer(key, controller)
        fleet.steer(controller, key)
    return controller


def show_grid(fleet: Fleet, controller: Part) -> None:
    """Call this when the grid is wired."""
    blueprint, network = fleet.blueprint, fleet.inputs.network
    assert network
    positions = {bus: position for position, bus in enumerate(network.buses.tolist())}
    controller.params["buses"] = np.array([positions[bus] for bus in network.home_buses.tolist()])
    grid = blueprint.signals["converged"].part
    blueprint.connect_delayed(grid, controller, "bus_vm_pu", np.ones(len(positions)))
    for attr in ("line_loading_max_pct", "trafo_loading_max_pct"):
        blueprint.connect_delayed(grid, controller, attr, 0.0)

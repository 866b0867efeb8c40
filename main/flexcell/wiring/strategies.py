"""The control strategies. Each is a function that wires controllers to the homes."""

from collections.abc import Callable
from typing import Any

from flexcell.scenario.schema import Control, Strategy
from flexcell.wiring.blueprint import Part, Signal
from flexcell.wiring.homes import ALL_HOMES, Fleet, expected_series, real_series
from flexcell_sims.coordinator.model import CURVES, PARTS


def none(fleet: Fleet) -> None:
    """The batteries stay idle."""


def self_consumption(fleet: Fleet) -> None:
    _hems(fleet, "SetPointHEMS")


def min_max(fleet: Fleet) -> None:
    homes = fleet.inputs.homes
    _hems(
        fleet,
        "MinMaxHEMS",
        import_limit_kw=homes.import_limit_kw,
        export_limit_kw=homes.export_limit_kw,
    )


def local(fleet: Fleet) -> None:
    _local_mpc(fleet)


def coordinated(fleet: Fleet) -> None:
    blueprint, control = fleet.blueprint, fleet.scenario.control
    optimizer = _local_mpc(fleet)
    coordinator = blueprint.add(
        "coordinator", "Coordinator", None, delay_steps=control.delay_steps, **_solver(control)
    )
    blueprint.connect(optimizer, coordinator, *PARTS)
    blueprint.connect(
        coordinator, optimizer, "request_kw", timing="next_step" if control.delay_steps else "reply"
    )
    blueprint.signals["outlook"] = Signal(
        coordinator, "outlook", [ALL_HOMES], None, lead_steps=control.delay_steps
    )


def cells(fleet: Fleet) -> None:
    """The homes are leaves of the tree, which is wired whenever there is one."""


STRATEGIES: dict[Strategy, Callable[[Fleet], None]] = {
    "none": none,
    "self_consumption": self_consumption,
    "min_max": min_max,
    "local": local,
    "coordinated": coordinated,
    "cells": cells,
}


def _hems(fleet: Fleet, model: str, **params: Any) -> Part:
    hems = fleet.add_controller("hems", model, **params)
    fleet.measure(hems)
    fleet.blueprint.connect(hems, fleet.storage, "battery_setpoint_kw")
    return hems


def _local_mpc(fleet: Fleet) -> Part:
    """Forecasts, an optimizer, and a HEMS that carries out its set point."""
    blueprint, inputs, control = fleet.blueprint, fleet.inputs, fleet.scenario.control
    optimizer = fleet.add_controller(
        "optimizer", "PeakShaver", target_kwh=inputs.homes.battery["target_kwh"], **_solver(control)
    )
    for quantity, measured in (("load", fleet.load), ("pv", fleet.pv)):
        if control.forecast == "perfect":
            known = real_series(fleet.scenario, inputs, quantity)
        else:
            known = expected_series(inputs, quantity)
        predictor = fleet.add(
            "predictor",
            "Predictor",
            method=control.forecast,
            window_s=inputs.clock.horizon_steps * inputs.clock.step_s,
            day_slots=inputs.clock.day_slots(),
            **known,
        )
        blueprint.connect(measured, predictor, ("value", "measured"))
        blueprint.connect(predictor, optimizer, ("forecast", f"{quantity}_forecast_kw"))
    blueprint.connect(optimizer, _hems(fleet, "SetPointHEMS"), "net_setpoint_kw")
    blueprint.signals |= {
        attr: Signal(optimizer, attr, inputs.homes.names, attr, 0 if attr in CURVES else None)
        for attr in (*CURVES, "net_setpoint_kw")
    }
    return optimizer


def _solver(control: Control) -> dict[str, Any]:
    return {"solver": control.solver, "time_limit_s": control.solver_time_limit_s}

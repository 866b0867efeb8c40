"""Scenarios and files for tests."""

from pathlib import Path

import pandas as pd
import pytest

from flexcell.errors import InputError
from flexcell.inputs import read_inputs
from flexcell.scenario import load_scenario
from flexcell.wiring import wire

ROOT = Path(__file__).parents[1]
SCENARIOS = ROOT / "scenarios"
SHARED = ROOT.parent / "shared" / "data"

MILP_SOLVERS = ["highs", pytest.param("cbc", marks=pytest.mark.cbc)]


def home(**keys):
    return {
        "name": "home",
        "load": {"profile": "h0", "day": "winter-weekday", "peak_kw": 11.3},
        "pv": {"profile": "bell", "peak_kw": 15},
        "battery": {"capacity_kwh": 10, "power_kw": 30},
    } | keys


def scenario(*homes, **keys):
    """A day in hours."""
    return {"start": "2025-01-15 00:00", "step": "1h", "homes": list(homes or [home()])} | keys


def street(**keys):
    """Two homes with a battery and two without, coordinated."""
    noisy = {"profile": "h0", "day": "winter-weekday", "peak_kw": 11.3, "noise_kw": 0.3}
    return scenario(
        home(name="flexible", count=2, load=noisy, battery={"capacity_kwh": 20, "power_kw": 30}),
        home(name="fixed", count=2, load=noisy, battery=None),
        **({"control": {"strategy": "coordinated"}} | keys),
    )


def feeder(**elements):
    """A transformer and one cable, with a load at its end."""
    return {
        "elements": {
            "bus": [
                {"name": "mv", "vn_kv": 20},
                {"name": "lv", "vn_kv": 0.4},
                {"name": "end", "vn_kv": 0.4},
            ],
            "ext_grid": [{"bus": "mv"}],
            "trafo": [{"hv_bus": "mv", "lv_bus": "lv", "std_type": "0.4 MVA 20/0.4 kV"}],
            "line": [
                {"from_bus": "lv", "to_bus": "end", "length_km": 0.2, "std_type": "NAYY 4x150 SE"}
            ],
            "load": [{"bus": "end"}],
        }
        | elements
    }


def file_source(values, name="meter.csv", start="2025-01-15", step="1h", **keys):
    """Write a CSV file with stamps in UTC, and return the source that reads it."""
    times = pd.date_range(start, periods=len(values), freq=step).strftime("%Y-%m-%dT%H:%MZ")
    pd.DataFrame({"time": times, "value": values}).to_csv(name, index=False)
    return {"file": name, "unit": "kW"} | keys


def inputs_of(source, overrides=None):
    study, document = load_scenario(source, overrides)
    inputs = read_inputs(study, document)
    wire(study, document, inputs)
    return inputs


def blueprint_of(source):
    study, document = load_scenario(source)
    return wire(study, document, read_inputs(study, document))


def load_kw(source, **keys):
    """What one home with this load draws at each step."""
    inputs = inputs_of(scenario({"name": "home", "load": source}, **keys))
    series = inputs.homes.load
    return series.real_kw[series.column[0]][: inputs.clock.steps] * series.scale[0]


def refusal(source, overrides=None):
    """The message with which a scenario is refused."""
    with pytest.raises(InputError) as caught:
        inputs_of(source, overrides)
    return str(caught.value)


def heated(how=None, **keys):
    """A street, and a home whose load comes from the example's heat pump."""
    house = {"name": "house", "model": "House", "params": {"rated_kw": 3}, "record": ["room_c"]}
    guest = {"name": "heating", "params": {"step_s": "$step_s"}, "entities": [house]}
    how = how or {"python": "heat_pump:HeatPump"}
    study = street(simulators=[guest | {"folder": SCENARIOS} | how], **keys)
    study["homes"].append({"name": "heated", "load": {"simulator": "heating.house.power_kw"}})
    return study

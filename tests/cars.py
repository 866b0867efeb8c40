"""Scenarios with cars, for tests."""

from pathlib import Path

import pandas as pd

from tests.builders import inputs_of, scenario

HEADER = "plug_in,plug_out,energy_kwh"


def sessions_file(*rows, header=HEADER, **keys):
    Path("sessions.csv").write_text("\n".join([header, *rows]) + "\n")
    return {"file": "sessions.csv"} | keys


def with_car(car, count=None, **keys):
    """An entry that has nothing else, and no control."""
    entry = {"name": "home", "count": count, "car": {"power_kw": 10} | car}
    return scenario(entry, **{"timezone": "Europe/Berlin", "control": {"strategy": "none"}} | keys)


def sessions_of(study):
    """Those that the simulator gets, on the scenario's clock."""
    inputs = inputs_of(study)
    cars, clock = inputs.flexible["car"], inputs.clock
    times = {
        name: pd.to_datetime(cars.params[f"{name}_s"] + clock.start_s, unit="s", utc=True)
        for name in ("plug_in", "plug_out")
    }
    homes = [inputs.homes.names[n] for n in cars.homes.repeat(cars.params["session_counts"])]
    local = {name: own.tz_convert(clock.timezone) for name, own in times.items()}
    return pd.DataFrame({"home": homes, **local, "energy_kwh": cars.params["energy_kwh"]})

"""Print the heat pumps' tables of docs/validation.md: `python -m benchmarks.heat_pumps FILE`.

FILE has the hourly columns time, temp_air_c and heat_pumps_kw, the sum over a street's pumps.
Without it, only the reference years and the speed are measured.

The simulated buildings lose 0.1 to 0.3 kW/K and run uncontrolled, with all other keys at their
defaults. The measured pumps used a third less in 2020 than in 2019, so each power is divided by its
year's mean.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from flexcell.inputs import read_inputs
from flexcell.scenario import load_scenario
from flexcell.scenario.weather import Reference
from flexcell_sims.arrays import Floats
from flexcell_sims.heat_pump.model import HeatPumps

BINS_C = (-6, 0, 3, 6, 9, 12, 15, 18, 30)
SYSTEMS = [(kind, emitters) for kind in ("air", "ground") for emitters in ("radiators", "floor")]


def street(count: int, pump: dict[str, Any], horizon_steps: int = 0, **keys: Any) -> HeatPumps:
    """Homes that lose 0.1 to 0.3 kW/K, and have the defaults in all that `pump` leaves out."""
    pump = {"heat_loss_kw_per_k": {"between": [0.1, 0.3]}} | pump
    homes = [{"name": "home", "count": count, "heat_pump": pump}]
    year = {"start": "2025-01-01", "duration": "365d", "weather": {"reference": "potsdam"}}
    inputs = read_inputs(*load_scenario(year | {"step": "15min", "homes": homes} | keys))
    loads, step_h = inputs.flexible["heat_pump"], inputs.clock.step_s / 3600
    return HeatPumps(step_h, homes=loads.homes, horizon_steps=horizon_steps, **loads.params)


def uncontrolled(model: HeatPumps) -> dict[str, Floats]:
    """Each output, with a row for each step."""
    free, unlimited = (np.full(len(model.homes), value) for value in (np.nan, np.inf))
    steps = [model.step(tick, free, unlimited) for tick in range(len(model.air_c))]
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}


def year_at(reference: str, kind: str, emitters: str, step: str = "15min") -> dict[str, float]:
    pump = {"kind": kind, "emitters": emitters}
    found = uncontrolled(street(5, pump, weather={"reference": reference}, step=step))
    power_kw = found["heat_pump_kw"].sum()
    return {
        "factor": found["heat_kw"].sum() / power_kw,
        "coldest_c": found["indoor_c"].min(),
        "unserved_pct": 100 * found["unserved_kw"].sum() / found["heat_kw"].sum(),
        "backup_pct": 100 * found["backup_kw"].sum() / power_kw,
    }


def beside(measured: pd.DataFrame, year: int) -> pd.DataFrame:
    """A year's hours under the measured air. Each power is divided by its own mean."""
    own = measured[pd.DatetimeIndex(measured.index).year == year]
    with tempfile.TemporaryDirectory() as folder:
        own.temp_air_c.rename("temp_air").to_csv(file := Path(folder) / "air.csv")
        weather = {"file": str(file), "latitude": 52.1, "longitude": 9.4}
        period = {"start": own.index[0].isoformat(), "duration": f"{len(own)}h", "step": "1h"}
        model = street(22, {"kind": "ground"}, weather=weather, **period)
    ours_kw = uncontrolled(model)["heat_pump_kw"].sum(axis=1)
    powers = pd.DataFrame({"measured": own.heat_pumps_kw, "ours": ours_kw})
    return (powers / powers.mean()).assign(air_c=own.temp_air_c)


def shape(hours: pd.DataFrame) -> pd.DataFrame:
    """The mean power of the days in each range of temperature."""
    days = hours.resample("D").mean()
    return days.groupby(pd.cut(days.air_c, BINS_C), observed=True)[["measured", "ours"]].mean()


def print_shapes(file: str) -> None:
    measured = pd.read_csv(file, index_col=0, parse_dates=True)
    years = {
        year: beside(measured, year) for year in pd.DatetimeIndex(measured.index).year.unique()
    }
    cells: dict[str, list[str]] = {}
    for hours in years.values():
        days = hours.resample("D").mean()
        rows = {f"{b.left} to {b.right} °C": row for b, row in shape(hours).iterrows()}  # type: ignore[attr-defined]
        for name, row in (rows | {"highest hour": hours.max()}).items():
            cells.setdefault(name, []).append(f"{row.measured:.2f} / {row.ours:.2f}")
        for name, own in (("days", days), ("hours", hours)):
            correlation = f"{own.measured.corr(own.ours):.2f}"
            cells.setdefault(f"correlation of the {name}", []).append(correlation)
    print(f"| measured / ours | {' | '.join(map(str, years))} |\n|---|{'--:|' * len(years)}")
    for name, texts in cells.items():
        print(f"| {name} | {' | '.join(texts)} |")


def print_years() -> None:
    print("\n| system | lowest | median | highest | coldest room | unserved | backup |")
    for kind, emitters in SYSTEMS:
        years = pd.DataFrame([year_at(place, kind, emitters) for place in get_args(Reference)])
        factors = " | ".join(f"{value:.2f}" for value in years.factor.quantile([0, 0.5, 1]))
        worst = f"{years.unserved_pct.max():.4f} % | {years.backup_pct.max():.2f} %"
        print(f"| {kind}, {emitters} | {factors} | {years.coldest_c.min():.2f} °C | {worst} |")


def step_us(count: int, steps: int) -> float:
    """The CPU time of a step in winter and its next stores of a day, under a steady set point."""
    model = street(count, {}, 96, duration="30d")
    setpoint_kw, unlimited = np.full(count, 1.2), np.full(count, np.inf)
    times_s = []
    for first in range(0, 5 * steps, steps):
        start_s = time.process_time()
        for tick in range(first, first + steps):
            model.step(tick, setpoint_kw, unlimited)
            model.flexibility(tick + 1)
        times_s.append(time.process_time() - start_s)
    return min(times_s) / steps * 1e6


def main(file: str | None = None) -> None:
    if file:
        print_shapes(file)
    print_years()
    for count, steps in ((28, 500), (280, 100), (10_000, 5)):
        print(f"A step of {count:,} pumps with their stores: {step_us(count, steps):,.0f} µs")


if __name__ == "__main__":
    main(*sys.argv[1:])

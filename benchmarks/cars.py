"""Print the cars' tables of docs/validation.md, and their speed: `python -m benchmarks.cars FILE`.

FILE has the columns user, shared, plug_in, plug_out, energy_kwh and est_power_kw, on Oslo's clock.

Each simulated car has the charger and the expected energy of one real user, from November 2019 to
January 2020, and charges on arrival. The coincidence factor is a group's highest quarter hour over
the sum of its chargers, as the mean of 200 random groups. Ours are means over 10 seeds.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import car_fit
from flexcell.inputs import read_inputs
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.scenario import load_scenario
from flexcell_sims.arrays import Floats
from flexcell_sims.car.model import Cars

START, DAYS, STEP_H = pd.Timestamp("2019-11-01"), 92, 0.25
"""The three winter months with the most users. The clocks do not change in them."""
END = START + pd.Timedelta(days=DAYS)
SIZES = (5, 10, 20, 50)
FIGURES: dict[str, Callable[[pd.DataFrame], float]] = {
    "sessions a week": lambda s: len(s) / s.user.nunique() / DAYS * 7,
    "energy of a session, kWh": lambda s: s.energy_kwh.mean(),
    "median stay, h": lambda s: (s.plug_out - s.plug_in).median() / pd.Timedelta("1h"),
    "mean stay, h": lambda s: (s.plug_out - s.plug_in).mean() / pd.Timedelta("1h"),
    "plug-ins from 15:00 to 21:00": lambda s: s.plug_in.dt.hour.between(15, 20).mean(),
}


def winter(sessions: pd.DataFrame) -> pd.DataFrame:
    """The sessions in those months, of the users whose records reach over them."""
    times, slack = sessions.groupby("user").plug_in, pd.Timedelta(days=14)
    is_whole = (times.transform("min") < START + slack) & (times.transform("max") > END - slack)
    return sessions[is_whole & sessions.plug_in.between(START, END)]


def like(real: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A seeded car for each user, with that user's charger and energy."""
    users = real.groupby("user").agg(kw=("est_power_kw", "first"), kwh=("energy_kwh", "sum"))
    homes = [
        {"name": name, "car": {"power_kw": kw, "annual_kwh": kwh / DAYS * 365}}
        for name, kw, kwh in users.itertuples()
    ]
    params = _cars(homes, f"{DAYS}d", seed).params
    owners = users.index.repeat(params["session_counts"])
    return pd.DataFrame(
        {
            "user": owners,
            "plug_in": START + pd.to_timedelta(params["plug_in_s"], "s"),
            "plug_out": START + pd.to_timedelta(params["plug_out_s"], "s"),
            "energy_kwh": params["energy_kwh"],
            "est_power_kw": users.kw[owners].to_numpy(),
        }
    )


def coincidence(sessions: pd.DataFrame, draws: int = 200) -> list[float]:
    """For each of `SIZES`: a random group's highest quarter hour, over its chargers' power."""
    users = sessions.groupby("user")
    power_kw = np.array([_on_arrival_kw(own) for _, own in users])
    rated_kw, random = users.est_power_kw.first().to_numpy(), np.random.default_rng(1)
    groups = ([random.choice(len(users), n, replace=False) for _ in range(draws)] for n in SIZES)
    return [
        float(np.mean([power_kw[group].sum(axis=0).max() / rated_kw[group].sum() for group in own]))
        for own in groups
    ]


def _on_arrival_kw(own: pd.DataFrame) -> Floats:
    """One car's power at each step, worked out without the simulator."""
    plug_in_h, plug_out_h = (
        ((times - START) / pd.Timedelta("1h")).to_numpy() for times in (own.plug_in, own.plug_out)
    )
    rated_kw = own.est_power_kw.iloc[0]
    hours = np.minimum(own.energy_kwh.to_numpy() / rated_kw, plug_out_h - plug_in_h)
    edges_h = np.arange(DAYS * 24 / STEP_H + 1) * STEP_H
    charged_h = np.clip(edges_h[:, None] - plug_in_h, 0, hours).sum(axis=1)
    return np.asarray(np.minimum(np.diff(charged_h) / STEP_H, 1) * rated_kw)


def _cars(homes: list[dict[str, object]], duration: str, seed: int = 1) -> FlexibleLoads:
    keys = {"start": str(START), "timezone": "Europe/Oslo", "duration": duration, "seed": seed}
    study = keys | {"step": "15min", "homes": homes, "control": {"strategy": "none"}}
    return read_inputs(*load_scenario(study)).flexible["car"]


def _print_speed() -> None:
    def street(count: int, duration: str) -> FlexibleLoads:
        return _cars([{"name": "home", "count": count, "car": {"power_kw": 11}}], duration)

    for count, duration in ((10_000, "1d"), (600, "1y")):
        before_s = time.process_time()
        street(count, duration)
        print(f"{count:,} cars for {duration}: read in {time.process_time() - before_s:.2f} s")
    cars, steps = street(23, "1y"), 35_040
    setpoint_kw, limit_kw = np.full(23, 1.0), np.full(23, np.inf)
    for foresight in (False, True):
        model = Cars(STEP_H, homes=cars.homes, horizon_steps=96, foresight=foresight, **cars.params)
        before_s = time.process_time()
        for tick in range(steps):
            model.step(tick, setpoint_kw, limit_kw)
            model.flexibility(tick + 1)
        step_us = (time.process_time() - before_s) / steps * 1e6
        print(f"23 cars, a step and its stores for 96, {foresight=}: {step_us:.0f} µs")


def main(file: str) -> None:
    measured = winter(car_fit.read(Path(file)))
    groups = {"fitted": measured[measured.is_fitted], "other": measured[~measured.is_fitted]}
    names = [*(f"coincidence of {size} cars" for size in SIZES), *FIGURES]

    def figures(sessions: pd.DataFrame) -> list[float]:
        return [*coincidence(sessions), *(figure(sessions) for figure in FIGURES.values())]

    columns = []
    for real in groups.values():
        ours = np.mean([figures(like(real, seed)) for seed in range(10)], axis=0)
        columns.append([f"{a:.2f} / {b:.2f}" for a, b in zip(figures(real), ours, strict=True)])
    heads = " | ".join(f"{real.user.nunique()} {name} users" for name, real in groups.items())
    print(f"| measured / ours | {heads} |\n|---|--:|--:|")
    for cells in zip(names, *columns, strict=True):
        print(f"| {' | '.join(cells)} |")
    _print_speed()


if __name__ == "__main__":
    main(*sys.argv[1:])

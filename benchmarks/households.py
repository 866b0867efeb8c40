"""Print the households' table of docs/validation.md: `python -m benchmarks.households FILE`.

FILE has one year: a column of times in UTC, and one of load in kW for each home in London.

Each simulated home has the annual energy of one real home. The own peak is each home's highest
load, as the mean over the homes. The joint peak is the highest sum over the number of homes.
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

from flexcell.inputs import read_inputs
from flexcell.scenario import load_scenario
from flexcell.wiring import wire
from flexcell_sims.timeseries.model import Series

SEEDS = range(20)
PERIODS = {"January to June": range(1, 7), "July to December": range(7, 13), "year": range(1, 13)}
FIGURES: dict[str, Callable[[pd.DataFrame], float]] = {
    "own peak, kW": lambda kw: kw.max().mean(),
    "joint peak, kW a home": lambda kw: kw.mean(axis=1).max(),
    "mean daily peak, kW": lambda kw: kw.resample("D").max().mean().mean(),
    "median over mean": lambda kw: (kw.median() / kw.mean()).mean(),
    "standard deviation over mean": lambda kw: (kw.std() / kw.mean()).mean(),
    "correlation with the next step": lambda kw: kw.corrwith(kw.shift()).mean(),
    "correlation between homes": lambda kw: (kw.corr().sum().mean() - 1) / (kw.shape[1] - 1),
}


def main(file: str) -> None:
    measured = pd.read_csv(file, index_col=0, parse_dates=True)
    months = pd.DatetimeIndex(measured.index).month
    cells: dict[str, list[str]] = {name: [] for name in FIGURES}
    for period in PERIODS.values():
        real = measured[months.isin(period)]
        streets = [like(real, "household", seed) for seed in SEEDS]
        for name, figure in FIGURES.items():
            ours = np.array([figure(street) for street in streets])
            spread = f" ({ours.min():.2f} to {ours.max():.2f})" * ("peak, kW" in name)
            cells[name].append(f"{figure(real):.2f} / {ours.mean():.2f}{spread}")
    print(f"| measured / ours | {' | '.join(PERIODS)} |\n|---|{'--:|' * len(PERIODS)}")
    for name, row in cells.items():
        print(f"| {name} | {' | '.join(row)} |")
    smooth = like(measured, "h25", 0)
    print("\nUnder h25:", {name: f"{figure(smooth):.2f}" for name, figure in FIGURES.items()})


def like(real: pd.DataFrame, profile: str, seed: int) -> pd.DataFrame:
    """Homes at the same times, each of which is expected to use as much as its real twin."""
    step_s = (real.index[1] - real.index[0]).total_seconds()
    scenario, document = load_scenario(
        {
            "start": real.index[0].isoformat(),
            "timezone": "Europe/London",
            "step": f"{step_s:.0f}s",
            "duration": f"{len(real) * step_s:.0f}s",
            "seed": seed,
            "homes": [{"name": "home", "count": real.shape[1], "load": {"profile": profile}}],
        }
    )
    inputs = read_inputs(scenario, document)
    (expected_kw,) = inputs.homes.load.expected_kw.values()
    params = wire(scenario, document, inputs).signals["load_kw"].part.params
    params = params | {"scale": real.mean().to_numpy() / expected_kw.mean()}
    return pd.DataFrame(Series("load", step_s=step_s, **params).window(0, len(real)).T, real.index)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""What late and lost messages cost in time.

`python -m benchmarks.messages [MONDAY ...]` prints the village's peaks under them instead.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import flexcell
from benchmarks import measure
from benchmarks.comparison import Comparison
from benchmarks.village import VILLAGE

SEEDS = range(10)
MONDAYS = ("01-06", "02-10", "11-17")
LATE = {"delay": "15min", "loss": 0.2}
CHANNELS: dict[str, Any] = {
    "Every message at once": None,
    "20 % lost": {"loss": 0.2},
    "80 % lost": {"loss": 0.8},
    "15 min late, 20 % lost": LATE,
    "1 h late": {"delay": "1h"},
}


def compare() -> Iterator[Comparison]:
    late, plain = (measure.run("village", {"communication": own}) for own in (LATE, None))
    label = "The loop of `village` with late and lost messages"
    yield Comparison(late.loop(label), plain.loop("Without"), "s")


def mean_peak_kw(monday: str, keys: dict[str, Any]) -> float:
    """The grid changes no home's power, and is left out."""
    peaks_kw = []
    for seed in SEEDS:
        week = {"start": f"2025-{monday} 00:00", "seed": seed, "grid": None}
        simulation = flexcell.Simulation(VILLAGE, overrides=week | keys)
        simulation.run()
        if simulation.kpis["car_unmet_kwh"] or simulation.kpis["discomfort_kh"] > 1:
            raise measure.MeasuringError(f"{keys} costs charge or comfort from {monday}.")
        peaks_kw.append(simulation.kpis["peak_import_kw"])
    return float(np.mean(peaks_kw))


def main() -> None:
    mondays = sys.argv[1:] or MONDAYS
    rows = {label: {"communication": own} for label, own in CHANNELS.items()}
    print(f"| week from | {' | '.join(mondays)} |\n|---|{'--:|' * len(mondays)}")
    for label, keys in (rows | {"`local`, or all lost": {"control.strategy": "local"}}).items():
        cells = (f"{mean_peak_kw(monday, keys):.1f}" for monday in mondays)
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

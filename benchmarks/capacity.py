"""The hosting capacity of the village's week, against single runs of it."""

from collections.abc import Iterator
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import flexcell
from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side

VILLAGE = SCENARIOS / "village.yaml"
DRAWS = 5
CASES: dict[str, dict[str, Any]] = {
    "pv": {"start": "2025-06-02 00:00", "grid.limits.vm_max_pu": 1.025},
    "car": {"grid.limits.loading_pct": 36},
    "heat_pump": {"grid.limits.loading_pct": 40},
}
"""The village keeps the usual limits at any share. These are near enough to need a search."""


def compare() -> Iterator[Comparison]:
    for device in CASES:
        for strategy in ("none", "coordinated"):
            found = measure.call(processor_s, device, strategy)
            label = f"A draw for `{device}` under `{strategy}`, processor time"
            search, run = found.answer
            yield Comparison(found.side(label, search), Side("Five runs", 5 * run), "s")


def processor_s(device: str, strategy: str) -> tuple[float, float]:
    """For a draw and for a run without a report, in one process that has loaded its libraries."""
    keys = CASES[device] | {"control.strategy": strategy}
    runs_s = []
    with TemporaryDirectory() as folder:
        for _ in range(4):
            started_at = process_time()
            flexcell.run(VILLAGE, folder, overrides=keys, overwrite=True, report=False)
            runs_s.append(process_time() - started_at)
    started_at = process_time()
    table = flexcell.capacity(VILLAGE, device, draws=DRAWS, overrides=keys, workers=1)
    search_s = (process_time() - started_at) / DRAWS
    if not (table.outcome == "limited").any():
        raise measure.MeasuringError(f"No draw for {device} needed a search. Change its limits.")
    return search_s, median(runs_s[1:])

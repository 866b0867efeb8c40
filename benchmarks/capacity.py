"""The hosting capacity of the village's week, against single runs of it.

The search's time is the processor's, as the mean of five draws, and the target is that of five
runs. A run includes its set-up, but neither the loading of libraries nor a report. The grid's limit
lies halfway between the values at the shares 0 and 1.
"""

from collections.abc import Iterator
from functools import partial
from statistics import mean, median
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import flexcell
from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side

VILLAGE = SCENARIOS / "village.yaml"
DRAWS = 5
CASES = {
    "pv": ("2025-06-02 00:00", "vm_max_pu", "vm_max_pu"),
    "car": ("2025-01-06 00:00", "loading_pct", "trafo_loading_max_pct"),
    "heat_pump": ("2025-01-06 00:00", "loading_pct", "trafo_loading_max_pct"),
}
"""For each device, the week's start, and the limit that it strains with its KPI."""


def compare() -> Iterator[Comparison]:
    for device in CASES:
        for strategy in ("none", "coordinated"):
            found = measure.call(processor_s, device, strategy)
            label = f"A draw for `{device}` under `{strategy}`, processor time"
            search, run = found.answer
            yield Comparison(found.side(label, search), Side("Five runs", 5 * run), "s")


def processor_s(device: str, strategy: str) -> tuple[float, float]:
    """For a draw and for a run without a report, in one process that has loaded its libraries.

    The village keeps the usual limits at any share, which two trials show. To need a search, the
    limit here lies halfway between the values at the shares 0 and 1.
    """
    start, limit, kpi = CASES[device]
    keys: dict[str, Any] = {"start": start, "control.strategy": strategy}
    with TemporaryDirectory() as folder:
        run = partial(flexcell.run, VILLAGE, folder, overwrite=True, report=False)
        ends = (run(overrides=keys | {f"homes.0.{device}.share": share}) for share in (0, 1))
        keys[f"grid.limits.{limit}"] = mean(end.kpis[kpi] for end in ends)
        runs_s = []
        for _ in range(3):
            started_at = process_time()
            run(overrides=keys)
            runs_s.append(process_time() - started_at)
    started_at = process_time()
    table = flexcell.capacity(VILLAGE, device, draws=DRAWS, overrides=keys, workers=1)
    search_s = (process_time() - started_at) / DRAWS
    if not (table.outcome == "limited").any():
        raise measure.MeasuringError(f"No draw for {device} needed a search.")
    return search_s, median(runs_s)

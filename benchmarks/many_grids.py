"""A hundred unlike feeders against ten, under `--grids`.

Each time is the wall time for a day on generated feeders, on all cores.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import flexcell
from benchmarks import measure
from benchmarks.comparison import Comparison
from benchmarks.feeder_models import write_model

DAY = {"start": "2025-01-06 00:00", "duration": "1d"}
SCENARIO = DAY | {
    "step": "1h",
    "grid": {"limits": {"voltage_min_v": 225}},
    "homes": [{"name": "house", "from_grid": "all", "car": {"power_kw": 7.4, "annual_kwh": 4000}}],
    "plan": {"shares": {"car": {2026: 0.1, 2040: 0.9}}, "years": [2026, 2040], "periods": [DAY]},
}


def compare() -> Iterator[Comparison]:
    for command in ("connect", "plan"):
        many, few = (measure.call(wall_s, command, feeders) for feeders in (100, 10))
        measured = many.side(f"`{command}` for 100 feeders", many.answer)
        yield Comparison(measured, few.side("Twelve times 10 feeders", 12 * few.answer), "s")


def wall_s(command: str, feeders: int) -> float:
    """On all cores, with the report and without the cache. Each ten have 15 to 60 customers."""
    os.environ["FLEXCELL_CACHE"] = "off"
    keywords: dict[str, Any] = {"draws": 1} if command == "plan" else {}
    with TemporaryDirectory() as folder:
        for number in range(feeders):
            customers = 15 + 5 * (number % 10)
            write_model(Path(folder), 2 * customers + number // 10 - feeders // 20, customers)
        started_at = perf_counter()
        ask = getattr(flexcell, command)
        table = ask(SCENARIO, grids=f"{folder}/*.dss", out=f"{folder}/out", **keywords)
        spent_s = perf_counter() - started_at
    if table.error.any():
        raise measure.MeasuringError(table.error.dropna().iloc[0])
    if command == "plan" and not table.attrs["works"]:
        raise measure.MeasuringError("No feeder needed works.")
    return spent_s

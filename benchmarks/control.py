"""The strategy price against a release, and a town of unlike homes against its pool.

The first is a year of quarter hours for one home, with a time-of-use tariff and grid charging. The
town has 2,000 kinds of home, each with its own load, PV and battery, and noise in every home.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks import measure, release
from benchmarks.comparison import Comparison

HOMES, KINDS = 10_000, 2_000
ONE_HOME = {
    "start": "2025-01-01",
    "timezone": "Europe/Berlin",
    "duration": "365d",
    "homes": [
        {
            "name": "home",
            "load": {"profile": "h25", "annual_kwh": 4000, "noise_kw": 0.1},
            "pv": {"profile": "bell", "peak_kw": 4, "noise_kw": 0.1},
            "battery": {"capacity_kwh": 10, "power_kw": 5},
        }
    ],
    "tariff": {"buy": {"00:00": 0.28, "06:00": 0.34, "17:00": 0.42, "21:00": 0.32}, "sell": 0.08},
    "control": {"strategy": "price", "grid_charging": True},
}


def compare() -> Iterator[Comparison]:
    with TemporaryDirectory() as folder:
        home, town = Path(folder, "home.yaml"), Path(folder, "town.yaml")
        home.write_text(json.dumps(ONE_HOME))
        town.write_text(json.dumps(_unlike_town()))
        ours, released = (
            measure.run(home, python=[p]) for p in (sys.executable, release.installed())
        )
        name = f"`{release.RELEASE}`"
        yield Comparison(ours.whole("A year of one home, `price`"), released.whole(name), "s")
        yield Comparison(ours.loop("Its loop"), released.loop(name), "s")
        for forecast in ("adaptive", "profile"):
            pooled, own = (
                measure.run(town, {"control.forecast": forecast, "control.coordinator": kind})
                for kind in ("pooled", "per_device")
            )
            label = f"A day of {HOMES:,} unlike homes, `{forecast}`, `pooled`"
            yield Comparison(pooled.whole(label), own.whole("`per_device`"), "s")
            yield Comparison(pooled.loop("Its loop"), own.loop("`per_device`"), "s")


def _unlike_town() -> dict[str, Any]:
    """Every home has a battery. Those of a kind differ by their noise."""
    rng = np.random.default_rng(0)
    homes = [
        {
            "name": f"kind{number}",
            "count": HOMES // KINDS,
            "load": {"profile": "h25", "annual_kwh": rng.uniform(2000, 7000), "noise_kw": 0.05},
            "pv": {"profile": "bell", "peak_kw": rng.uniform(3, 14), "noise_kw": 0.05},
            "battery": {"capacity_kwh": rng.uniform(3, 20), "power_kw": rng.uniform(2, 10)},
        }
        for number in range(KINDS)
    ]
    return {"start": "2025-06-02", "homes": homes, "control": {"strategy": "coordinated"}}

"""The stepping loop of each strategy and system, against the latest release.

Each time is the least `run_s` of three new processes, in turns. The runs are the examples, for up
to 90 days. The target is a ratio of 1, and a ratio varies by about a tenth from run to run.
"""

import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import flexcell
from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side
from benchmarks.release import LATEST, installed

ROUNDS = 3
TARIFF = {"tariff": {"buy": {"00:00": 0.2, "07:00": 0.35}, "sell": 0.08}}
MONTH = {"duration": "30d"}
RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    **{
        f"20 homes, `{name}`": ("neighborhood", {"duration": "90d", "control.strategy": name})
        for name in ("none", "self_consumption", "local", "coordinated")
    },
    "20 homes, `price`": ("neighborhood", MONTH | TARIFF | {"control.strategy": "price"}),
    "A community, `market`": ("community", MONTH | {"control.strategy": "market"}),
    "A user's strategy": ("own_controller", {"duration": "90d"}),
    "The village": ("village", MONTH),
    "The village under envelopes": ("village", {"grid.measures.envelopes": True}),
    "Cells": ("cells_street", MONTH),
    "A hub": ("hub", MONTH),
    "10,000 homes": ("town", {}),
}


def compare() -> Iterator[Comparison]:
    """Each takes the least of its rounds, since other work on the machine only adds time."""
    pythons = sys.executable, installed(LATEST)
    for label, (example, keys) in RUNS.items():
        rounds = [
            [measure.call(loop_s, example, keys, python=python) for python in pythons]
            for _ in range(ROUNDS)
        ]
        ours, released = (min(run.answer for run in runs) for runs in zip(*rounds, strict=True))
        yield Comparison(Side(label, ours), Side(f"`{LATEST}`", released), "s")


def loop_s(example: str, keys: dict[str, Any]) -> float:
    with TemporaryDirectory() as folder:
        result = flexcell.run(SCENARIOS / f"{example}.yaml", folder, overrides=keys, report=False)
        return float(result.summary["timing"]["run_s"])

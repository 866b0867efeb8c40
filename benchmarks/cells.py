"""A step of the large example of energy cells, against one of a system ten times as large."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import flexcell
from benchmarks import SCENARIOS
from benchmarks.comparison import Comparison

WIDER = {"cells.random.fan_out": 2.8}
DEEPER = {"cells.random.height": 10}


def large_example(overrides: dict[str, Any]) -> dict[str, Any]:
    """The summary of a run, with its number of `nodes`."""
    with TemporaryDirectory() as folder:
        result = flexcell.run(SCENARIOS / "cells_large.yaml", folder, overrides=overrides)
        assert result.tree is not None
        return result.summary | {"nodes": len(result.tree)}


def compare() -> Iterator[Comparison]:
    day = large_example({})
    for name, shape in (("wider", WIDER), ("deeper", DEEPER)):
        larger = large_example(shape)
        label = f"A day of {day['nodes']} cells in {day['steps']:,} steps"
        times_s = (run["timing"]["run_s"] for run in (day, larger))
        yield Comparison(
            label, next(times_s), f"{larger['nodes']:,} cells, {name}", next(times_s), "s"
        )
    for strategy in ("equal_request_1", "equal_request_2", "equal_soc", "optimal"):
        hourly = {"step": "1h", "cells.strategy": strategy}
        own, wider = large_example(hourly), large_example(hourly | WIDER)
        own_ms, wider_ms = (1000 * run["timing"]["run_s"] / run["steps"] for run in (own, wider))
        yield Comparison(f"A step of `{strategy}`", own_ms, "The wider tree", wider_ms)

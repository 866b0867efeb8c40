"""A step of the large example of energy cells, against one of a system ten times as large.

Each time is `run_s` of `cells_large`: in minutes under `greedy`, and in hours under the other
strategies. Nothing flows in ten of its 24 hours. The target is at most a 15-fold growth. Only the
large trees limit their effort, which is why `equal_soc` can be quicker on them.
"""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import flexcell
from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison
from benchmarks.release import LATEST, installed

WIDER = {"cells.random.fan_out": 2.8}
THOUSAND = {"cells.random.fan_out": 2.33, "step": "1h", "cells.strategy": "optimal"}
DEEPER = {"cells.random.height": 10}


def large_example(overrides: dict[str, Any]) -> dict[str, Any]:
    """The summary of a run, with its number of `nodes`."""
    with TemporaryDirectory() as folder:
        result = flexcell.run(SCENARIOS / "cells_large.yaml", folder, overrides=overrides)
        assert result.tree is not None
        return result.summary | {"nodes": len(result.tree)}


def compare() -> Iterator[Comparison]:
    day = measure.call(large_example, {})
    label = f"A day of {day.answer['nodes']} cells in {day.answer['steps']:,} steps"
    for name, shape in (("wider", WIDER), ("deeper", DEEPER)):
        larger = measure.call(large_example, shape)
        against = larger.loop(f"{larger.answer['nodes']:,} cells, {name}")
        yield Comparison(day.loop(label), against, "s")
    for strategy in ("equal_request_1", "equal_request_2", "equal_soc", "optimal"):
        hourly = {"step": "1h", "cells.strategy": strategy}
        own = measure.call(large_example, hourly).step(f"A step of `{strategy}`")
        for name, shape in (("wider", WIDER), ("deeper", DEEPER)):
            larger = measure.call(large_example, hourly | shape)
            yield Comparison(own, larger.step(f"The {name} tree"))
    ours = measure.call(large_example, THOUSAND)
    released = measure.call(large_example, THOUSAND, python=installed(LATEST))
    label = f"A step of `optimal`, {ours.answer['nodes']} cells"
    yield Comparison(ours.step(label), released.step(f"`{LATEST}`"))

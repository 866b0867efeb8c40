"""A step under the default forecast, and one of the strategy price, against `forecast: average`."""

from collections.abc import Iterator
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import flexcell
from benchmarks import SCENARIOS
from benchmarks.comparison import Comparison

ROUNDS = 3


def compare() -> Iterator[Comparison]:
    for strategy in ("coordinated", "local"):
        for homes in (20, 2000):
            keys = {
                "control.strategy": strategy,
                **{f"homes.{n}.count": homes // 2 for n in (0, 1)},
            }
            rounds = [
                [_step_ms(keys | {"control.forecast": name}) for name in ("average", "adaptive")]
                for _ in range(ROUNDS)
            ]
            average_ms, adaptive_ms = map(median, zip(*rounds, strict=True))
            label = f"{homes:,} homes, `{strategy}`, `average`"
            yield Comparison(label, average_ms, "`adaptive`", adaptive_ms)
    tariff = {"tariff": {"buy": {"00:00": 0.2, "07:00": 0.3}, "sell": 0.08}}
    local_ms, price_ms = (_step_ms(tariff | {"control.strategy": s}) for s in ("local", "price"))
    yield Comparison("20 homes, `local`", local_ms, "`price`", price_ms)


def _step_ms(overrides: dict[str, Any]) -> float:
    with TemporaryDirectory() as folder:
        summary = flexcell.run(SCENARIOS / "street_late.yaml", folder, overrides=overrides).summary
    return float(1000 * summary["timing"]["run_s"] / summary["steps"])

"""A step under the default forecast, against `forecast: average`.

The steps are those of `street_late`, in which half of the homes have a battery.
"""

from collections.abc import Iterator

from benchmarks import measure
from benchmarks.comparison import Comparison, Side

ROUNDS = 3


def compare() -> Iterator[Comparison]:
    for strategy in ("coordinated", "local"):
        for homes in (20, 2000):
            keys = {"control.strategy": strategy} | {f"homes.{n}.count": homes // 2 for n in (0, 1)}
            labels = {"average": f"{homes:,} homes, `{strategy}`, `average`"}
            rounds = [
                [
                    measure.run("street_late", keys | {"control.forecast": name}).step(label)
                    for name, label in (labels | {"adaptive": "`adaptive`"}).items()
                ]
                for _ in range(ROUNDS)
            ]
            average, adaptive = map(Side.typical, zip(*rounds, strict=True))
            yield Comparison(average, adaptive)

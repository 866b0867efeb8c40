"""A year of 20 homes on their feeder, against a month.

The scenario is `neighborhood` with a battery in every home. Linear growth is a ratio of 12.2.
"""

from collections.abc import Iterator

from benchmarks import measure
from benchmarks.comparison import Comparison

BATTERIES = {"homes.1.battery": {"capacity_kwh": 20, "power_kw": 30}}


def compare() -> Iterator[Comparison]:
    month, year = (
        measure.run("neighborhood", BATTERIES | {"duration": duration})
        for duration in ("30d", "365d")
    )
    yield Comparison(month.loop("The loop of 20 homes, 30 days"), year.loop("A year"), "s")
    yield Comparison(year.loop("The loop of that year"), year.whole("The whole command"), "s")

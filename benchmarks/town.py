"""A day of a town as one command, against Pyomo with CBC and against larger runs.

It times the whole command on `town.yaml`, with its report. The first two runs are medians of three
rounds.
"""

from collections.abc import Iterator

from benchmarks import measure, solves
from benchmarks.comparison import Comparison, Side

ROUNDS = 3
SOLVES = 200
TICKS = [n * 96 * solves.HOMES // SOLVES for n in range(SOLVES // solves.HOMES)]
LARGE = {"homes.0.count": 100_000}
TOTALS: dict[str, object] = {"record": {"homes": []}}


def compare() -> Iterator[Comparison]:
    rounds = [[measure.run("town"), measure.run("town", LARGE)] for _ in range(ROUNDS)]
    town, large = (
        Side.typical([run.whole(f"A day of {homes:,} homes") for run in runs])
        for homes, runs in zip((10_000, 100_000), zip(*rounds, strict=True), strict=True)
    )
    cbc = measure.call(solves.cbc_ms, TICKS)
    baseline = cbc.side(f"{SOLVES} solves by Pyomo and CBC", SOLVES * cbc.answer / 1000)
    yield Comparison(town, baseline, "s")
    yield Comparison(town, large, "s")
    yield Comparison(town, measure.run("town", {"duration": "10d"}).whole("Ten days"), "s")
    totals = measure.run("town", LARGE | TOTALS)
    lean = totals.whole("100,000 homes, totals only")
    yield Comparison(lean, Side("All recorded", large.value, large.peak_mb), "s")
    yield Comparison(
        Side("Their run folder", totals.answer["disk_mb"]),
        Side("All recorded", rounds[0][1].answer["disk_mb"]),
        "MB",
    )
    million = measure.run("town", {"homes.0.count": 1_000_000} | TOTALS)
    yield Comparison(lean, million.whole("1,000,000 homes"), "s")

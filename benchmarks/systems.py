"""A year of the three stations and of the hub, each against a fifth of it.

Each time is `run_s` of `hybrids_exchange` or `hub`. The hub's demands follow the calendar, so each
day has another program.
"""

from collections.abc import Iterator

from benchmarks import measure
from benchmarks.comparison import Comparison

CASES = {"hybrids_exchange": "The three stations at 15 min", "hub": "Daily hub dispatch at 1 h"}


def compare() -> Iterator[Comparison]:
    for name, label in CASES.items():
        fifth, year = _run(name, 73), _run(name, 365)
        yield Comparison(fifth.loop(f"{label}, 73 days"), year.loop("A year"), "s")


def _run(name: str, days: int) -> measure.Measured:
    keys: dict[str, object] = {"duration": f"{days}d"}
    if name == "hub":  # The demands follow the calendar, so the days' programs differ.
        keys |= {f"hubs.0.demand.{c}.day": None for c in ("electricity", "heat", "cooling")}
    return measure.run(name, keys)

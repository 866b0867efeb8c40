"""A year of the three stations and of the hub, each against a fifth of it."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

import flexcell
from benchmarks import SCENARIOS
from benchmarks.comparison import Comparison

CASES = {"hybrids_exchange": "The three stations at 15 min", "hub": "Daily hub dispatch at 1 h"}


def compare() -> Iterator[Comparison]:
    for name, label in CASES.items():
        _run_s(name, 1)  # The solver loads on first use.
        yield Comparison(f"{label}, 73 days", _run_s(name, 73), "A year", _run_s(name, 365), "s")


def _run_s(name: str, days: int) -> float:
    keys: dict[str, object] = {"duration": f"{days}d"}
    if name == "hub":  # The demands follow the calendar, so the days' programs differ.
        keys |= {f"hubs.0.demand.{c}.day": None for c in ("electricity", "heat", "cooling")}
    with TemporaryDirectory() as folder:
        result = flexcell.run(SCENARIOS / f"{name}.yaml", folder, overrides=keys)
    return float(result.summary["timing"]["run_s"])

"""This code against a release of flexcell, on the same scenarios.

It runs `neighborhood` and `town` under both in turns, and takes medians of three. It stops if a KPI
differs by more than 1e-6. The loop is `run_s`, and the set-up is `setup_s`.
"""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import measure
from benchmarks.comparison import Comparison, Side

LATEST = "a87fd0d"
RELEASE = "ba33fa4"
"""The one that the goals of other benchmarks refer to."""
ROUNDS = 3

Figure = Callable[[measure.Measured, str], Side]


def compare() -> Iterator[Comparison]:
    pythons = sys.executable, installed(LATEST)
    for python in pythons:  # This fills their caches.
        measure.run("neighborhood", {"control.forecast": "adaptive"}, python=[python])

    def rounds(example: str, keys: Mapping[str, Any], *, is_cold: bool = False) -> list[Any]:
        """For this code and then for the release, its runs. The two take turns."""
        pairs = [
            [_run(example, keys, python, is_cold) for python in pythons] for _ in range(ROUNDS)
        ]
        _check_same_kpis(*(run.answer["kpis"] for run in pairs[0]))
        return list(zip(*pairs, strict=True))

    def row(runs: list[Any], figure: Figure, label: str) -> Comparison:
        ours, released = (
            Side.typical([figure(run, name) for run in own])
            for own, name in zip(runs, (label, f"`{LATEST}`"), strict=True)
        )
        return Comparison(ours, released, "s")

    for forecast in ("profile", "adaptive"):
        runs = rounds("neighborhood", {"duration": "30d", "control.forecast": forecast})
        yield row(runs, measure.Measured.loop, f"The loop of 30 days, `{forecast}`")
    yield row(runs, measure.Measured.whole, "That whole command")
    for homes in (10_000, 100_000):
        runs = rounds("town", {"homes.0.count": homes})
        yield row(runs, measure.Measured.whole, f"A day of {homes:,} homes")
    runs = rounds("neighborhood", {})
    yield row(runs, measure.Measured.whole, "A second `flexcell run` of `neighborhood`")
    yield row(runs, _set_up, "Its set-up")
    yield row(rounds("neighborhood", {}, is_cold=True), _set_up, "The same with nothing cached")


def _run(example: str, keys: Mapping[str, Any], python: str, is_cold: bool) -> measure.Measured:
    with TemporaryDirectory() as empty:
        without_cache = ["env", f"NUMBA_CACHE_DIR={empty}", f"FLEXCELL_CACHE={empty}"]
        return measure.run(example, keys, python=[*without_cache, python] if is_cold else [python])


def _set_up(run: measure.Measured, name: str) -> Side:
    return run.side(name, run.answer["timing"]["setup_s"])


def _check_same_kpis(ours: dict[str, Any], released: dict[str, Any]) -> None:
    for name, value in released.items():
        is_number = isinstance(value, int | float)
        if is_number and not math.isclose(ours[name], value, rel_tol=1e-6, abs_tol=1e-6):
            raise measure.MeasuringError(f"{name} is {ours[name]}, and was {value} in {LATEST}.")


def installed(commit: str = RELEASE) -> str:
    """From git's history, with the libraries that it was released with."""
    with checked_out(commit) as folder:
        return measure.environment(commit, "--constraint", f"{folder}/constraints.txt", str(folder))


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        archive = str(Path(folder, "release.tar"))
        measure.command(["git", "archive", "--output", archive, commit])
        measure.command(["tar", "--extract", "--file", archive, "--directory", folder])
        yield Path(folder)

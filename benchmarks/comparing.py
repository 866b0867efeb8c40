"""The README's comparison of the village as a whole command, against the latest release.

Each time is the median of three, with the bound and the report.
"""

import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side
from benchmarks.release import LATEST, installed

ROUNDS = 3


def compare() -> Iterator[Comparison]:
    pythons = sys.executable, installed(LATEST)
    labels = "`compare` of the village, with its bound", f"`{LATEST}`"
    for python in pythons:  # This fills their caches.
        _compared(python, "--set=duration=1d")
    rounds = [[_compared(python) for python in pythons] for _ in range(ROUNDS)]
    sides = zip(labels, zip(*rounds, strict=True), strict=True)
    ours, released = (Side.typical([run.whole(label) for run in runs]) for label, runs in sides)
    yield Comparison(ours, released, "s")
    both, one = (_compared(sys.executable, "--seeds=20", *more) for more in ([], ["--workers=1"]))
    yield Comparison(both.whole("The same with 20 seeds"), one.whole("On one core"), "s")


def _compared(python: str, *options: str) -> measure.Measured:
    words = [python, "-m", "flexcell", "compare", str(SCENARIOS / "village.yaml")]
    with TemporaryDirectory() as folder:
        return measure.command(
            [*words, "--strategies=local,coordinated", f"--out={folder}", *options]
        )

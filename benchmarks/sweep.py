"""A sweep on all cores, against the same on one worker.

Each time is that of the whole command on `street_coordinated`, with the start of its workers.
"""

import os
import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison

VARIANTS = 100


def compare() -> Iterator[Comparison]:
    workers = os.cpu_count() or 1
    label = f"A sweep of {VARIANTS} seeds on {workers} workers"
    yield Comparison(_sweep(workers).whole(label), _sweep(1).whole("On one"), "s")


def _sweep(workers: int) -> measure.Measured:
    words = [sys.executable, "-m", "flexcell", "sweep", str(SCENARIOS / "street_coordinated.yaml")]
    with TemporaryDirectory() as folder:
        options = [f"--vary=seed=1..{VARIANTS}", f"--workers={workers}", f"--out={folder}"]
        return measure.command([*words, *options])

"""The peak memory of a short run, against one ten times as long. A ratio near 1 is the goal."""

import subprocess
import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from benchmarks import SCENARIOS
from benchmarks.comparison import Comparison

HOMES = 1000
DAYS = 3

# A child starts with its parent's peak, so a small process has to stand between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def compare() -> Iterator[Comparison]:
    label = f"Peak memory of {HOMES:,} homes for {DAYS} days"
    yield Comparison(label, _run_mb(DAYS), f"{10 * DAYS} days", _run_mb(10 * DAYS), "MB")


def _run_mb(days: int) -> float:
    settings = [f"homes.0.count={HOMES // 2}", f"homes.1.count={HOMES // 2}", f"duration={days}d"]
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "flexcell", "run", "--out", folder]
        command += [str(SCENARIOS / "street_coordinated.yaml"), *(f"--set={s}" for s in settings)]
        return peak_mb(command)


def peak_mb(command: list[str]) -> float:
    peak = int(subprocess.check_output([sys.executable, "-c", _MEASURE, *command]))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6

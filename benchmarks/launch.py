"""Start-up and step time of the 20 coordinated homes in each launch mode."""

import subprocess
import sys
from collections.abc import Iterator
from statistics import median
from tempfile import TemporaryDirectory

import flexcell
from benchmarks import SCENARIOS
from benchmarks.comparison import Comparison
from flexcell.launch.modes import MODES

ROUNDS = 3


def compare() -> Iterator[Comparison]:
    """Each run is a new process, so its start-up includes the imports on use."""
    timings: dict[str, list[tuple[float, float]]] = {mode: [] for mode in MODES}
    for _ in range(ROUNDS):
        for mode in list(timings):
            try:
                timings[mode].append(_time(mode))
            except subprocess.CalledProcessError as error:
                print(f"Left out {mode}: {error.stderr}", end="", file=sys.stderr)
                del timings[mode]
    medians = {mode: list(map(median, zip(*runs, strict=True))) for mode, runs in timings.items()}
    base = medians.pop("inprocess")
    for column, (label, unit) in enumerate((("Start-up", "s"), ("A step", "ms"))):
        for mode, times in medians.items():
            yield Comparison(
                f"{label}, `inprocess`", base[column], f"`{mode}`", times[column], unit
            )


def _time(mode: str) -> tuple[float, float]:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "flexcell", "run", "--launch", mode, "--out", folder]
        command.append(str(SCENARIOS / "street_coordinated.yaml"))
        subprocess.run(command, capture_output=True, text=True, check=True)
        summary = flexcell.load(folder).summary
    return summary["timing"]["setup_s"], 1000 * summary["timing"]["run_s"] / summary["steps"]

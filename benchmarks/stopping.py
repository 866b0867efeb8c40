"""What checkpoints cost, and how soon Ctrl-C ends a command.

It takes the least of three loops with checkpoints and without. It sends Ctrl-C to each command
after 0.3, 1.5, 3, 5 and 8 s, and gives the longest wait for its end. The limit is 2 s.
"""

import math
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import Any

from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side
from benchmarks.loops import loop_s

ROUNDS = 3
LONG_RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "A year of 20 homes": ("neighborhood", {"duration": "1y"}),
    "Four days of 10,000 homes": ("town", {"duration": "4d"}),
}
COMMANDS = {
    "`run` of 100,000 homes": ["run", "town.yaml", "--set=homes.0.count=100000"],
    "`run --launch process`": ["run", "village.yaml", "--launch=process"],
    "`compare`, with its bound": ["compare", "village.yaml", "--strategies=local,coordinated"],
    "`capacity`": ["capacity", "village.yaml", "--device=car"],
    "`sweep`": ["sweep", "village.yaml", "--vary=seed=1..300"],
}
MOMENTS_S = (0.3, 1.5, 3, 5, 8)


def compare() -> Iterator[Comparison]:
    for label, (example, keys) in LONG_RUNS.items():
        rounds = [
            [measure.call(function, example, keys).answer for function in (loop_s, unsaved_s)]
            for _ in range(ROUNDS)
        ]
        saved, unsaved = map(min, zip(*rounds, strict=True))
        yield Comparison(Side(f"{label}, without checkpoints", unsaved), Side("With", saved), "s")
    for label, words in COMMANDS.items():
        longest_s = max(_ends_after_s(words, moment_s) for moment_s in MOMENTS_S)
        yield Comparison(Side(f"Ctrl-C in {label}", longest_s), Side("The limit", 2), "s")


def unsaved_s(example: str, keys: dict[str, Any]) -> float:
    from flexcell.results import checkpoint

    checkpoint.FIRST_AFTER_S = math.inf
    return loop_s(example, keys)


def _ends_after_s(words: list[str], moment_s: float) -> float:
    """0 if it has finished by that moment."""
    with TemporaryDirectory() as folder:
        process = subprocess.Popen(
            [sys.executable, "-m", "flexcell", *words, f"--out={folder}"],
            cwd=SCENARIOS,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        sleep(moment_s)
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)
        sent_at = perf_counter()
        errors = process.communicate()[1]
        if "Traceback" in errors or process.returncode not in (0, 130, -signal.SIGINT):
            raise measure.MeasuringError(errors)
        return perf_counter() - sent_at

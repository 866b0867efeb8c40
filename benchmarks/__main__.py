"""Run the benchmarks, and print a Markdown table."""

import argparse
import os
import platform
import sys
from importlib.metadata import version

from benchmarks import cells, forecast, grid, launch, limits, loop, memory, reading, systems
from flexcell_sims.solvers import SolverError


def main() -> int:
    groups = {
        "loop": loop.compare,
        "grid": grid.compare,
        "launch": launch.compare,
        "memory": memory.compare,
        "forecast": forecast.compare,
        "cells": cells.compare,
        "systems": systems.compare,
        "reading": reading.compare,
        "limits": limits.compare,
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=groups, help="run one group")
    only = parser.parse_args().only
    print(
        f"Python {platform.python_version()}, mosaik {version('mosaik')}, "
        f"{os.cpu_count()} cores, {platform.machine()}\n\n"
        "| measured | | against | | ratio |\n|---|--:|---|--:|--:|",
        flush=True,
    )
    try:
        for name in [only] if only else groups:
            for comparison in groups[name]():
                print(comparison, flush=True)
    except SolverError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


sys.exit(main())

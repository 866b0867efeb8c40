"""Run the benchmarks, and print a Markdown table."""

import argparse
import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

from benchmarks import measure
from benchmarks.comparison import HEAD

GROUPS = (
    "release", "town", "year", "village", "peer", "loop", "grid", "capacity", "launch", "sweep",
    "forecast", "control", "cells", "systems", "reading", "weather_grids", "limits", "envelopes",
    "sizing", "communities", "bounds", "agents", "watching",
    "loops", "comparing", "stopping", "measures", "opendss", "planning", "many_grids",
    "battery_losses", "opf", "messages",
    "hub_sizing", "install",
)  # fmt: skip


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=GROUPS, nargs="+", action="extend", help="these groups")
    names = parser.parse_args().only or GROUPS
    measure.command([sys.executable, "-m", "flexcell_sims.precompile"])
    print(
        f"Python {platform.python_version()}, mosaik {version('mosaik')}, "
        f"{os.cpu_count()} cores, {platform.machine()}\n\n{HEAD}",
        flush=True,
    )
    status = 0
    for name in names:
        try:
            for comparison in import_module(f"benchmarks.{name}").compare():
                print(comparison, flush=True)
        except measure.MeasuringError as error:
            print(f"The group {name} stopped: {str(error).splitlines()[-1]}", file=sys.stderr)
            status = 1
    return status


sys.exit(main())

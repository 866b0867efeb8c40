"""Run each shipped example by `docker compose up`, and compare its tables with one process's.

python -m benchmarks.compose_examples [NAME ...]
"""

import sys
from time import perf_counter
from typing import Any

import flexcell
from benchmarks.containers import built
from flexcell.cli.examples import descriptions
from tests.invariants import assert_same_tables


def row(stack: Any, name: str) -> str:
    """Raises `AssertionError` unless the run is the same, and InfluxDB has all its steps."""
    scenario = f"scenarios/{name}.yaml"
    if not (stack.study / scenario).exists():  # Its FMU must be built.
        stack.compose(f"run --rm --no-deps -T main init {name} {name}")
        scenario = f"{name}/{name}.yaml"
    began_at = perf_counter()
    result = stack.run(scenario)
    whole_s, summary = perf_counter() - began_at, result.summary
    # In main's image, since another OpenBLAS kernel on the host would change the last bits.
    stack.compose(f"run --rm --no-deps -T main run {scenario} --out here/{name}")
    here = flexcell.load(stack.study / "here" / name)
    assert_same_tables(result, here)
    assert result.warnings == here.warnings, result.warnings
    assert (result.path / "report.html").exists()
    stored = stack.database.query(f"SELECT * FROM progress WHERE run = '{summary['run_id']}'")
    assert len(stored) == summary["steps"], f"InfluxDB has {len(stored)} steps."
    step_ms = 1000 * summary["timing"]["run_s"] / summary["steps"]
    return f"| {name} | {summary['steps']:,} | {step_ms:,.1f} | {whole_s:.0f} | the same |"


def main() -> int:
    status = 0
    with built() as stack:
        print("| example | steps | ms a step | s in all | tables |\n|---|--:|--:|--:|---|")
        for name in sys.argv[1:] or descriptions():
            try:
                print(row(stack, name), flush=True)
            except AssertionError as error:
                print(f"| {name} | | | | FAILED |\n{error!s:.2000}", flush=True)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())

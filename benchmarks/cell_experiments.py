"""Print our Table 1 for docs/validation.md: `python -m benchmarks.cell_experiments [SEEDS]`."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.cells import large_example
from flexcell.scenario.cells import BUILT_IN

MEASURES = (
    *("hc_power_kw", "local_import_pct", "local_export_pct"),
    *("unresolved_import_kw", "unresolved_export_kw"),
)


def main(seeds: int) -> None:
    print(f"| neighbours | strategy | {' | '.join(MEASURES)} |\n|---|---|{'--:|' * len(MEASURES)}")
    with ProcessPoolExecutor() as pool:
        for use_neighbors in (False, True):
            for strategy in BUILT_IN:
                keys = {"cells.use_neighbors": use_neighbors, "cells.strategy": strategy}
                variants = [keys | {"step": "5min", "seed": seed + 1} for seed in range(seeds)]
                runs = pool.map(large_example, variants)
                figures = np.array([[run["kpis"][m] for m in MEASURES] for run in runs], float)
                spreads = zip(figures.mean(axis=0), figures.std(axis=0, ddof=1), strict=True)
                cells = " | ".join(f"{mean:.2f} ± {deviation:.2f}" for mean, deviation in spreads)
                print(f"| {use_neighbors} | {strategy} | {cells} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)

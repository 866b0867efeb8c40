"""Print the table of docs/validation.md: `python -m benchmarks.experiments [SEEDS]`.

The thesis gives neither its BDEW day nor the width of its PV curve. The scenarios assume the H0
winter weekday, a width of 2 h, steps of 15 min and a horizon of 24 h. A mean over few seeds easily
misses the noisy home's worst draws, in which a late spike meets a full battery.
"""

import sys
from tempfile import TemporaryDirectory

import numpy as np

import flexcell
from benchmarks import SCENARIOS

LATE = {"control.delay_steps": 1}
EXPERIMENTS: list[tuple[str, dict[str, int]]] = [
    ("home_self_consumption", {}),
    ("home_local", {}),
    ("home_noisy", {}),
    ("home_late", {}),
    ("street_local", {}),
    ("street_coordinated", {}),
    ("street_coordinated", LATE),
    ("street_noisy", {}),
    ("street_noisy", LATE),
    ("street_late", {}),
    ("street_late", LATE),
]


def main(seeds: int) -> None:
    print("| scenario | settings | seed 1 | mean | deviation |\n|---|---|--:|--:|--:|")
    for name, overrides in EXPERIMENTS:
        cuts = np.array([_cuts_pct(name, overrides | {"seed": s + 1}) for s in range(seeds)])
        figures = (cuts[0], cuts.mean(axis=0), cuts.std(axis=0, ddof=1))
        cells = " | ".join(f"{export:z.1f} / {import_:z.1f}" for export, import_ in figures)
        settings = " ".join(f"{key}={value}" for key, value in overrides.items())
        print(f"| {name} | {settings} | {cells} |", flush=True)


def _cuts_pct(name: str, overrides: dict[str, int]) -> list[float]:
    with TemporaryDirectory() as folder:
        kpis = flexcell.run(SCENARIOS / f"{name}.yaml", folder, overrides=overrides).kpis
    return [kpis["peak_export_reduction_pct"], kpis["peak_import_reduction_pct"]]


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)

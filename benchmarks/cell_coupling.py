"""Print what tanks and `rounds` gain, for docs/cells.md: `python -m benchmarks.cell_coupling`."""

from tempfile import TemporaryDirectory
from typing import Any

import flexcell
from benchmarks import SCENARIOS

NO_TANKS = {f"cells.children.{house}.children.4.storage.capacity_kwh": 0 for house in (0, 1)}
WAYS: dict[str, dict[str, Any]] = {
    "greedy": {"cells.rounds": 1},
    "greedy in 3 rounds": {"cells.rounds": 3},
    "greedy in 9 rounds": {"cells.rounds": 9},
    "optimal": {"cells.rounds": 1, "cells.strategy": "optimal"},
}


def row(example: str, label: str, keys: dict[str, Any]) -> str:
    with TemporaryDirectory() as folder:
        kpis = flexcell.run(SCENARIOS / f"{example}.yaml", folder, overrides=keys).kpis
    left_kwh = {carrier: sum(sides.values()) for carrier, sides in kpis["unresolved_kwh"].items()}
    figures = left_kwh["electricity"], left_kwh.get("heat", 0), kpis["hc_power_kw"]
    return f"| {example} | {label} | {' | '.join(f'{figure:.2f}' for figure in figures)} |"


def main() -> None:
    print("| example | | unresolved electricity, kWh | heat, kWh | hc_power_kw |")
    print("|---|---|--:|--:|--:|")
    print(row("cells_heat", "3 rounds, without tanks", NO_TANKS))
    for example in ("cells_heat", "cells_large"):
        for label, keys in WAYS.items():
            print(row(example, label, keys | {"step": "15min"}), flush=True)


if __name__ == "__main__":
    main()

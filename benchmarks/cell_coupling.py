"""Print what tanks and `rounds` gain: `python -m benchmarks.cell_coupling`."""

from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Any

import flexcell
from benchmarks import SCENARIOS
from tests.cells import Case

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


def in_like_states(trees: int = 300) -> None:
    """Single steps of random trees, so that no strategy inherits other charges."""
    left_kw = dict.fromkeys([("greedy", 1), ("greedy", 3), ("greedy", 9), ("optimal", 1)], 0.0)
    for seed in range(trees):
        case = Case.random(seed, height=3)
        state = case.state()
        for strategy, rounds in left_kw:
            nodes = [replace(node, rounds=rounds) for node in case.under(strategy)]
            left_kw[strategy, rounds] += abs(case.system(nodes).step(*state)[1][0])
    once_kw, *again_kw, best_kw = left_kw.values()
    shares = " and ".join(f"{(once_kw - kw) / (once_kw - best_kw):.0%}" for kw in again_kw)
    print(f"In single steps of {trees} random trees, 3 and 9 rounds close {shares} of the gap.")


def main() -> None:
    print("| example | | unresolved electricity, kWh | heat, kWh | hc_power_kw |")
    print("|---|---|--:|--:|--:|")
    print(row("cells_heat", "3 rounds, without tanks", NO_TANKS))
    for example in ("cells_heat", "cells_large"):
        for label, keys in WAYS.items():
            print(row(example, label, keys | {"step": "15min"}), flush=True)
    in_like_states()


if __name__ == "__main__":
    main()

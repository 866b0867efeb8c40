"""The bound at ten times the homes and at ten times the days.

Each time is the processor's for all four bounds, for the village in April without its grid. Larger
runs pool their stores for the peaks. The target is a ratio of at most 12.
"""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import flexcell
from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison
from flexcell.results import bound

TARIFF = {"buy": {"00:00": 0.2, "07:00": 0.35}, "sell": 0.08}
COMMUNITIES = {
    "no community": None,
    "a community": {},
    "a community with a fee": {"fee_per_kwh": 0.03},
}
SIZES = ((57, 7), (570, 7), (57, 70))
"""Homes and days."""


def compare() -> Iterator[Comparison]:
    for label, community in COMMUNITIES.items():
        small, *larger = (_measured(homes, days, community) for homes, days in SIZES)
        for (homes, days), large in zip(SIZES[1:], larger, strict=True):
            for part in ("whole", "cost"):
                names = f"The bound of 57 homes for 7 days, {label}: {part}", f"{homes} for {days}"
                first, second = (
                    found.side(name, found.answer[part])
                    for name, found in zip(names, (small, large), strict=True)
                )
                yield Comparison(first, second, "s")


def _measured(homes: int, days: int, community: dict[str, Any] | None) -> measure.Measured:
    """Of the village in April, without its grid."""
    keys: dict[str, Any] = {"start": "2025-04-07", "duration": f"{days}d", "homes.0.count": homes}
    keys |= {"grid": None, "control.strategy": "none", "tariff": TARIFF, "community": community}
    with TemporaryDirectory() as folder:
        flexcell.run(SCENARIOS / "village.yaml", folder, overrides=keys, report=False)
        return measure.call(cpu_s, folder)


def cpu_s(folder: str) -> dict[str, float]:
    """Of the whole bound, and of its part for the cost, without the imports."""
    import flexcell_sims.car.model
    import flexcell_sims.heat_pump.whole_run
    import flexcell_sims.solvers.interior  # noqa: F401

    result = flexcell.load(folder)
    started_s = process_time()
    bound.find_bound(result, grid_charging=False)
    whole_s = process_time() - started_s
    bound.find_bound(result, grid_charging=False)  # It remembers the peaks' bounds.
    cost_s = process_time() - started_s - whole_s
    return {"whole": whole_s, "cost": cost_s}

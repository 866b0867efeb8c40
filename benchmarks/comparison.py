"""One row of the benchmarks' table."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

HEAD = "| measured | | MB | against | | MB | ratio |\n|---|--:|--:|---|--:|--:|--:|"


@dataclass(frozen=True)
class Side:
    name: str
    value: float
    peak_mb: float | None = None
    """Of the process that gave the value."""

    @staticmethod
    def typical(rounds: Sequence["Side"]) -> "Side":
        """The median value, with the highest peak."""
        peak_mb = max(side.peak_mb or 0 for side in rounds) or None
        return Side(rounds[0].name, median(side.value for side in rounds), peak_mb)


@dataclass(frozen=True)
class Comparison:
    measured: Side
    against: Side
    unit: str = "ms"

    def __str__(self) -> str:
        cells = [
            cell
            for side in (self.measured, self.against)
            for cell in (side.name, f"{_rounded(side.value)} {self.unit}", _rounded(side.peak_mb))
        ]
        return f"| {' | '.join(cells)} | {_rounded(self.against.value / self.measured.value)} |"


def _rounded(value: float | None) -> str:
    return "" if value is None else f"{float(f'{value:.3g}'):,g}"

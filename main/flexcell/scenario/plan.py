"""How the homes' devices spread over the years, and what may be done to the grid about it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import Field

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section
from flexcell.scenario.values import LocalTime, Name, NotNegative, Span

Action = Literal["replace", "parallel", "split", "transformer", "tap_changer", "rephase"]
Year = Annotated[int, Field(ge=1900, le=2200)]
Shares = dict[Year, Annotated[float, Field(strict=True, ge=0, le=1)]]

_LONGEST_GAP_YEARS = 5


class Period(Section):
    """A stretch of time that is simulated in each year."""

    start: LocalTime
    duration: Span = Field(default="7d")  # type: ignore[assignment]


class Cable(Section):
    """A type that may be laid."""

    std_type: Name
    cost_per_km: NotNegative
    """Of one cable, with its earthworks."""


class Transformer(Section):
    """A type that may be installed."""

    std_type: Name
    cost: NotNegative


class Prices(Section):
    """What flexibility costs, and the works that have no list of their own."""

    curtailed_per_kwh: NotNegative = 0.08
    unmet_per_kwh: NotNegative = 0.6
    """For charge that a car lacks when it leaves, and for hot water that is not served."""
    discomfort_per_kh: NotNegative = 0.5
    """For a kelvin hour below a home's comfort band."""
    loss_per_kwh: NotNegative = 0.1
    """For the grid's losses."""
    fee_per_home: NotNegative = 100.0
    """For each controlled home, a year."""
    tap_changer: NotNegative = 20_000.0
    rephase: NotNegative = 500.0
    """For moving one customer, or one service line."""


class Plan(Section):
    """For `flexcell plan`. `flexcell connect` takes its works and their prices from it too."""

    shares: dict[Literal["pv", "battery", "car", "heat_pump"], Shares] = Field(default_factory=dict)
    """For a device, the share of the homes that have it in some years, and linear between."""
    years: Annotated[tuple[Year, ...], Field(min_length=1, max_length=100)] | None = None
    """Those to simulate. By default they are those of `shares`, with at most five between two."""
    periods: Annotated[tuple[Period, ...], Field(min_length=1, max_length=60)] | None = None
    """By default the hardest weeks of the year from `start`, and typical ones."""
    actions: Annotated[tuple[Action, ...], Field(min_length=1)] = get_args(Action)
    cables: tuple[Cable, ...] | None = None
    """By default NAYY 4x150 SE at 100,000 a km."""
    transformers: tuple[Transformer, ...] | None = None
    """By default 630 kVA at 10,000."""
    interest_pct: Annotated[float, Field(strict=True, ge=0, le=100)] = 4.0
    prices: Prices = Prices()

    def all_years(self, first: int) -> list[int]:
        """`first` is the only one if nothing names any."""
        named = sorted({year for own in self.shares.values() for year in own}) or [first]
        gaps = (range(one, other, _LONGEST_GAP_YEARS) for one, other in pairwise(named))
        return list(self.years or [*(year for gap in gaps for year in gap), named[-1]])

    def shares_in(self, year: int) -> dict[str, float]:
        return {
            device: round(float(np.interp(year, *np.transpose(sorted(own.items())))), 9)
            for device, own in self.shares.items()
        }

    def value_problems(self) -> Iterator[KeyProblemError]:
        for device, own in self.shares.items():
            if not own:
                yield KeyProblemError(("shares", device), "is empty. Write it like {2030: 0.4}.")
            for (first, before), (second, after) in pairwise(sorted(own.items())):
                if after < before:
                    yield KeyProblemError(
                        ("shares", device),
                        f"falls from {before:g} in {first} to {after:g} in {second}. A home keeps "
                        "its devices, so let the share rise or stay.",
                    )
        if any(first >= second for first, second in pairwise(self.years or ())):
            yield KeyProblemError(("years",), "must rise. List each once, the earliest first.")

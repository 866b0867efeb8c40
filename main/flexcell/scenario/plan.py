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
    """Its start, in local time."""
    duration: Span = Field(default="7d")  # type: ignore[assignment]
    """Its length."""


class Cable(Section):
    """A type that may be laid."""

    std_type: Name
    """A standard type, or one of the network's."""
    cost_per_km: NotNegative
    """Its price, with earthworks."""


class Transformer(Section):
    """A type that may be installed."""

    std_type: Name
    """A standard type, or one of the network's."""
    cost: NotNegative
    """Its price."""


class Prices(Section):
    """What flexibility costs, and the works that have no list of their own."""

    curtailed_per_kwh: NotNegative = 0.08
    """For curtailed PV."""
    unmet_per_kwh: NotNegative = 0.6
    """For a car's missing charge, and for hot water that is not served."""
    discomfort_per_kh: NotNegative = 0.5
    """For a kelvin-hour below the comfort band."""
    loss_per_kwh: NotNegative = 0.1
    """For the grid's losses."""
    fee_per_home: NotNegative = 100.0
    """For a year of a home that a controller steers, or that dimming or envelopes limit."""
    tap_changer: NotNegative = 20_000.0
    """For an on-load tap changer."""
    rephase: NotNegative = 500.0
    """For moving a customer or a service line to another phase."""


class Plan(Section):
    """`flexcell plan` reads these keys, and `flexcell connect` takes its works from them."""

    heading = "Plan"

    shares: dict[Literal["pv", "battery", "car", "heat_pump"], Shares] = Field(default_factory=dict)
    """For `pv`, `battery`, `car` or `heat_pump`, its share by year, such as `{2026: 0.1, 2040:
    0.9}`. It is linear between those, and must not fall."""
    years: Annotated[tuple[Year, ...], Field(min_length=1, max_length=100)] | None = None
    """The years to simulate. By default those of `shares`, at most five apart."""
    periods: Annotated[tuple[Period, ...], Field(min_length=1, max_length=60)] | None = None
    """A list of times to simulate in each year. By default the hardest weeks, and typical ones."""
    actions: Annotated[tuple[Action, ...], Field(min_length=1)] = get_args(Action)
    """The works that may be chosen, by default all."""
    cables: tuple[Cable, ...] | None = None
    """The types that may be laid. By default NAYY 4x150 SE at 100,000 a km."""
    transformers: tuple[Transformer, ...] | None = None
    """The types that may be installed. By default 630 kVA at 10,000."""
    interest_pct: Annotated[float, Field(strict=True, ge=0, le=100)] = 4.0
    """The rate at which costs are discounted to the first year."""
    prices: Prices = Prices()
    """What flexibility and the other works cost."""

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

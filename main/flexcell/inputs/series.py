"""Many series of one quantity as one table, in which like shapes share a column."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flexcell.errors import KeyPath
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.noise import noise_warnings
from flexcell.inputs.profiles import household_hour_shares
from flexcell.inputs.shapes import Feed, OwnForecast, Scaled, Shape
from flexcell_sims.arrays import Bools, Floats


@dataclass(frozen=True)
class FleetSeries:
    """A member's series is its column times its scale, plus noise."""

    names: list[str]
    real_kw: dict[str, Floats]
    expected_kw: dict[str, Floats]
    """The columns that can be known ahead, without their shift."""
    column: list[str]
    scale: Floats
    noise_kw: Floats
    feeds: dict[str, tuple[Feed, KeyPath]]
    """The columns that a simulator fills, each with the first key that asks for it."""
    plus: "FleetSeries | None" = None
    """What is added to each member, where some have a list of sources."""
    households: dict[str, Any] | None = None
    """If some columns are households: what the simulator needs to draw their loads."""
    signed: frozenset[str] = frozenset()
    """The columns whose members are not clipped at 0."""
    inverter_kw: Floats | None = None
    """The most of each member's series without `plus`, if some member has such a limit."""
    shared_inverter_kw: Floats | None = None
    """The same with `plus`."""
    own: list[OwnForecast | None] | None = None
    """The forecast that each member's source brings itself, if some do."""

    @property
    def has_own(self) -> bool:
        return any(term.own for term in self.terms())

    def select(self, *, with_own: bool) -> "FleetSeries":
        """Only the sources with a forecast of their own, or only the others. The rest is 0."""
        if not (with_own or self.has_own):
            return self
        kept = np.array([bool(own) == with_own for own in self.own or [None] * len(self.names)])
        column = [name if is_kept else "" for name, is_kept in zip(self.column, kept, strict=True)]
        used, zeros = set(column), {"": np.zeros(len(self.real_kw[self.column[0]]))}
        drawn = [name for name in (self.households or {}).get("columns", ()) if name in used]
        return replace(
            self,
            real_kw={name: kw for name, kw in self.real_kw.items() if name in used} | zeros,
            expected_kw={name: kw for name, kw in self.expected_kw.items() if name in used} | zeros,
            column=column,
            noise_kw=self.noise_kw * kept,
            plus=self.plus and self.plus.select(with_own=with_own),
            households={**(self.households or {}), "columns": drawn} if drawn else None,
        )

    @property
    def has_inverters(self) -> bool:
        limits = (kw for term in self.terms() for kw in (term.inverter_kw, term.shared_inverter_kw))
        return any(kw is not None for kw in limits)

    def terms(self) -> list["FleetSeries"]:
        """This one, and all that are added to it."""
        return [self, *self.plus.terms()] if self.plus else [self]

    @property
    def is_as_expected(self) -> bool:
        """Whether all are profiles or constants, with no noise, shift or household."""
        if self.households or (self.plus and not self.plus.is_as_expected):
            return False
        return not self.noise_kw.any() and all(
            self.expected_kw.get(name) is real_kw for name, real_kw in self.real_kw.items()
        )

    def has_power(self) -> Bools:
        """For each member, whether it ever has any."""
        is_live = {name: name in self.feeds or (kw > 0).any() for name, kw in self.real_kw.items()}
        in_column = np.array([is_live[name] for name in self.column], np.bool_)
        own = (in_column & (self.scale > 0)) | (self.noise_kw > 0)
        return own | self.plus.has_power() if self.plus else own


class Members:
    """Collects a `FleetSeries`."""

    def __init__(self, prefix: str = "") -> None:
        """The names of its columns start with `prefix`."""
        self._prefix = prefix
        self._names: list[str] = []
        self._series: list[Scaled] = []
        self._fractions: dict[int, Floats] = {}
        """By the position of their first member."""
        self._columns: dict[Shape, str] = {}
        self._feeds: dict[str, tuple[Feed, KeyPath]] = {}
        self._noisy: Counter[tuple[KeyPath, Scaled]] = Counter()

    def add(
        self, names: list[str], series: Scaled, key: KeyPath, fractions: Floats | None = None
    ) -> int:
        """Members with the source at this key. Returns the position of the first.

        Each has its fraction of the series. With a fraction of 0 it has no noise either.
        """
        if not names:
            return len(self._names)
        if series.noise_kw and not series.shape.feed:
            for fraction, count in (
                _classes(fractions) if fractions is not None else [(1, len(names))]
            ):
                self._noisy[key, series._replace(factor=series.factor * fraction)] += count
        if fractions is not None:
            self._fractions[len(self._names)] = fractions
        column = self._columns.setdefault(series.shape, f"{self._prefix}{len(self._columns)}")
        if series.shape.feed:
            self._feeds.setdefault(column, (series.shape.feed, (*key, "simulator")))
        self._names += names
        self._series += [series] * len(names)
        return len(self._names) - len(names)

    def series(self, clock: Clock, findings: Findings) -> FleetSeries:
        findings.warnings += noise_warnings(self._noisy, clock.steps)
        columns = self._columns
        fractions = np.ones(len(self._names))
        for first, own in self._fractions.items():
            fractions[first : first + len(own)] = own
        forecasts = [one.forecast for one in self._series]
        return FleetSeries(
            names=self._names,
            real_kw={name: shape.real_kw for shape, name in columns.items()},
            expected_kw={n: s.expected_kw for s, n in columns.items() if s.expected_kw is not None},
            column=[columns[one.shape] for one in self._series],
            scale=np.array([one.factor for one in self._series], np.float64) * fractions,
            noise_kw=np.array([one.noise_kw for one in self._series], np.float64) * (fractions > 0),
            feeds=self._feeds,
            households=self._households(clock),
            signed=frozenset(name for shape, name in columns.items() if shape.is_signed),
            own=forecasts if any(forecasts) else None,
        )

    def _households(self, clock: Clock) -> dict[str, Any] | None:
        columns = [name for shape, name in self._columns.items() if shape.is_household]
        if not columns:
            return None
        return {
            "columns": columns,
            "start_s": clock.start_s,
            "local_s": clock.local_s(clock.edges_s()[:-1]),
            "hour_shares": household_hour_shares(),
        }


def _classes(fractions: Floats) -> list[tuple[float, int]]:
    """The mean and the number of the fractions above 0, in a few classes of like size."""
    parts = np.array_split(np.sort(fractions[fractions > 0]), 8)
    return [(float(part.mean()), len(part)) for part in parts if len(part)]

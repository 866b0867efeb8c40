"""The tariff as prices on the run's clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, dotted
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.sources import Sources
from flexcell.scenario.draws import highest
from flexcell.scenario.price_tables import ByClock, Seasons, Week, minutes_of
from flexcell.scenario.tariff import AnyPrice, HomeTariff, NetworkFee, PriceFile, Tariff
from flexcell.times import DAY_S
from flexcell.units import Unit
from flexcell_sims import tariff as billing
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.timeseries.resample import resample

_CENTS = re.compile(r"¢|cent|\b(ct|rp|öre|øre|p|c)\b", re.IGNORECASE)
_THURSDAY = 3
"""The first day of 1970, counted from Monday."""


@dataclass(frozen=True)
class Prices:
    """Per kWh, for each step of the run and of its last horizon."""

    values: Floats
    known: Ints
    """At each step, how many of the values have been published."""

    def known_by(self, is_foreseen: bool) -> Ints:
        return np.full(len(self.known), len(self.known)) if is_foreseen else self.known


@dataclass(frozen=True)
class Rates:
    tariff: HomeTariff
    buy: Prices
    """With the network fee, the levy and VAT."""
    sell: Prices
    network_fee: Floats = field(default_factory=lambda: np.zeros(0))
    """With VAT."""
    currency: str = ""
    entry: str = ""
    """For a tariff of some homes' own, the key of the first entry that has it."""
    of_entries: tuple["Rates", ...] = ()
    """Beside the scenario's tariff, those others."""
    tariff_of: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """For each home, its position in `tariffs`."""
    months: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The number of each step's month."""

    @property
    def energy_price(self) -> Floats:
        """`buy` as the tariff gives it, without the network fee, the levy and VAT."""
        without_vat = (self.buy.values - self.network_fee) / (1 + self.tariff.vat_pct / 100)
        return without_vat - self.tariff.levy_per_kwh

    @property
    def tariffs(self) -> tuple["Rates", ...]:
        return (self, *self.of_entries)

    @property
    def records(self) -> list[billing.Tariff]:
        """`tariffs`, in the form that bills a meter."""
        keys, months = set(billing.Tariff._field_defaults), self.months
        return [
            billing.Tariff(r.buy.values, r.sell.values, months, **r.tariff.model_dump(include=keys))
            for r in self.tariffs
        ]

    def tariffs_of(self, meters: int) -> Ints:
        """`tariff_of`, for the homes and for further meters, which pay the scenario's tariff."""
        return np.pad(self.tariff_of, (0, meters - len(self.tariff_of)))

    def table(self, side: str, ticks: Ints) -> Floats:
        """The prices `buy` or `sell` at these steps, with a column for each tariff."""
        return np.column_stack([getattr(rates, side).values[ticks] for rates in self.tariffs])


def read_rates(
    tariff: Tariff, sources: Sources, findings: Findings, groups: Sequence[Group] = ()
) -> Rates | None:
    """With the tariffs of these homes. None if a price has a fault, which is among the findings."""
    found, tariffs = [_read_tariff(tariff, ("tariff",), sources, findings)], []
    positions = np.zeros(len(groups), np.int64)
    for number, group in enumerate(groups):
        if not (own := group.home.tariff) or not group.names:
            continue
        if own not in tariffs:
            tariffs.append(own)
            rates = _read_tariff(own, (*group.key, "tariff"), sources, findings)
            found.append(rates and replace(rates, entry=dotted(group.key)))
        positions[number] = 1 + tariffs.index(own)
    if not all(found):
        return None
    common, *others = filter(None, found)
    tariff_of = positions.repeat([len(group.names) for group in groups])
    common = replace(common, currency=tariff.currency, months=sources.clock.months())
    return replace(common, of_entries=tuple(others), tariff_of=tariff_of)


def _read_tariff(
    tariff: HomeTariff, path: KeyPath, sources: Sources, findings: Findings
) -> Rates | None:
    found = []
    for key in ("buy", "sell"):
        with findings.at(*path, key):
            found.append(read_prices(getattr(tariff, key), sources, findings))
    if len(found) < 2:
        return None
    buy, sell = found
    fee = np.zeros(len(buy.values))
    if tariff.network_fee:
        fee = (
            _network_fee(tariff.network_fee, sources, findings) + tariff.network_fee.losses_per_kwh
        )
    with_vat = 1 + tariff.vat_pct / 100
    buy = replace(buy, values=(buy.values + fee + tariff.levy_per_kwh) * with_vat)
    return Rates(tariff, buy, sell, fee * with_vat)


def _network_fee(fee: NetworkFee, sources: Sources, findings: Findings) -> Floats:
    values, clock = read_prices(fee.per_kwh, sources, findings).values, sources.clock
    if fee.quarters is None or fee.standard_per_kwh is None:
        return values
    months = clock.days().astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return np.where(np.isin(months % 12 // 3 + 1, fee.quarters), values, fee.standard_per_kwh)


def read_prices(price: AnyPrice, sources: Sources, findings: Findings) -> Prices:
    clock = sources.clock
    count = clock.steps + clock.horizon_steps
    if isinstance(price, PriceFile):
        return Prices(_from_file(price, sources, findings), published(price.published, clock))
    values = np.full(count, price) if isinstance(price, float) else _by_clock(price, clock)
    return Prices(values, np.full(count, count))


def _by_clock(price: ByClock, clock: Clock) -> Floats:
    """A step in which the price changes gets its mean."""
    seasons = price.seasons if isinstance(price, Seasons) else {"01-01": price}
    days = [
        day if isinstance(day, dict) else {"00:00": day}
        for week in seasons.values()
        for day in (week.days if isinstance(week, Week) else [week] * 7)
    ]
    starts = [np.array(list(map(minutes_of, day))) for day in days]
    part_s = 60 * int(np.gcd.reduce([15, *np.concatenate(starts)]))
    seconds = np.arange(0, DAY_S, part_s)
    table = np.array([
        np.array(list(day.values()))[np.searchsorted(60 * minutes, seconds, side="right") - 1]
        for day, minutes in zip(days, starts, strict=True)
    ]).reshape(len(seasons), 7, -1)  # fmt: skip
    edges_s = clock.edges_s()
    parts_s = np.arange(edges_s[0] // part_s, -(-edges_s[-1] // part_s) + 1) * part_s
    day, second = np.divmod(clock.local_s(parts_s[:-1]), DAY_S)
    values = table[_season_of(day, list(seasons)), (day + _THURSDAY) % 7, second // part_s]
    return resample(parts_s, values, edges_s).round(12)


def _season_of(days: Ints, starts: list[str]) -> Ints:
    """For days since 1970, the position of their season. Before the first start, that is -1."""
    dates = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    in_year = [str(date)[-5:] for date in dates]
    seasons = np.searchsorted(starts, in_year, side="right") - 1
    return np.asarray(seasons[days - days.min()])


def _from_file(source: PriceFile, sources: Sources, findings: Findings) -> Floats:
    from flexcell.inputs.measured import on_clock
    from flexcell.readers.measured import read_series

    clock = sources.clock
    reading = read_series(sources.table(source), source, clock.timezone)
    if reading.unit.kind != "price":
        problem = f"holds {reading.unit.name}. Name a column of prices, or set unit, as in EUR/MWh."
        raise KeyProblemError(("file",), problem)
    series = replace(reading.series, values=reading.series.values * _per_kwh(reading.unit))
    edges_s = clock.edges_s() - source.shift.total_seconds()
    keys = source.align, source.gaps, source.interpolation
    values, warnings = on_clock(series, clock, edges_s, *keys, least=-np.inf)
    findings.warnings += [*reading.notes.warnings, *warnings]
    return values * highest(source.scale) + source.add


def _per_kwh(unit: Unit) -> float:
    currency, _, energy = unit.name.rpartition("/")
    return (0.01 if _CENTS.search(currency) else 1) * (1e-3 if energy == "MWh" else 1)


def published(time: str | None, clock: Clock) -> Ints:
    """At each step, how many values are known if the next day's come out at this time."""
    days = clock.days()
    if time is None:
        return np.arange(len(days)) + 1
    is_out = clock.local_s(clock.edges_s()[:-1]) % DAY_S >= 60 * minutes_of(time)
    return np.searchsorted(days, days + is_out, side="right")
